# A side whose domain ties its coordinates together, so that its step waits for the whole product.

cdef enum Shape:
    BOX, SIMPLEX, BALL, L1_BALL

SHAPES = {"box": BOX, "simplex": SIMPLEX, "ball": BALL, "l1_ball": L1_BALL}

cdef enum:
    MOST_NEWTON_STEPS = 200


@cython.final
cdef class Blocks(Side):
    """A product of boxes, simplices and balls, on which cost + sign * image is the gradient to descend.

    A block is (shape, end, radius). Blocks, `lower` and `upper` are in the domain's order, where entry k of
    the side is entry order[k]. A ball's centre is its `lower`. Projections are in double precision.
    """

    cdef const int32_t[::1] order
    cdef Py_ssize_t[::1] shapes, ends
    cdef const double[::1] lower, upper
    cdef double[::1] radii, levels  # a block's level is the multiplier of its last projection
    cdef double[::1] slope  # the gradient at the anchor
    cdef double[::1] target, reach, spare  # in the domain's order: the point to project, and its steps
    cdef double sign

    def __init__(self, Matrix matrix, order, blocks, lower, upper, double sign):
        Side.__init__(self, matrix)
        self.separable, self.order, self.lower, self.upper, self.sign = False, order, lower, upper, sign
        shapes, ends, radii = zip(*blocks)
        self.shapes, self.ends = np.array([SHAPES[s] for s in shapes], np.intp), np.array(ends, np.intp)
        self.radii, self.levels = np.array(radii, float), np.zeros(len(blocks))
        self.slope, self.target, self.reach, self.spare = np.zeros((4, self.size))

    cdef void finish_start(self, const Pass* given, double* sums) noexcept nogil:
        cdef const Span* s = self.spans
        cdef double moves = 0, sizes = 0, ratio = given.unit / given.other_unit
        cdef Py_ssize_t i, k
        for i in range(self.size):
            k = self.order[i]
            s.anchor[i], self.slope[i] = s.point[i], s.cost.at[i] + self.sign * s.image[i]
            s.lead[i] = s.offset[i] = s.far[i] = 0
            self.reach[k] = s.step[i]
            self.target[k] = s.point[i] - ratio * s.step[i] * self.slope[i]
        self.project()
        for i in range(self.size):
            moves += ((self.target[self.order[i]] - s.point[i]) / given.unit) ** 2 / s.step[i]
            sizes += (s.point[i] / given.unit) ** 2 / s.step[i]
        sums[0], sums[1] = moves, sizes

    cdef void step(self, const Span* span, const Pass* given, const float* product) noexcept nogil:
        cdef Py_ssize_t first = span.lead - self.spans.lead, i
        cdef double w = given.before if self.sign < 0 else 1, per_other = 1 / given.other_unit, pull
        for i in range(min(span.count, self.size - first)):
            pull = per_other * self.slope[first + i] + self.sign * product[i]
            self.target[self.order[first + i]] = (
                span.anchor[i] + given.unit * (w * span.lead[i] - span.step[i] * pull)
            )

    cdef void finish_step(self, const Pass* given) noexcept nogil:
        """The Halpern average falls as it does for a box: before the step of x, and after that of y."""
        cdef const Span* s = self.spans
        cdef double before = given.before if self.sign < 0 else 1, after = 1 if self.sign < 0 else given.after
        cdef double per_unit = 1 / given.unit, offset, move
        self.project()
        for i in range(self.size):
            offset = per_unit * (self.target[self.order[i]] - s.anchor[i])
            move = offset - before * s.lead[i]
            s.lead[i] = <float>(after * (offset + move))
            if given.keep:
                s.offset[i], s.move[i] = <float>offset, <float>move

    cdef void settle(self, const Span* span, const Pass* given) noexcept nogil:
        cdef Py_ssize_t first = span.lead - self.spans.lead, i
        for i in range(min(span.count, self.size - first)):
            span.point[i] = self.target[self.order[first + i]]

    cdef void project(self) noexcept nogil:
        """Move `target` to the nearest point of the domain, in the norm with weights 1 / reach."""
        cdef Py_ssize_t first = 0, block, n, i
        cdef double* z
        cdef const double* t
        cdef const double* low
        for block in range(self.ends.shape[0]):
            n = self.ends[block] - first
            z, t, low = &self.target[first], &self.reach[first], &self.lower[first]
            if self.shapes[block] == SIMPLEX:
                onto_simplex(n, z, t, 1, &self.levels[block])
            elif self.shapes[block] == BOX or self.radii[block] == 0:
                for i in range(n):
                    z[i] = min(max(z[i], low[i]), self.upper[first + i])
            elif self.shapes[block] == BALL:
                onto_ball(n, z, t, low, self.radii[block])
            else:
                onto_l1_ball(n, z, t, low, self.radii[block], &self.levels[block], &self.spare[first])
            first += n


cdef void onto_simplex(Py_ssize_t n, double* z, const double* t, double total, double* last) noexcept nogil:
    """z = max(z - level t, 0), adding up to `total`.

    The sum is convex in the level, so Newton's method from the last level only rises after its first step,
    and ends when the support repeats: in two or three passes, as a rule.
    """
    cdef double level = last[0], mass, rate, inside
    cdef Py_ssize_t count, before = -1, attempt, i
    for attempt in range(MOST_NEWTON_STEPS):
        mass, rate, count = 0, 0, 0
        for i in range(n):
            inside = z[i] > level * t[i]
            mass, rate, count = mass + inside * z[i], rate + inside * t[i], count + (z[i] > level * t[i])
        if count == before or (attempt > 1 and not 0 < count < before):
            break
        level, before = (mass - total) / rate if count else -INFINITY, count
    last[0] = level
    for i in range(n):
        z[i] = max(z[i] - level * t[i], 0.0)


cdef void onto_l1_ball(
    Py_ssize_t n, double* z, const double* t, const double* center, double radius, double* last, double* sizes
) noexcept nogil:
    cdef double length = 0
    for i in range(n):
        sizes[i] = fabs(z[i] - center[i])
        length += sizes[i]
    if length > radius:
        onto_simplex(n, sizes, t, radius, last)
        for i in range(n):
            z[i] = center[i] + copysign(sizes[i], z[i] - center[i])


cdef void onto_ball(
    Py_ssize_t n, double* z, const double* t, const double* center, double radius
) noexcept nogil:
    """z - center shrinks by 1 + level t. Newton's method on 1 / length rises to the level from 0."""
    cdef double level = 0, squares, rate, shrink, square
    for _ in range(MOST_NEWTON_STEPS):
        squares = rate = 0
        for i in range(n):
            shrink = 1 / (1 + level * t[i])
            square = (shrink * (z[i] - center[i])) ** 2
            squares, rate = squares + square, rate + square * shrink * t[i]
        if not sqrt(squares) > radius * (1 + 1e-14):
            break
        level += (sqrt(squares) / radius - 1) * squares / rate
    if level:
        for i in range(n):
            z[i] = center[i] + (z[i] - center[i]) / (1 + level * t[i])

# The record of the reductions, and postsolve.
#
# Undoing a step keeps x within that stage's bounds and y of valid sign. It decides by the signs of y and of
# the reduced costs z = c - A'y, never by whether x is at a bound, so inexact pairs keep their dual objective.
# A ray is a point of the LP with no costs (Farkas) or with all finite bounds at zero (direction).

# A chain of forcing rows can multiply y at each link, until the rounding of a reduced cost dwarfs the costs.
# Any larger multiplier suits a forcing row as well, so it overshoots by more than that rounding.
cdef double HUGE = 1e3, OVERSHOOT = 1e-12  # beside the largest cost, and beside a huge term


cdef enum Kind:
    FIX  # `column` left with the `cost` and the entries in the terms
    BOUND  # `row`, with the one entry `pivot`, became the bounds of `column` that are finite in `bounds`
    PIN  # the same, where the one new bound meets the column's other
    FORCE  # `row` held its terms at their least (`pivot` = -1) or greatest (+1) values
    SLACK  # `column`, within `bounds`, left `row`, which had `sides`; the terms are the rest of the row
    RELEASE  # `row` lost a redundant side, and has `sides` left
    HAND_OVER  # the same, where `twin` implies that side, and takes `pivot` times its multiplier
    ELIMINATE  # each term's row lost that multiple of the equation `row`
    TWIN_ROW  # `twin`, `pivot` times `row`, gave it the sides that are finite in `sides`
    TWIN_COLUMN  # `column`, within `bounds`, took in `pivot` times `twin`, which was within `sides`


cdef struct Step:
    Kind kind
    int row
    int column
    int twin
    int terms
    double pivot
    double cost
    Interval sides
    Interval bounds


cdef packed struct Term:
    int index
    double value


cdef struct Duals:
    double* y
    double* z
    double* mass  # the largest term taken from each z
    double huge
    bint ray


cdef void* grown(void* block, int64_t* room, size_t item) except NULL nogil:
    cdef int64_t wanted = 2 * room[0] + 256
    block = realloc(block, wanted * item)
    if block == NULL:
        with gil:
            raise MemoryError("no memory left for presolve")
    room[0] = wanted
    return block


@cython.final
cdef class Tape:
    cdef Step* steps
    cdef Term* terms
    cdef int64_t step_count, step_room, term_count, term_room
    cdef Py_ssize_t row_count
    cdef double huge
    cdef double[::1] resting  # the value of each removed column, until a step moves it
    cdef readonly object rows, columns

    def __init__(self, rows, costs):
        self.row_count, self.resting = rows, np.zeros(len(costs))
        self.huge = HUGE * np.abs(costs).max(initial=0) or INFINITY

    def __dealloc__(self):
        free(self.steps)
        free(self.terms)

    cdef Step* add(self, Kind kind, int row, int column, double pivot) except NULL nogil:
        """A new step. The pointer holds until the next one."""
        if self.step_count == self.step_room:
            self.steps = <Step*>grown(self.steps, &self.step_room, sizeof(Step))
        cdef Step* step = &self.steps[self.step_count]
        self.step_count += 1
        step.kind, step.row, step.column, step.pivot, step.terms = kind, row, column, pivot, 0
        return step

    cdef inline int add_term(self, int index, double value) except -1 nogil:
        if self.term_count == self.term_room:
            self.terms = <Term*>grown(self.terms, &self.term_room, sizeof(Term))
        self.terms[self.term_count].index = index
        self.terms[self.term_count].value = value
        self.term_count += 1
        self.steps[self.step_count - 1].terms += 1
        return 0

    def primal(self, kept, bint ray):
        """The original x, from the values of the kept columns."""
        whole = np.zeros(len(self.resting)) if ray else np.array(self.resting)
        whole[self.columns] = kept
        cdef double[::1] x = whole
        cdef const Term* terms = self.terms + self.term_count
        cdef int64_t k
        with nogil:
            for k in range(self.step_count - 1, -1, -1):
                terms -= self.steps[k].terms
                undo_primal(&self.steps[k], terms, &x[0], ray)
        return whole

    def dual(self, kept, reduced_costs, bint ray):
        """The original y, from the multipliers of the kept rows and columns."""
        whole, prices = np.zeros(self.row_count), np.zeros(len(self.resting))
        whole[self.rows], prices[self.columns] = kept, reduced_costs
        cdef double[::1] y = whole, z = prices, mass = np.zeros(len(self.resting))
        cdef Duals duals = Duals(&y[0], &z[0], &mass[0], INFINITY if ray else self.huge, ray)
        cdef const Term* terms = self.terms + self.term_count
        cdef int64_t k
        with nogil:
            for k in range(self.step_count - 1, -1, -1):
                terms -= self.steps[k].terms
                undo_dual(&self.steps[k], terms, &duals)
        return whole

    def forward(self, double[::1] x, double[::1] y):
        """The reduced pair, from an original pair, which is overwritten."""
        if x.shape[0] != self.resting.shape[0] or y.shape[0] != self.row_count:
            raise ValueError("the start does not have the shape of the LP")
        cdef const Term* terms = self.terms
        cdef int64_t k
        with nogil:
            for k in range(self.step_count):
                redo(&self.steps[k], terms, &x[0], &y[0])
                terms += self.steps[k].terms
        return np.asarray(x)[self.columns], np.asarray(y)[self.rows]


cdef inline double dot(const Step* step, const Term* terms, const double* vector) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(step.terms):
        total += terms[k].value * vector[terms[k].index]
    return total


cdef inline bint backs(Interval bounds, double multiplier) noexcept nogil:
    return isfinite(bounds.lower if multiplier > 0 else bounds.upper)


cdef void undo_primal(const Step* step, const Term* terms, double* x, bint ray) noexcept nogil:
    if step.kind != SLACK and step.kind != TWIN_COLUMN:
        return
    cdef Interval sides = cone(step.sides) if ray else step.sides
    cdef Interval bounds = cone(step.bounds) if ray else step.bounds
    cdef Interval fits
    cdef double total
    if step.kind == SLACK:
        total = dot(step, terms, x)
        fits = over(between(sides.lower - total, sides.upper - total), step.pivot)
        x[step.column] = clip(clip(x[step.column], fits), bounds)
    else:
        total = x[step.column]
        fits = over(between(total - bounds.upper, total - bounds.lower), step.pivot)
        x[step.twin] = clip(clip(x[step.twin], fits), sides)
        x[step.column] = clip(total - step.pivot * x[step.twin], bounds)


cdef inline double margin(const Duals* duals, int j) noexcept nogil:
    return OVERSHOOT * duals.mass[j] if duals.mass[j] > duals.huge else 0


cdef inline void charge(const Duals* duals, int j, double term) noexcept nogil:
    duals.z[j] -= term
    duals.mass[j] = max(duals.mass[j], fabs(term))


cdef void undo_dual(const Step* step, const Term* terms, const Duals* duals) noexcept nogil:
    cdef double* y = duals.y
    cdef double* z = duals.z
    cdef double needed = 0, sign
    cdef int j, k
    if step.kind == FIX:
        z[step.column] = 0 if duals.ray else step.cost
        for k in range(step.terms):
            charge(duals, step.column, terms[k].value * y[terms[k].index])
    elif step.kind == BOUND:
        if backs(step.bounds, z[step.column]):
            y[step.row] = z[step.column] / step.pivot
            z[step.column] = 0
    elif step.kind == PIN:
        sign = 1 if isfinite(step.bounds.lower) else -1
        needed = sign * max(0, sign * z[step.column] + margin(duals, step.column))
        y[step.row] = needed / step.pivot
        charge(duals, step.column, needed)
    elif step.kind == FORCE:
        for k in range(step.terms):
            j, sign = terms[k].index, copysign(1, step.pivot * terms[k].value)
            needed = max(needed, (sign * z[j] + margin(duals, j)) / fabs(terms[k].value))
        y[step.row] = step.pivot * needed
        for k in range(step.terms):
            charge(duals, terms[k].index, terms[k].value * y[step.row])
    elif step.kind == SLACK:
        z[step.column] = -step.pivot * y[step.row]
        y[step.row] += 0 if duals.ray else step.cost / step.pivot
    elif step.kind == ELIMINATE:
        y[step.row] -= dot(step, terms, y)
    elif step.kind == TWIN_ROW:
        if backs(step.sides, y[step.row]):
            y[step.twin] = y[step.row] / step.pivot
            y[step.row] = 0
    elif step.kind == TWIN_COLUMN:
        charge(duals, step.twin, -step.pivot * z[step.column])


cdef inline void redo(const Step* step, const Term* terms, double* x, double* y) noexcept nogil:
    if step.kind == SLACK:
        y[step.row] -= step.cost / step.pivot
    elif step.kind == RELEASE or step.kind == HAND_OVER:
        if not backs(step.sides, y[step.row]):
            if step.kind == HAND_OVER:
                y[step.twin] += step.pivot * y[step.row]
            y[step.row] = 0
    elif step.kind == ELIMINATE:
        y[step.row] += dot(step, terms, y)
    elif step.kind == TWIN_ROW:
        y[step.row] += step.pivot * y[step.twin]
    elif step.kind == TWIN_COLUMN:
        x[step.column] += step.pivot * x[step.twin]

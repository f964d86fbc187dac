# The two sides of a saddle point. sides_api.h says what each vector holds.

cdef tuple DOUBLES = ("cost", "lower", "upper", "typical", "anchor", "point", "image")
cdef tuple FLOATS = (
    "pull", "low", "high", "lead", "step", "offset", "move", "far", "weight", "scale", "density", "margin"
)

cdef float[TILE_ROWS] NO_LOW
cdef float[TILE_ROWS] NO_HIGH
for lane in range(TILE_ROWS):
    NO_LOW[lane], NO_HIGH[lane] = -INFINITY, INFINITY


cdef class Side:
    """The vectors of x or y, in the order of `matrix`'s rows. Indexing by name gives one as an array.

    A subclass is a domain: it gives the prox step, the errors and the margins.
    """

    cdef readonly Py_ssize_t size
    cdef bint separable  # if not, one thread calls `finish_start` or `finish_step` after the tiles
    cdef Matrix matrix
    cdef Span* spans  # one for each tile; the first also points to the whole vectors
    cdef double[:, ::1] doubles
    cdef float[:, ::1] floats
    cdef object span_memory
    cdef dict vectors

    def __init__(self, Matrix matrix):
        self.matrix, self.size, self.separable = matrix, matrix.rows, True
        cdef Py_ssize_t padded = matrix.first_row[matrix.tiles], tile
        doubles, floats = aligned(len(DOUBLES), padded, np.float64), aligned(len(FLOATS), padded, np.float32)
        self.doubles, self.floats = doubles, floats
        self.vectors = dict(zip(DOUBLES + FLOATS, (*doubles[:, :self.size], *floats[:, :self.size])))
        cdef unsigned char[::1] spans = np.empty((matrix.tiles + 1) * sizeof(Span), np.uint8)
        self.span_memory, self.spans = spans, <Span*>&spans[0]
        for tile in range(matrix.tiles + 1):
            self.point_span(&self.spans[tile], matrix.first_row[tile])
        for tile in range(matrix.tiles):
            self.spans[tile].count = matrix.first_row[tile + 1] - matrix.first_row[tile]
        cdef Span* whole = self.spans
        for i in range(self.size, padded):
            whole.typical[i] = whole.step[i] = whole.weight[i] = whole.scale[i] = whole.density[i] = 1

    cdef void point_span(self, Span* span, Py_ssize_t at) noexcept:
        cdef double* d = &self.doubles[0, at]
        cdef float* f = &self.floats[0, at]
        cdef Py_ssize_t n = self.doubles.shape[1]
        span.cost, span.lower, span.upper = Stream(d, LANES), Stream(d + n, LANES), Stream(d + 2 * n, LANES)
        span.typical, span.anchor, span.point, span.image = d + 3 * n, d + 4 * n, d + 5 * n, d + 6 * n
        n = self.floats.shape[1]
        span.pull, span.low, span.high, span.lead = f, f + n, f + 2 * n, f + 3 * n
        span.step, span.offset, span.move, span.far = f + 4 * n, f + 5 * n, f + 6 * n, f + 7 * n
        span.weight, span.scale, span.density, span.margin = f + 8 * n, f + 9 * n, f + 10 * n, f + 11 * n
        span.read_pull, span.read_low, span.read_high = span.pull, span.low, span.high

    def __getitem__(self, name):
        return self.vectors[name]

    def data_changed(self):
        """Call after writing to `cost`, `lower` or `upper`. It finds what need not be streamed."""
        cdef Span* span
        for tile in range(self.matrix.tiles):
            span = &self.spans[tile]
            self.point_span(span, self.matrix.first_row[tile])
            condense(&span.cost, span.count)
            if condense(&span.lower, span.count) == -INFINITY:
                span.read_low = NO_LOW
            if condense(&span.upper, span.count) == INFINITY:
                span.read_high = NO_HIGH
            if memcmp(span.lower.at, span.upper.at, span.count * sizeof(double)) == 0:
                # Between equal bounds the step does not depend on the pull.
                span.upper, span.read_high, span.read_pull = span.lower, span.low, span.low

    def gather(self, name, source, const int32_t[::1] index):
        """self[name] = source[index], without NumPy's wide copy of the index."""
        if name in DOUBLES:
            copy_from[double](self.vectors[name], source, index)
        else:
            copy_from[float](self.vectors[name], source, index)

    def scatter(self, name, target, const int32_t[::1] index):
        """target[index] = self[name]."""
        if name in DOUBLES:
            copy_to[double](target, self.vectors[name], index)
        else:
            copy_to[float](target, self.vectors[name], index)

    cdef void start(self, const Span* span, const Pass* given, double* sums) noexcept nogil:
        pass

    cdef void step(self, const Span* span, const Pass* given, const float* product) noexcept nogil:
        pass

    cdef void finish_start(self, const Pass* given, double* sums) noexcept nogil:
        pass

    cdef void finish_step(self, const Pass* given) noexcept nogil:
        pass

    cdef void settle(self, const Span* span, const Pass* given) noexcept nogil:
        pass

    cdef void measure(
        self, const Span* span, const Pass* given, const double* terms, double* sums
    ) noexcept nogil:
        pass

    cdef void price(self, const Span* span, const Pass* given, double* sums) noexcept nogil:
        pass


cdef aligned(Py_ssize_t vectors, Py_ssize_t length, dtype):
    """Zero vectors an odd number of cache lines apart, so that they do not compete for cache sets."""
    cdef Py_ssize_t size = np.dtype(dtype).itemsize, pitch = 64 * ((length * size // 64 + 1) | 1)
    memory = np.zeros(vectors * pitch + 64, np.uint8)
    cdef unsigned char[::1] view = memory
    return np.ndarray((vectors, pitch // size), dtype, memory, (-<uintptr_t>&view[0]) % 64)


cdef double condense(Stream* stream, Py_ssize_t count) noexcept nogil:
    """The stream's one value, if it has only one; else NaN."""
    if memcmp(stream.at, stream.at + 1, (count - 1) * sizeof(double)):
        return NAN
    stream.stride = 0
    return stream.at[0]


cdef void copy_from(floating[::1] target, const floating[::1] source, const int32_t[::1] index) noexcept:
    with nogil:
        for i in range(index.shape[0]):
            target[i] = source[index[i]]


cdef void copy_to(floating[::1] target, const floating[::1] source, const int32_t[::1] index) noexcept:
    with nogil:
        for i in range(index.shape[0]):
            target[index[i]] = source[i]


cdef class Box(Side):
    """A side of an LP."""

    cdef const BoxKernels* own(self) noexcept nogil:
        return NULL

    cdef void start(self, const Span* span, const Pass* given, double* sums) noexcept nogil:
        self.own().start(span, given, sums)

    cdef void step(self, const Span* span, const Pass* given, const float* product) noexcept nogil:
        self.own().step(span, given, product)

    cdef void settle(self, const Span* span, const Pass* given) noexcept nogil:
        self.own().settle(span, given)

    cdef void measure(
        self, const Span* span, const Pass* given, const double* terms, double* sums
    ) noexcept nogil:
        self.own().measure(span, given, terms, sums)

    cdef void price(self, const Span* span, const Pass* given, double* sums) noexcept nogil:
        self.own().price(span, given, sums)


cdef class Bounds(Box):
    """x between `lower` and `upper`, at `cost`."""

    cdef const BoxKernels* own(self) noexcept nogil:
        return &kernels().sides.bounds


cdef class Ranges(Box):
    """The multipliers y that hold Ax between `lower` and `upper`."""

    cdef const BoxKernels* own(self) noexcept nogil:
        return &kernels().sides.ranges

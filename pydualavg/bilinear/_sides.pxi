# The two sides of a saddle point. sides_api.h says what each vector holds.

VECTORS = (
    "cost", "lower", "upper", "least", "scale", "density", "weight", "point", "move",
    "lead", "anchor", "step", "far", "image", "margin",
)
cdef enum:
    COST, LOWER, UPPER, LEAST, SCALE, DENSITY, WEIGHT, POINT, MOVE
    LEAD, ANCHOR, STEP, FAR, IMAGE, MARGIN, VECTOR_COUNT

cdef dict ROW_OF = {name: row for row, name in enumerate(VECTORS)}


cdef class Side:
    """The vectors of x or y, in the order of `matrix`'s rows, and what needs no knowledge of the domain.

    Indexing by name gives a vector as a writable array. A subclass gives the prox step and the errors.
    """

    cdef readonly Py_ssize_t size
    cdef Matrix matrix
    cdef Py_ssize_t padded, pitch
    cdef double* base
    cdef Span* spans
    cdef object vectors, span_memory

    def __init__(self, Matrix matrix):
        self.matrix, self.size, self.padded = matrix, matrix.rows, matrix.first_row[matrix.tiles]
        # An odd number of cache lines apart, so that the vectors do not compete for cache sets.
        self.pitch = LANES * ((self.padded // LANES) | 1)
        memory = np.zeros(VECTOR_COUNT * self.pitch + LANES)
        cdef double[::1] view = memory
        cdef Py_ssize_t skip = (-<uintptr_t>&view[0]) % 64 // sizeof(double), i
        self.base = &view[skip]
        self.vectors = memory[skip:skip + VECTOR_COUNT * self.pitch].reshape(VECTOR_COUNT, -1)[:, :self.size]
        for i in range(self.size, self.padded):
            for row in (LEAST, SCALE, DENSITY, WEIGHT, STEP):
                self.vector(row)[i] = 1
        cdef unsigned char[::1] spans = np.empty((matrix.tiles + 1) * sizeof(Span), np.uint8)
        self.span_memory, self.spans = spans, <Span*>&spans[0]
        self.data_changed()

    def __getitem__(self, name):
        return self.vectors[ROW_OF[name]]

    cdef inline double* vector(self, int row) noexcept nogil:
        return self.base + row * self.pitch

    def data_changed(self):
        """Call after writing to `cost`, `lower` or `upper`."""
        cdef Py_ssize_t tile, at
        cdef Span* span
        for tile in range(self.matrix.tiles):
            span, at = &self.spans[tile], self.matrix.first_row[tile]
            span.count = self.matrix.first_row[tile + 1] - at
            span.cost = stream(self.vector(COST) + at, span.count)
            span.lower = stream(self.vector(LOWER) + at, span.count)
            span.upper = stream(self.vector(UPPER) + at, span.count)
            if memcmp(span.lower.at, span.upper.at, span.count * sizeof(double)) == 0:
                span.upper = span.lower
            span.least, span.scale = self.vector(LEAST) + at, self.vector(SCALE) + at
            span.density, span.weight = self.vector(DENSITY) + at, self.vector(WEIGHT) + at
            span.point, span.move = self.vector(POINT) + at, self.vector(MOVE) + at
            span.lead, span.anchor = self.vector(LEAD) + at, self.vector(ANCHOR) + at
            span.step, span.far = self.vector(STEP) + at, self.vector(FAR) + at
            span.image, span.margin = self.vector(IMAGE) + at, self.vector(MARGIN) + at

    def gather(self, name, const double[::1] source, const int32_t[::1] index):
        """self[name] = source[index], without NumPy's wide copy of the index."""
        cdef double* target = self.vector(ROW_OF[name])
        with nogil:
            for i in range(self.size):
                target[i] = source[index[i]]

    def scatter(self, name, double[::1] target, const int32_t[::1] index):
        """target[index] = self[name]."""
        cdef const double* source = self.vector(ROW_OF[name])
        with nogil:
            for i in range(self.size):
                target[index[i]] = source[i]

    cdef void copy(self, int source, int target) noexcept nogil:
        memcpy(self.vector(target), self.vector(source), self.padded * sizeof(double))

    cdef void step(self, Py_ssize_t tile, const double* product, const Pace* pace) noexcept nogil:
        pass

    cdef void measure(self, Py_ssize_t tile, const double* terms, double* sums) noexcept nogil:
        pass

    cdef void price(self, Py_ssize_t tile, double* sums) noexcept nogil:
        pass


cdef Stream stream(const double* values, Py_ssize_t count) noexcept nogil:
    cdef bint repeats = memcmp(values, values + LANES, (count - LANES) * sizeof(double)) == 0
    return Stream(values, 0 if repeats else LANES)


@cython.final
cdef class Bounds(Side):
    """x between `lower` and `upper`, at `cost`."""

    cdef void step(self, Py_ssize_t tile, const double* product, const Pace* pace) noexcept nogil:
        kernels().sides.bounds.step(&self.spans[tile], product, pace)

    cdef void measure(self, Py_ssize_t tile, const double* terms, double* sums) noexcept nogil:
        kernels().sides.bounds.measure(&self.spans[tile], terms, sums)

    cdef void price(self, Py_ssize_t tile, double* sums) noexcept nogil:
        kernels().sides.bounds.price(&self.spans[tile], sums)


@cython.final
cdef class Ranges(Side):
    """The multipliers y that hold Ax between `lower` and `upper`."""

    cdef void step(self, Py_ssize_t tile, const double* product, const Pace* pace) noexcept nogil:
        kernels().sides.ranges.step(&self.spans[tile], product, pace)

    cdef void measure(self, Py_ssize_t tile, const double* terms, double* sums) noexcept nogil:
        kernels().sides.ranges.measure(&self.spans[tile], terms, sums)

    cdef void price(self, Py_ssize_t tile, double* sums) noexcept nogil:
        kernels().sides.ranges.price(&self.spans[tile], sums)

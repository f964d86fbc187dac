# A pass runs one task on every tile of a side: a product into a cache tile, then the side's kernel.

cdef enum:
    ALIGNED_TILE = TILE_ROWS + LANES

ctypedef void (*Task)(Half half, Py_ssize_t tile, const Pace* pace, double* scratch) noexcept nogil

cdef struct Pass:
    void* half
    Task task


@cython.final
cdef class Half:
    """A side, with the other side that its matrix multiplies."""

    cdef Side side, other
    cdef Matrix matrix
    cdef int threads
    cdef double[:, ::1] sums
    cdef Pace pace
    cdef Follow rule
    cdef double least_load

    def __init__(self, Side side, Side other, int threads):
        self.side, self.other, self.matrix, self.threads = side, other, side.matrix, threads
        self.sums = np.zeros((self.matrix.tiles, SUMS))

    cdef int run(self, Task task, int multiplied) except -1:
        """`multiplied` is the other side's vector that the task multiplies, or -1."""
        cdef Pass job = Pass(<void*>self, task)
        if multiplied >= 0:
            self.matrix.begin(self.other.vector(multiplied))
        with nogil:
            run_team(self.threads, pass_worker, &job)
        return 0

    cdef void run_share(self, Task task, const Pace* pace, int rank, int size) noexcept nogil:
        cdef double[ALIGNED_TILE] space
        cdef double* scratch = <double*>(<char*>space + (-<uintptr_t>space) % 64)
        for tile in range(self.matrix.first_tile(rank, size), self.matrix.first_tile(rank + 1, size)):
            task(self, tile, pace, scratch)

    cdef tuple reduce(self):
        """The tiles' sums, added in order. Every global sum comes through here."""
        cdef double[SUMS] total
        cdef Py_ssize_t tile, i
        memset(total, 0, sizeof(total))
        for tile in range(self.matrix.tiles):
            for i in range(FIRST_MAXIMUM):
                total[i] += self.sums[tile, i]
            for i in range(FIRST_MAXIMUM, SUMS):
                total[i] = max(total[i], self.sums[tile, i])
        return total[0], total[1], total[2], total[3], total[4], total[5], total[6], total[7]


cdef void pass_worker(void* context, int rank, int size) noexcept nogil:
    cdef Pass* job = <Pass*>context
    (<Half>job.half).run_share(job.task, &(<Half>job.half).pace, rank, size)


cdef void step_task(Half half, Py_ssize_t tile, const Pace* pace, double* scratch) noexcept nogil:
    half.matrix.product(tile, half.other.vector(LEAD), scratch)
    half.side.step(tile, scratch, pace)


cdef void tally_task(Half half, Py_ssize_t tile, const Pace* pace, double* scratch) noexcept nogil:
    kernels().sides.tally(&half.side.spans[tile], &half.sums[tile, 0])


cdef void coupled_tally_task(Half half, Py_ssize_t tile, const Pace* pace, double* scratch) noexcept nogil:
    cdef const Span* span = &half.side.spans[tile]
    tally_task(half, tile, pace, scratch)
    half.matrix.product(tile, half.other.vector(MOVE), scratch)
    half.sums[tile, COUPLING] = kernels().dense.dot(span.count, span.move, scratch)


cdef void measure_task(Half half, Py_ssize_t tile, const Pace* pace, double* scratch) noexcept nogil:
    half.matrix.product_and_terms(tile, half.other.vector(POINT), half.side.spans[tile].image, scratch)
    half.side.measure(tile, scratch, &half.sums[tile, 0])


cdef void image_task(Half half, Py_ssize_t tile, const Pace* pace, double* scratch) noexcept nogil:
    half.matrix.product(tile, half.other.vector(LEAD), half.side.spans[tile].image)


cdef void price_task(Half half, Py_ssize_t tile, const Pace* pace, double* scratch) noexcept nogil:
    half.side.price(tile, &half.sums[tile, 0])


cdef void follow_task(Half half, Py_ssize_t tile, const Pace* pace, double* scratch) noexcept nogil:
    kernels().sides.follow(&half.side.spans[tile], &half.rule)


cdef void set_steps_task(Half half, Py_ssize_t tile, const Pace* pace, double* scratch) noexcept nogil:
    cdef const Span* span = &half.side.spans[tile]
    cdef double[TILE_ROWS] signed_sums
    half.matrix.product_and_terms(tile, half.other.vector(WEIGHT), signed_sums, scratch)
    kernels().sides.set_steps(span, scratch, half.least_load, &half.sums[tile, 0])


cdef void equilibrate_task(Half half, Py_ssize_t tile, const Pace* pace, double* scratch) noexcept nogil:
    half.matrix.largest_term(tile, half.other.vector(WEIGHT), scratch)
    kernels().sides.equilibrate(&half.side.spans[tile], scratch)


cdef void density_task(Half half, Py_ssize_t tile, const Pace* pace, double* scratch) noexcept nogil:
    cdef const Span* span = &half.side.spans[tile]
    half.matrix.product_and_terms(tile, half.other.vector(SCALE), scratch, span.density)
    for i in range(span.count):
        if span.density[i] == 0:  # an empty row or column steps as if it had one entry of typical size
            span.density[i] = 1 / span.scale[i]

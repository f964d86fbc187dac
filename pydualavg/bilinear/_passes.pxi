# A pass runs one task on every tile of a side: a product into a cache tile, then the side's kernel.

cdef struct Work:  # one thread's view of a pass
    const Pass* given
    Py_ssize_t tile
    const Span* span
    const Span* other  # the other side's whole vectors
    double* sums
    void* scratch

ctypedef void (*Task)(Half half, const Work* work) noexcept nogil


@cython.final
cdef class Half:
    """A side, with the other side that its matrix multiplies."""

    cdef Side side, other
    cdef Matrix matrix
    cdef int threads
    cdef double[:, ::1] sums
    cdef Pass given
    cdef Task task
    cdef object ranks

    def __init__(self, Side side, Side other, int threads, ranks):
        self.side, self.other, self.matrix, self.threads = side, other, side.matrix, threads
        self.matrix.threads, self.ranks = threads, ranks
        self.sums = np.zeros((self.matrix.tiles, SUMS))
        self.given.unit = self.given.other_unit = 1

    cdef void run(self, Task task) noexcept:
        self.task = task
        with nogil:
            run_team(self.threads, pass_worker, <void*>self)

    cdef void run_share(self, Task task, const Pass* given, int rank, int size) noexcept nogil:
        cdef double[TILE_ROWS + LANES] space
        cdef Work work = Work(given, 0, NULL, self.other.spans, NULL, <char*>space + (-<uintptr_t>space) % 64)
        for tile in range(self.matrix.first_tile(rank, size), self.matrix.first_tile(rank + 1, size)):
            work.tile, work.span, work.sums = tile, &self.side.spans[tile], &self.sums[tile, 0]
            task(self, &work)

    cdef inline void step_share(self, const Pass* given, int rank, int size) noexcept nogil:
        self.run_share(step_task, given, rank, size)
        barrier(size)
        if not self.side.separable:
            if rank == 0:
                self.side.finish_step(given)
            barrier(size)

    cdef tuple start(self):
        self.run(start_task)
        if not self.side.separable:
            self.side.finish_start(&self.given, &self.sums[0, 0])
        return self.reduce()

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
        return tuple(total) if self.ranks is None else self.ranks.combine(tuple(total), FIRST_MAXIMUM)


cdef void pass_worker(void* half, int rank, int size) noexcept nogil:
    (<Half>half).run_share((<Half>half).task, &(<Half>half).given, rank, size)


cdef void start_task(Half half, const Work* work) noexcept nogil:
    memset(work.sums, 0, SUMS * sizeof(double))
    half.side.start(work.span, work.given, work.sums)


cdef void step_task(Half half, const Work* work) noexcept nogil:
    half.matrix.product(work.tile, work.other.lead, <float*>work.scratch)
    half.side.step(work.span, work.given, <float*>work.scratch)


cdef void product_task(Half half, const Work* work) noexcept nogil:
    half.matrix.product(work.tile, work.other.lead, work.span.lead)


cdef void tally_task(Half half, const Work* work) noexcept nogil:
    kernels().sides.tally(work.span, NULL, work.sums)


cdef void coupled_tally_task(Half half, const Work* work) noexcept nogil:
    half.matrix.product(work.tile, work.other.move, <float*>work.scratch)
    kernels().sides.tally(work.span, <float*>work.scratch, work.sums)


cdef void settle_task(Half half, const Work* work) noexcept nogil:
    half.side.settle(work.span, work.given)


cdef void measure_task(Half half, const Work* work) noexcept nogil:
    half.matrix.exact(work.tile, work.other.point, work.span.image, <double*>work.scratch)
    half.side.measure(work.span, work.given, <double*>work.scratch, work.sums)


cdef void price_task(Half half, const Work* work) noexcept nogil:
    half.side.price(work.span, work.given, work.sums)


cdef void follow_task(Half half, const Work* work) noexcept nogil:
    kernels().sides.follow(work.span, work.given)


cdef void set_steps_task(Half half, const Work* work) noexcept nogil:
    half.matrix.sizes(work.tile, work.other.weight, <float*>work.scratch)
    kernels().sides.set_steps(work.span, <float*>work.scratch, work.sums)


cdef void equilibrate_task(Half half, const Work* work) noexcept nogil:
    half.matrix.largest(work.tile, work.other.weight, <float*>work.scratch)
    kernels().sides.equilibrate(work.span, <float*>work.scratch)


cdef void reset_weights_task(Half half, const Work* work) noexcept nogil:
    memcpy(work.span.weight, work.span.scale, work.span.count * sizeof(float))


cdef void density_task(Half half, const Work* work) noexcept nogil:
    cdef float* density = work.span.density
    cdef double mass = 0
    half.matrix.sizes(work.tile, work.other.scale, density)
    for i in range(work.span.count):
        if density[i] == 0:  # an empty row or column steps as if it had one entry of typical size
            density[i] = 1 / work.span.scale[i]
        mass += <double>density[i] * work.span.scale[i]
    work.sums[0] = mass

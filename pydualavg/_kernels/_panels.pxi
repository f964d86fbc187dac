# A sparse matrix cut into bands of columns, so that each band's part of the argument stays in cache.

cdef enum Fold:
    PRODUCT, SIZES, LARGEST, EXACT


def column_band(csr, const int32_t[::1] order, int32_t low, int32_t high):
    """The entries with low <= column < high, of the rows that have any; and those rows' places in `order`."""
    cdef const int32_t[::1] indptr = csr[0], indices = csr[1]
    cdef const double[::1] data = csr[2]
    cdef Py_ssize_t rows = order.shape[0], most = 1, height = 0, count = 0, i, k
    with nogil:
        for k in range(indptr[rows]):
            most += (low <= indices[k]) & (indices[k] < high)
    result = np.zeros(rows + 2, np.int32), np.empty(most, np.int32), np.empty(most)
    places = np.empty(rows + 1, np.int32)
    cdef int32_t[::1] starts = result[0], new_indices = result[1], place = places
    cdef double[::1] new_data = result[2]
    with nogil:
        for i in range(rows):
            for k in range(indptr[order[i]], indptr[order[i] + 1]):
                new_indices[count], new_data[count] = indices[k], data[k]
                count += (low <= indices[k]) & (indices[k] < high)
            place[height], starts[height + 1] = i, count
            height += count > starts[height]
    return (result[0][:height + 1], result[1][:count], result[2][:count]), places[:height]


@cython.final
cdef class Panelled(Matrix):
    """The sum of `panels`: pairs of a Sliced band and the row that each of its rows belongs to.

    It holds the product between `begin` and the tiles, so two threads must not solve with it at once.
    """

    cdef list panels
    cdef Sliced band
    cdef const int32_t[::1] targets
    cdef Fold fold
    cdef const void* argument
    cdef double[::1] sums, terms  # `sums` holds floats, unless the fold is EXACT

    def __init__(self, panels, Py_ssize_t rows):
        self.panels, self.rows = list(panels), rows
        self.sums, self.terms = np.zeros((2, LANES * blocks(rows)))
        self.cut_evenly(ENTRIES_A_ROW)

    @property
    def work(self):
        entries = sum([band.work - ENTRIES_A_ROW * band.rows for band, _ in self.panels])
        return entries + self.work_before[self.tiles]

    @property
    def nbytes(self):
        return sum([band.nbytes + targets.nbytes for band, targets in self.panels])

    cdef int begin(self, const void* x, bint exact) except -1:
        return self.multiply(x, EXACT if exact else PRODUCT)

    cdef int begin_sizes(self, const float* x, bint largest) except -1:
        return self.multiply(x, LARGEST if largest else SIZES)

    cdef int multiply(self, const void* x, Fold fold) except -1:
        self.argument, self.fold = x, fold
        memset(&self.sums[0], 0, self.sums.shape[0] * (sizeof(double) if fold == EXACT else sizeof(float)))
        if fold == EXACT:
            memset(&self.terms[0], 0, self.terms.shape[0] * sizeof(double))
        for band, targets in self.panels:
            self.band, self.targets = band, targets
            with nogil:
                run_team(self.threads, band_worker, <void*>self)
        return 0

    cdef void add_share(self, int rank, int size) noexcept nogil:
        cdef double[2 * TILE_ROWS + LANES] space
        cdef double* wide = <double*>(<char*>space + (-<uintptr_t>space) % 64)
        cdef float* narrow = <float*>wide
        cdef const float* x = <const float*>self.argument
        cdef const int32_t* targets
        cdef Py_ssize_t tile, count
        for tile in range(self.band.first_tile(rank, size), self.band.first_tile(rank + 1, size)):
            targets = &self.targets[self.band.first_row[tile]]
            count = min(self.band.first_row[tile + 1], self.band.rows) - self.band.first_row[tile]
            if self.fold == EXACT:
                self.band.exact(tile, <const double*>self.argument, wide, wide + TILE_ROWS)
                merge(&self.sums[0], wide, targets, count, False)
                merge(&self.terms[0], wide + TILE_ROWS, targets, count, False)
                continue
            if self.fold == PRODUCT:
                self.band.product(tile, x, narrow)
            elif self.fold == SIZES:
                self.band.sizes(tile, x, narrow)
            else:
                self.band.largest(tile, x, narrow)
            merge(<float*>&self.sums[0], narrow, targets, count, self.fold == LARGEST)

    cdef inline void give(self, Py_ssize_t tile, const void* kept, void* out, size_t item) noexcept nogil:
        cdef Py_ssize_t first = self.first_row[tile]
        memcpy(out, <const char*>kept + first * item, (self.first_row[tile + 1] - first) * item)

    cdef void product(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        self.give(tile, &self.sums[0], out, sizeof(float))

    cdef void sizes(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        self.give(tile, &self.sums[0], out, sizeof(float))

    cdef void largest(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        self.give(tile, &self.sums[0], out, sizeof(float))

    cdef void exact(self, Py_ssize_t tile, const double* x, double* out, double* sizes) noexcept nogil:
        self.give(tile, &self.sums[0], out, sizeof(double))
        self.give(tile, &self.terms[0], sizes, sizeof(double))


cdef void band_worker(void* matrix, int rank, int size) noexcept nogil:
    (<Panelled>matrix).add_share(rank, size)


cdef inline void merge(
    floating* kept, floating* tile, const int32_t* targets, Py_ssize_t count, bint largest
) noexcept nogil:
    for i in range(count):
        kept[targets[i]] = max(kept[targets[i]], tile[i]) if largest else kept[targets[i]] + tile[i]

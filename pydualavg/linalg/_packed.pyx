"""Matrices that give their product with a vector one tile of rows at a time."""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int32_t, uintptr_t
from libc.string cimport memcpy, memset

from pydualavg._cpu.runtime cimport LANES, run_team
from pydualavg._cpu.sparse cimport TILE_ROWS

import numpy as np

ROW_WORK = ENTRIES_A_ROW


cdef class Matrix:
    """One direction, A or A', of an operator.

    Tiles are the shards of all threaded work. They start at multiples of LANES, and the last is padded
    with empty rows. A `local` matrix computes each tile on demand; any other finishes the whole product
    in `begin`.
    """

    cdef int begin(self, const void* x, bint exact) except -1:
        """Called before the tiles of `product`, with floats, or of `exact`, with doubles."""
        return 0

    cdef int begin_sizes(self, const float* x, bint largest) except -1:
        """Called before the tiles of `sizes`, or of `largest`."""
        return 0

    cdef void product(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        pass

    cdef void sizes(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        """|A||x|. Only where the entries are known."""

    cdef void largest(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        """The largest |a_ij x_j| of each row. Only where the entries are known."""

    cdef void exact(self, Py_ssize_t tile, const double* x, double* out, double* sizes) noexcept nogil:
        """Ax in double precision, with |A||x| or a lower bound on it."""

    cdef void apply(self, Fold fold, Py_ssize_t t, const void* x, void* out, double* sizes) noexcept nogil:
        """Tile t of the product that `fold` names. Only EXACT writes `sizes`."""
        if fold == PRODUCT:
            self.product(t, <const float*>x, <float*>out)
        elif fold == SIZES:
            self.sizes(t, <const float*>x, <float*>out)
        elif fold == LARGEST:
            self.largest(t, <const float*>x, <float*>out)
        else:
            self.exact(t, <const double*>x, <double*>out, sizes)

    cdef int cut_evenly(self, Py_ssize_t row_work) except -1:
        """Make the tiles, where every row costs the same."""
        cdef Py_ssize_t padded = LANES * blocks(self.rows)
        starts = np.append(np.arange(0, padded, TILE_ROWS, dtype=np.intp), padded)
        self.tiles, self.first_row, self.work_before = len(starts) - 1, starts, row_work * starts
        return 0

    cdef Py_ssize_t first_tile(self, int rank, int size) noexcept nogil:
        """Where a member's run of tiles starts, so that all `size` runs hold equal work."""
        cdef Py_ssize_t share = self.work_before[self.tiles] * rank // size
        cdef Py_ssize_t low = 0, high = self.tiles, middle
        while low < high:
            middle = (low + high) // 2
            if self.work_before[middle] + self.work_before[middle + 1] < 2 * share:
                low = middle + 1
            else:
                high = middle
        return low

    @property
    def work(self):
        """The cost of a half-step, in entries."""
        return self.work_before[self.tiles]


@cython.final
cdef class Called(Matrix):
    """A matrix known only by `function`, which maps a vector of `columns` to one of `rows`."""

    def __init__(self, function, Py_ssize_t rows, Py_ssize_t columns):
        self.function, self.rows, self.columns = function, rows, columns
        self.whole = np.zeros(LANES * blocks(rows))
        self.cut_evenly(ENTRIES_A_ROW)

    cdef int begin(self, const void* x, bint exact) except -1:
        argument = np.empty(self.columns)
        cdef double[::1] view = argument
        for j in range(self.columns):
            view[j] = (<const double*>x)[j] if exact else (<const float*>x)[j]
        np.asarray(self.whole)[:self.rows] = self.function(argument)
        return 0

    cdef void product(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        cdef Py_ssize_t first = self.first_row[tile], i
        for i in range(self.first_row[tile + 1] - first):
            out[i] = <float>self.whole[first + i]

    cdef void exact(self, Py_ssize_t tile, const double* x, double* out, double* sizes) noexcept nogil:
        cdef Py_ssize_t first = self.first_row[tile], i
        for i in range(self.first_row[tile + 1] - first):
            out[i] = self.whole[first + i]
            sizes[i] = fabs(out[i])


cdef class Assembled(Matrix):
    """A matrix whose product is put together from those of blocks, each with its own order of rows.

    It holds the product between `begin` and the tiles, so two solves must not use it at once.
    """

    cdef int assemble(self, Fold fold, const void* x) except -1:
        """Fill `sums`, and `terms` if the fold is EXACT."""
        raise NotImplementedError

    cdef int begin(self, const void* x, bint exact) except -1:
        return self.assemble(EXACT if exact else PRODUCT, x)

    cdef int begin_sizes(self, const float* x, bint largest) except -1:
        return self.assemble(LARGEST if largest else SIZES, x)

    cdef void scatter_block(self, Fold fold, const void* x, Join join) noexcept:
        """Multiply by `block`, and join its row i to the sum `targets[i]`. No two rows share a target."""
        self.fold, self.argument, self.join = fold, x, join
        with nogil:
            run_team(self.threads, scatter_worker, <void*>self)

    cdef void scatter_share(self, int rank, int size) noexcept nogil:
        cdef double[2 * TILE_ROWS + LANES] space
        cdef double* out = <double*>(<char*>space + (-<uintptr_t>space) % 64)
        cdef const int32_t* targets
        cdef Py_ssize_t tile, count
        for tile in range(self.block.first_tile(rank, size), self.block.first_tile(rank + 1, size)):
            targets = &self.targets[self.block.first_row[tile]]
            count = min(self.block.first_row[tile + 1], self.block.rows) - self.block.first_row[tile]
            self.block.apply(self.fold, tile, self.argument, out, out + TILE_ROWS)
            if self.fold == EXACT:
                scatter(&self.sums[0], out, targets, count, self.join)
                scatter(&self.terms[0], out + TILE_ROWS, targets, count, self.join)
            else:
                scatter(<float*>&self.sums[0], <float*>out, targets, count, self.join)

    cdef void copy_tile(self, Py_ssize_t tile, const void* kept, void* out, size_t item) noexcept nogil:
        cdef Py_ssize_t first = self.first_row[tile]
        cdef Py_ssize_t padded = self.first_row[tile + 1] - first
        cdef Py_ssize_t count = min(padded, self.rows - first)
        memcpy(out, <const char*>kept + (self.first_sum + first) * item, count * item)
        memset(<char*>out + count * item, 0, (padded - count) * item)

    cdef void apply(self, Fold fold, Py_ssize_t t, const void* x, void* out, double* sizes) noexcept nogil:
        self.copy_tile(t, &self.sums[0], out, item_size(fold))
        if fold == EXACT:
            self.copy_tile(t, &self.terms[0], sizes, sizeof(double))

    cdef void product(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        self.apply(PRODUCT, tile, x, out, NULL)

    cdef void sizes(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        self.apply(SIZES, tile, x, out, NULL)

    cdef void largest(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        self.apply(LARGEST, tile, x, out, NULL)

    cdef void exact(self, Py_ssize_t tile, const double* x, double* out, double* sizes) noexcept nogil:
        self.apply(EXACT, tile, x, out, sizes)


cdef void scatter_worker(void* matrix, int rank, int size) noexcept nogil:
    (<Assembled>matrix).scatter_share(rank, size)

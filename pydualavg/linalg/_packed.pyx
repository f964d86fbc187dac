"""Matrices that give their product with a vector one tile of rows at a time."""

cimport cython
from libc.math cimport fabs

from pydualavg._cpu.runtime cimport LANES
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

"""Matrices that give their product with a vector one tile of rows at a time."""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int32_t, uintptr_t
from libc.string cimport memcpy, memset

from pydualavg._cpu.runtime cimport LANES, kernels
from pydualavg._cpu.sparse cimport TILE_ROWS, Tile

import numpy as np

cdef enum:
    ROW_WORK = 3  # a row's own vectors cost about as much as three entries
    PAUSE_ENTRIES = 1 << 20  # set-up calls `pause` after about this many entries


cdef inline Py_ssize_t blocks(Py_ssize_t count) noexcept nogil:
    return (count + LANES - 1) // LANES


cdef class Matrix:
    """One direction, A or A', of an operator.

    Tiles are the shards of all threaded work. They start at multiples of LANES, and the last is padded
    with empty rows. A `local` matrix computes each tile on demand; any other finishes the whole product
    in `begin`.
    """

    cdef int begin(self, const double* x) except -1:
        return 0

    cdef void product(self, Py_ssize_t tile, const double* x, double* out) noexcept nogil:
        pass

    cdef void product_and_terms(
        self, Py_ssize_t tile, const double* x, double* out, double* terms
    ) noexcept nogil:
        """Also |A||x|, or a lower bound on it where the entries are unknown."""
        self.product(tile, x, out)
        for i in range(self.first_row[tile + 1] - self.first_row[tile]):
            terms[i] = fabs(out[i])

    cdef void largest_term(self, Py_ssize_t tile, const double* x, double* out) noexcept nogil:
        """The largest |a_ij x_j| of each row, or 0 where the entries are unknown."""
        memset(out, 0, (self.first_row[tile + 1] - self.first_row[tile]) * sizeof(double))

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

    cdef object function
    cdef Py_ssize_t columns
    cdef double[::1] whole

    def __init__(self, function, Py_ssize_t rows, Py_ssize_t columns):
        cdef Py_ssize_t padded = LANES * blocks(rows)
        self.function, self.rows, self.columns = function, rows, columns
        self.whole = np.zeros(padded)
        starts = np.append(np.arange(0, padded, TILE_ROWS, dtype=np.intp), padded)
        self.tiles, self.first_row, self.work_before = len(starts) - 1, starts, ROW_WORK * starts

    cdef int begin(self, const double* x) except -1:
        argument = np.array(<const double[:self.columns]>x) if self.columns else np.zeros(0)
        np.asarray(self.whole)[:self.rows] = self.function(argument)
        return 0

    cdef void product(self, Py_ssize_t tile, const double* x, double* out) noexcept nogil:
        cdef Py_ssize_t first = self.first_row[tile]
        memcpy(out, &self.whole[first], (self.first_row[tile + 1] - first) * sizeof(double))


include "_csr.pxi"
include "_sliced.pxi"

"""A dense matrix, read in place from the caller's array."""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int32_t, uintptr_t
from libc.string cimport memset

from pydualavg._cpu.dense_products cimport Array
from pydualavg._cpu.runtime cimport kernels
from pydualavg.linalg._packed cimport ENTRIES_A_ROW, Called, Matrix

import numpy as np

cdef enum:
    ENTRY_BYTES = 12  # of a dense matrix take about as long as one entry of a sparse one, the unit of work


@cython.final
cdef class Dense(Matrix):
    """(array - shift) * scale, read in place from a float32 or float64 array in C or Fortran order."""

    cdef object array
    cdef Array view

    def __init__(self, array, double shift, double scale):
        cdef bint along = array.flags.c_contiguous
        lines = array if along else array.T
        if not (lines.flags.c_contiguous and array.dtype in (np.float32, np.float64)):
            raise ValueError("the array must be contiguous, and of float32 or float64")
        self.array, self.rows = array, array.shape[0]
        self.view.data = <const void*><uintptr_t>array.ctypes.data
        self.view.lines, self.view.length = lines.shape
        self.view.wide, self.view.along = array.itemsize == 8, along
        self.view.shift, self.view.scale = shift, scale
        self.local = True
        self.cut_evenly(array.shape[1] * array.itemsize // ENTRY_BYTES + ENTRIES_A_ROW)

    def block(self, const int32_t[::1] rows, const int32_t[::1] columns):
        """A copy of these rows and columns, shifted and scaled, in float32 and in the order of the array."""
        cdef const int32_t[::1] lines = rows if self.view.along else columns
        cdef const int32_t[::1] places = columns if self.view.along else rows
        result = np.empty((lines.shape[0], places.shape[0]), np.float32)
        cdef float[:, ::1] out = result
        with nogil:
            if self.view.wide:
                copy_block(&self.view, <const double*>self.view.data, lines, places, out)
            else:
                copy_block(&self.view, <const float*>self.view.data, lines, places, out)
        return result if self.view.along else result.T

    cdef Py_ssize_t end(self, Py_ssize_t tile, void* out, size_t size) noexcept nogil:
        """Where the tile's own rows end. It clears the padding of `out`."""
        cdef Py_ssize_t end = min(self.first_row[tile + 1], self.rows)
        memset(<char*>out + (end - self.first_row[tile]) * size, 0, (self.first_row[tile + 1] - end) * size)
        return end

    cdef void product(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        kernels().dense.product(&self.view, self.first_row[tile], self.end(tile, out, sizeof(float)), x, out)

    cdef void sizes(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        kernels().dense.sizes(&self.view, self.first_row[tile], self.end(tile, out, sizeof(float)), x, out)

    cdef void largest(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        kernels().dense.largest(&self.view, self.first_row[tile], self.end(tile, out, sizeof(float)), x, out)

    cdef void exact(self, Py_ssize_t tile, const double* x, double* out, double* sizes) noexcept nogil:
        kernels().dense.exact(&self.view, self.first_row[tile], self.end(tile, out, sizeof(double)), x, out)
        for i in range(self.first_row[tile + 1] - self.first_row[tile]):
            sizes[i] = fabs(out[i])


@cython.final
cdef class Bordered(Matrix):
    """`dense`, with zero rows and columns after its own, plus `border`."""

    cdef Dense dense
    cdef Called border

    def __init__(self, Dense dense, Called border):
        self.dense, self.border, self.rows = dense, border, border.rows
        self.cut_evenly(dense.work // dense.first_row[dense.tiles])

    cdef int begin(self, const void* x, bint exact) except -1:
        return self.border.begin(x, exact)

    cdef void product(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        cdef Py_ssize_t first = self.first_row[tile], i
        if tile < self.dense.tiles:
            self.dense.product(tile, x, out)
        for i in range(first, self.first_row[tile + 1]):
            out[i - first] = <float>(self.border.whole[i] + (out[i - first] if i < self.dense.rows else 0))

    cdef void exact(self, Py_ssize_t tile, const double* x, double* out, double* sizes) noexcept nogil:
        cdef Py_ssize_t first = self.first_row[tile], i
        if tile < self.dense.tiles:
            self.dense.exact(tile, x, out, sizes)
        for i in range(first, self.first_row[tile + 1]):
            out[i - first] = self.border.whole[i] + (out[i - first] if i < self.dense.rows else 0)
            sizes[i - first] = fabs(out[i - first])


cdef void copy_block(
    const Array* view, const cython.floating* data, const int32_t[::1] lines, const int32_t[::1] places,
    float[:, ::1] out,
) noexcept nogil:
    cdef double shift = view.shift, scale = view.scale
    cdef const cython.floating* line
    cdef Py_ssize_t i, j
    for i in range(lines.shape[0]):
        line = data + lines[i] * view.length
        for j in range(places.shape[0]):
            out[i, j] = <float>((line[places[j]] - shift) * scale)

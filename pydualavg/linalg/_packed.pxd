cimport cython

from pydualavg._cpu.runtime cimport LANES

cdef enum:
    ENTRIES_A_ROW = 3  # a row's own vectors cost about as much as three entries
    PAUSE_ENTRIES = 1 << 20  # set-up calls `pause` after about this many entries


cdef inline Py_ssize_t blocks(Py_ssize_t count) noexcept nogil:
    return (count + LANES - 1) // LANES


cdef class Matrix:
    cdef readonly Py_ssize_t rows, tiles
    cdef readonly bint local
    cdef int threads  # that `begin` may use
    cdef Py_ssize_t[::1] first_row, work_before

    cdef int begin(self, const void* x, bint exact) except -1
    cdef int begin_sizes(self, const float* x, bint largest) except -1
    cdef void product(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil
    cdef void sizes(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil
    cdef void largest(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil
    cdef void exact(self, Py_ssize_t tile, const double* x, double* out, double* sizes) noexcept nogil
    cdef int cut_evenly(self, Py_ssize_t row_work) except -1
    cdef Py_ssize_t first_tile(self, int rank, int size) noexcept nogil


@cython.final
cdef class Called(Matrix):
    cdef object function
    cdef Py_ssize_t columns
    cdef double[::1] whole

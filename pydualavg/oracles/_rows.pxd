cimport cython
from libc.stdint cimport int32_t

ctypedef struct Row:
    Py_ssize_t size
    const double* values
    const int32_t* columns


cdef class Rows:
    cdef Py_ssize_t m, n, entries

    cdef Row row(self, Py_ssize_t i) noexcept nogil
    cdef double dot(self, Py_ssize_t i, const double* x) noexcept nogil
    cdef void add(self, Py_ssize_t i, double factor, double* out) noexcept nogil
    cdef int affine(self, const double* x, const double* b, double* out, int threads) except -1 nogil


@cython.final
cdef class DenseRows(Rows):
    cdef const double[:, ::1] values
    cdef const int32_t[::1] columns


@cython.final
cdef class SparseRows(Rows):
    cdef const double[::1] values
    cdef const int32_t[::1] starts, columns

"""A matrix that is read row by row."""

cimport cython

from pydualavg._cpu.runtime cimport kernels, run_team
from pydualavg._cpu.vectors cimport Span, combine

import numpy as np

cdef enum:
    ENTRIES_PER_THREAD = 50000


cdef class Rows:
    cdef Row row(self, Py_ssize_t i) noexcept nogil:
        return Row(0, NULL, NULL)

    cdef double dot(self, Py_ssize_t i, const double* x) noexcept nogil:
        return 0

    cdef void add(self, Py_ssize_t i, double factor, double* out) noexcept nogil:
        """out += factor times row i"""

    cdef int affine(self, const double* x, const double* b, double* out, int threads) except -1 nogil:
        """out = Ax + b"""
        cdef AffineJob job = AffineJob(<void*>self, self.m, x, b, out)
        run_team(min(threads, self.entries // ENTRIES_PER_THREAD), multiply_rows, &job)
        return 0


ctypedef struct AffineJob:
    void* rows
    Py_ssize_t m
    const double* x
    const double* b
    double* out


cdef void multiply_rows(void* context, int rank, int size) noexcept nogil:
    cdef AffineJob* job = <AffineJob*>context
    cdef Py_ssize_t i
    for i in range(job.m * rank // size, job.m * (rank + 1) // size):
        job.out[i] = (<Rows>job.rows).dot(i, job.x) + job.b[i]


@cython.final
cdef class DenseRows(Rows):
    def __init__(self, A):
        self.values, self.entries, self.columns = A, A.size, np.arange(A.shape[1], dtype=np.int32)
        self.m, self.n = A.shape

    cdef Row row(self, Py_ssize_t i) noexcept nogil:
        return Row(self.n, &self.values[i, 0], &self.columns[0])

    cdef double dot(self, Py_ssize_t i, const double* x) noexcept nogil:
        return kernels().vector.dot(self.n, &self.values[i, 0], x)

    cdef void add(self, Py_ssize_t i, double factor, double* out) noexcept nogil:
        combine(Span(self.n, 1), out, factor, &self.values[i, 0], out)


@cython.final
cdef class SparseRows(Rows):
    def __init__(self, A):
        self.values, self.entries = A.data, A.nnz
        self.starts, self.columns = (np.asarray(index, np.int32) for index in (A.indptr, A.indices))
        self.m, self.n = A.shape

    cdef Row row(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t start = self.starts[i]
        return Row(self.starts[i + 1] - start, &self.values[start], &self.columns[start])

    cdef double dot(self, Py_ssize_t i, const double* x) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t entry
        for entry in range(self.starts[i], self.starts[i + 1]):
            total += self.values[entry] * x[self.columns[entry]]
        return total

    cdef void add(self, Py_ssize_t i, double factor, double* out) noexcept nogil:
        cdef Py_ssize_t entry
        for entry in range(self.starts[i], self.starts[i + 1]):
            out[self.columns[entry]] += factor * self.values[entry]

"""Products with the user's own arrays. They share no code with the kernels, whose answers they judge."""

from cython cimport floating
from libc.math cimport fabs
from libc.stdint cimport int32_t

import numpy as np


def dot(const double[::1] a, const double[::1] b):
    """In a fixed order, which BLAS does not promise."""
    cdef double total = 0
    for i in range(a.shape[0]):
        total += a[i] * b[i]
    return total


def sparse_product(A, const double[::1] vector, bint transposed):
    """Ax and |A||x| for a CSR matrix, or the same with A'."""
    cdef const int32_t[::1] indptr = A.indptr, indices = A.indices
    cdef const double[::1] data = A.data
    result = np.zeros((2, A.shape[transposed]))
    cdef double[:, ::1] out = result
    cdef double total, sizes, term
    cdef Py_ssize_t i, k
    with nogil:
        for i in range(indptr.shape[0] - 1):
            if not transposed:
                total = sizes = 0
                for k in range(indptr[i], indptr[i + 1]):
                    term = data[k] * vector[indices[k]]
                    total += term
                    sizes += fabs(term)
                out[0, i], out[1, i] = total, sizes
            elif vector[i] != 0:
                for k in range(indptr[i], indptr[i + 1]):
                    term = data[k] * vector[i]
                    out[0, indices[k]] += term
                    out[1, indices[k]] += fabs(term)
    return result[0], result[1]


def dense_product(const floating[:, ::1] A, double shift, const double[::1] vector, bint transposed):
    """The same for A - shift. It visits only the entries that a nonzero of `vector` multiplies."""
    cdef const Py_ssize_t[::1] support = np.flatnonzero(vector)
    result = np.zeros((2, A.shape[transposed]))
    cdef double[:, ::1] out = result
    cdef double total, sizes, term, weight
    cdef Py_ssize_t i, j, k
    with nogil:
        if transposed:
            for k in range(support.shape[0]):
                i, weight = support[k], vector[support[k]]
                for j in range(A.shape[1]):
                    term = (A[i, j] - shift) * weight
                    out[0, j] += term
                    out[1, j] += fabs(term)
        else:
            for i in range(A.shape[0]):
                total = sizes = 0
                for k in range(support.shape[0]):
                    term = (A[i, support[k]] - shift) * vector[support[k]]
                    total += term
                    sizes += fabs(term)
                out[0, i], out[1, i] = total, sizes
    return result[0], result[1]

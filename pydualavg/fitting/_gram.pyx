"""The weighted Gram matrix of sparse rows."""

from libc.stdint cimport int32_t

import numpy as np


def sparse_gram(B, const double[::1] weights):
    """The upper triangle of B' diag(weights) B, for a CSR matrix with sorted indices."""
    cdef const double[::1] values = B.data
    cdef const int32_t[::1] starts = np.asarray(B.indptr, np.int32)
    cdef const int32_t[::1] columns = np.asarray(B.indices, np.int32)
    cdef double[:, ::1] gram = np.zeros((B.shape[1], B.shape[1]))
    cdef Py_ssize_t i, first, second, end
    cdef double factor
    cdef double* line
    with nogil:
        for i in range(weights.shape[0]):
            end = starts[i + 1]
            for first in range(starts[i], end):
                factor = weights[i] * values[first]
                line = &gram[columns[first], 0]
                for second in range(first, end):
                    line[columns[second]] += factor * values[second]
    return np.asarray(gram)

"""Passes over an LP's own arrays. They share no code with the engine's kernels, whose answers they judge."""

cimport cython
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

import numpy as np

include "_units.pxi"


def products(A, const double[::1] x, const double[::1] y):
    """Ax, |A||x|, A'y and |A|'|y| for a CSR matrix, in one pass."""
    cdef const int32_t[::1] indptr = A.indptr, indices = A.indices
    cdef const double[::1] data = A.data
    by_row, by_column = np.empty((2, y.shape[0])), np.zeros((2, x.shape[0]))
    cdef double[:, ::1] rows = by_row, columns = by_column
    cdef double total, sizes, term
    cdef Py_ssize_t i, k
    with nogil:
        for i in range(y.shape[0]):
            total = sizes = 0
            for k in range(indptr[i], indptr[i + 1]):
                term = data[k] * x[indices[k]]
                total, sizes = total + term, sizes + fabs(term)
            rows[0, i], rows[1, i] = total, sizes
            if y[i] != 0:
                for k in range(indptr[i], indptr[i + 1]):
                    term = data[k] * y[i]
                    columns[0, indices[k]] += term
                    columns[1, indices[k]] += fabs(term)
    return by_row[0], by_row[1], by_column[0], by_column[1]


def faults(
    const double[::1] values, const double[::1] multipliers,
    const double[::1] lower, const double[::1] upper,
    const double[::1] value_terms, const double[::1] multiplier_terms,
    const double[::1] unit, double objective_unit,
):
    """Sums over the rows, or over the columns, each with its value and its multiplier.

    Returns their term of the dual objective and their share of the gap. Then, for the values outside their
    bounds and for the multipliers that no finite bound backs: the sum of squares, the worst beside its own
    terms, and the worst.
    """
    cdef double support = 0, gap = 0, bound, fault
    cdef double[3] outside = [0, 0, 0]
    cdef double[3] unbacked = [0, 0, 0]
    with nogil:
        for i in range(values.shape[0]):
            fault = max(lower[i] - values[i], values[i] - upper[i])
            if fault > 0:
                add_fault(outside, fault, max(min(1.0, unit[i]), fabs(value_terms[i])))
            bound = lower[i] if multipliers[i] > 0 else upper[i]
            if fabs(bound) == INFINITY:
                bound, fault = 0, fabs(multipliers[i])
                if fault > 0:
                    add_fault(
                        unbacked, fault, max(min(1.0, objective_unit / unit[i]), fabs(multiplier_terms[i]))
                    )
            support += multipliers[i] * bound
            gap += multipliers[i] * (values[i] - bound)
    return support, gap, tuple(outside), tuple(unbacked)


cdef inline void add_fault(double* sums, double fault, double terms) noexcept nogil:
    sums[0], sums[1], sums[2] = sums[0] + fault * fault, max(sums[1], fault / terms), max(sums[2], fault)


def dot(const double[::1] a, const double[::1] b):
    """In a fixed order, which BLAS does not promise."""
    cdef double total = 0
    for i in range(a.shape[0]):
        total += a[i] * b[i]
    return total


def norm_of_bounds(const double[::1] lower, const double[::1] upper, const double[::1] factor=None):
    """The Euclidean norm of each pair's larger finite size, times its factor if there is one."""
    cdef double total = 0, size
    for i in range(lower.shape[0]):
        size = finite_size(lower[i], upper[i])
        if factor is not None:
            size *= factor[i]
        total += size * size
    return total ** 0.5

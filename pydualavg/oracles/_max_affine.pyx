"""The oracle of f(x) = max_j (Ax + b)_j."""

cimport cython
from libc.math cimport fabs
from libc.string cimport memset

from pydualavg._core cimport Oracle
from pydualavg._cpu.vectors cimport Span, combine, largest
from pydualavg.oracles._rows cimport DenseRows, Rows, SparseRows

import numpy as np
import scipy.sparse as sp

cdef enum:
    STEPS_BETWEEN_REFRESHES = 4096  # so that rounding errors do not pile up
    PAUSE_AFTER_DENSE_MOVE = 64


@cython.final
cdef class Tracker:
    """Keeps Ax + b up to date for a sparse A, by the columns of the few coordinates that change course.

    Each step of dual averaging rescales all of x - x0 by t = 1/β. So we keep x = rest + t drift, with the
    products of both parts. A coordinate changes course only where g is nonzero, or at a bound.
    """

    cdef SparseRows columns
    cdef const double[::1] x0, b
    cdef double[::1] rest, drift, last, rest_values, drift_values
    cdef Py_ssize_t[::1] changed
    cdef Py_ssize_t age, pause

    def __init__(self, A, b, x0):
        m, n = A.shape
        self.columns, self.b, self.x0 = SparseRows(A.T.tocsr()), b, x0
        self.rest, self.drift, self.last = np.zeros((3, n))
        self.rest_values, self.drift_values = np.zeros((2, m))
        self.changed = np.empty(n, np.intp)

    cdef bint update(self, const double* x, double t, double* values) noexcept nogil:
        """Set values = Ax + b, or return False where the plain product is the faster."""
        if self.pause:
            self.pause -= 1
            return False
        cdef Py_ssize_t i, j, count = 0, work = 0
        if self.age == 0:
            self.rest[:] = 0
            self.drift[:] = 0
            self.drift_values[:] = 0
            for i in range(self.b.shape[0]):
                self.rest_values[i] = self.b[i]
        for j in range(self.x0.shape[0]):
            if fabs(self.rest[j] + t * self.drift[j] - x[j]) > 1e-15 * (fabs(self.rest[j]) + fabs(x[j])):
                self.changed[count] = j
                count += 1
                work += self.columns.starts[j + 1] - self.columns.starts[j]
        if self.age > 1 and 4 * work > self.columns.entries:
            self.age, self.pause = 0, PAUSE_AFTER_DENSE_MOVE
            return False
        for i in range(count):
            self.refit(self.changed[i], x[self.changed[i]], t)
        self.age = (self.age + 1) % STEPS_BETWEEN_REFRESHES
        combine(Span(self.b.shape[0], 1), &self.rest_values[0], t, &self.drift_values[0], values)
        return True

    cdef void refit(self, Py_ssize_t j, double x, double t) noexcept nogil:
        cdef double rest = x if x == self.last[j] else self.x0[j]
        cdef double drift = (x - rest) / t
        if rest != self.rest[j]:
            self.columns.add(j, rest - self.rest[j], &self.rest_values[0])
        self.columns.add(j, drift - self.drift[j], &self.drift_values[0])
        self.rest[j], self.drift[j], self.last[j] = rest, drift, x


@cython.final
cdef class MaxAffineOracle(Oracle):
    """Its tag is the unit vector of the largest piece, so the mean tag is the ŷ of (3.17).

    Give `x0`, the prox-centre, to let a sparse A follow the steps of the scheme.
    """

    cdef Rows rows
    cdef Tracker tracker
    cdef const double[::1] b
    cdef double[::1] values, shares
    cdef Py_ssize_t piece

    def __init__(self, A, b, threads, x0=None):
        super().__init__(A.shape[1], threads)
        self.rows = SparseRows(A) if sp.issparse(A) else DenseRows(A)
        if x0 is not None and sp.issparse(A) and A.nnz > A.shape[1]:
            self.tracker = Tracker(A, b, x0)
        self.b, self.values = b, np.empty(len(b))

    cdef int query(self, const double* x, double* f, double* g) except -1 nogil:
        cdef double* values = &self.values[0]
        if self.tracker is None or not self.stretch or not self.tracker.update(x, self.stretch, values):
            self.rows.affine(x, &self.b[0], values, self.span.threads)
        cdef double top = largest(Span(self.rows.m, self.span.threads), values)
        cdef Py_ssize_t piece = 0
        while values[piece] < top:
            piece += 1
        # The piece itself is evaluated afresh: it is a true lower bound on f, whatever the tracker's error.
        self.piece, f[0] = piece, self.rows.dot(piece, x) + self.b[piece]
        memset(g, 0, self.span.n * sizeof(double))
        self.rows.add(piece, 1, g)
        return 0

    cdef int credit(self, double weight) except -1 nogil:
        if self.tag_sum is None:
            with gil:
                self.tag_sum = np.zeros(self.rows.m)
                self.shares = self.tag_sum
        self.shares[self.piece] += weight
        return 0

    def tag(self):
        unit = np.zeros(self.rows.m)
        unit[self.piece] = 1
        return unit

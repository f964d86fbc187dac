"""Linear models: their data and their oracle."""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memset

from pydualavg._core cimport Oracle
from pydualavg.oracles._rows cimport DenseRows, SparseRows

import numpy as np
import scipy.sparse as sp

from pydualavg.oracles._losses import LOSSES, Hinge, Logistic


@cython.final
cdef class Samples:
    """The data of a `LinearModel`, which any number of threads may read."""

    def __init__(self, model):
        self.rows = SparseRows(model.A) if sp.issparse(model.A) else DenseRows(model.A)
        self.loss = LOSSES[model.loss](model.quantile)
        self.b, self.weights = model.b, model.weights
        self.l1, self.l2, self.intercept = model.l1, model.l2, model.intercept
        self.labelled = isinstance(self.loss, (Hinge, Logistic))


@cython.final
cdef class LinearOracle(Oracle):
    """The model's value and subgradient. With a seed, unbiased estimates of them from one random row."""

    cdef Samples samples
    cdef bint sampled
    cdef uint64_t state
    cdef double total_weight

    def __init__(self, Samples samples not None, int threads, seed=None):
        super().__init__(samples.rows.n + samples.intercept, threads)
        self.samples, self.sampled, self.state = samples, seed is not None, seed or 0
        self.total_weight = np.sum(samples.weights)

    cdef int query(self, const double* x, double* f, double* g) except -1 nogil:
        cdef Py_ssize_t i, m = self.samples.rows.m
        f[0] = 0
        memset(g, 0, self.span.n * sizeof(double))
        if self.sampled:
            self.add_row(self.draw() % <uint64_t>m, m / self.total_weight, x, f, g)
        else:
            for i in range(m):
                self.add_row(i, 1 / self.total_weight, x, f, g)
        cdef double l1 = self.samples.l1, l2 = self.samples.l2
        for i in range(self.samples.rows.n if l1 or l2 else 0):
            f[0] += l1 * fabs(x[i]) + l2 * x[i] * x[i] / 2
            g[i] += l1 * ((x[i] > 0) - (x[i] < 0)) + l2 * x[i]
        return 0

    cdef void add_row(self, Py_ssize_t i, double scale, const double* x, double* f, double* g) noexcept nogil:
        cdef Py_ssize_t n = self.samples.rows.n
        cdef double z = self.samples.rows.dot(i, x) + (x[n] if self.samples.intercept else 0)
        cdef double share = scale * self.samples.weights[i]
        cdef double slope = share * self.samples.loss.slope(z, self.samples.b[i])
        f[0] += share * self.samples.loss.value(z, self.samples.b[i])
        if slope:
            self.samples.rows.add(i, slope, g)
            if self.samples.intercept:
                g[n] += slope

    cdef uint64_t draw(self) noexcept nogil:
        """SplitMix64, of Steele, Lea and Flood (2014)."""
        self.state += 0x9E3779B97F4A7C15ULL
        cdef uint64_t z = (self.state ^ (self.state >> 30)) * 0xBF58476D1CE4E5B9ULL
        z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
        return z ^ (z >> 31)

"""An LP as a saddle point, for the paper's methods."""

cimport cython

from pydualavg._core cimport Oracle, from_array, to_array
from pydualavg._cpu.vectors cimport Span, combine
from pydualavg.oracles._rows cimport Rows, SparseRows

import numpy as np


@cython.final
cdef class CalledRows(Rows):
    """A matrix known only by a Python function for its product."""

    cdef object product

    def __init__(self, product, m, n):
        self.product, self.m, self.n = product, m, n

    cdef int affine(self, const double* x, const double* b, double* out, int threads) except -1 nogil:
        with gil:
            from_array(self.product(to_array(x, self.n)), "the product", out, self.m)
        combine(Span(self.m, threads), out, 1, b, out)
        return 0


@cython.final
cdef class LagrangianOracle(Oracle):
    """(4.3) at z = (x, y) for c'x + y'(r - Ax), where r_i is the side of row i that the sign of y_i takes.

    It gives no value. `products` are A and -A', as CSR arrays or as functions.
    """

    cdef Rows rows, minus_columns
    cdef const double[::1] c, lower, upper, zeros

    def __init__(self, c, products, lower, upper, threads):
        m, n = len(lower), len(c)
        super().__init__(n + m, threads)
        self.needs_gil = callable(products[0])
        self.rows = CalledRows(products[0], m, n) if self.needs_gil else SparseRows(products[0])
        self.minus_columns = CalledRows(products[1], n, m) if self.needs_gil else SparseRows(products[1])
        self.c, self.lower, self.upper, self.zeros = c, lower, upper, np.zeros(m)

    cdef int query(self, const double* z, double* f, double* g) except -1 nogil:
        cdef const double* y = z + self.rows.n
        cdef double* miss = g + self.rows.n
        self.minus_columns.affine(y, &self.c[0], g, self.span.threads)
        self.rows.affine(z, &self.zeros[0], miss, self.span.threads)
        cdef Py_ssize_t i
        for i in range(self.rows.m):
            if y[i] > 0 or (y[i] == 0 and miss[i] < self.lower[i]):
                miss[i] -= self.lower[i]
            elif y[i] < 0 or miss[i] > self.upper[i]:
                miss[i] -= self.upper[i]
            else:
                miss[i] = 0
        return 0

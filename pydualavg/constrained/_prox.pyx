"""The prox map of a simple set cut by linear constraints, through the dual of those constraints."""

cimport cython
from libc.math cimport INFINITY, fabs

from pydualavg._core cimport Prox, to_array
from pydualavg._cpu.vectors cimport Span, combine, inner, inner_from, largest_size, scale
from pydualavg.constrained._small_qp cimport SmallQP

import numpy as np

cdef double ACCURACY = 1e-12  # of a row, relative to the size of x
cdef double PROBE = 1e-6  # the step of a finite difference, likewise

cdef enum:
    MOST_CUTTING_ROUNDS = 200


@cython.final
cdef class ConstrainedProx(Prox):
    """The base set with rows C x <= c, of unit length. The first `equalities` of them hold with equality.

    For multipliers w the best point is x(w) = π_β(s - C'w) of the base set. The dual function is convex
    and smooth, with gradient c - C x(w). Newton's method minimises it, from the last call's w, with a
    Hessian from differences of the base's prox map: so any base will do.

    `separate(x)`, if given, may then rewrite rows that have no weight, to cut x off, and say that it did.
    """

    cdef Prox base
    cdef SmallQP qp
    cdef object separate
    cdef Py_ssize_t equalities
    cdef public double radius
    cdef double beta
    cdef bint projecting
    cdef double[:, ::1] C
    cdef double[::1] c, w, given, shifted, trial, point, direction
    cdef Py_ssize_t[::1] working

    def __init__(self, Prox base, C, c, w, equalities, radius, separate):
        super().__init__(base.x0, base.span.threads)
        self.base, self.C, self.c, self.w, self.equalities = base, C, c, w, equalities
        self.radius, self.separate = radius, separate
        self.needs_gil = base.needs_gil or separate is not None
        self.qp, self.working = SmallQP(len(c)), np.empty(len(c), np.intp)
        self.given, self.shifted, self.trial, self.point, self.direction = np.empty((5, self.span.n))

    cdef int project(self, const double* z, double* x) except -1 nogil:
        self.projecting, self.beta = True, 1
        return self.solve(z, x)

    cdef int prox(self, const double* s, double beta, double* x) except -1 nogil:
        self.projecting, self.beta = False, beta
        return self.solve(s, x)

    cdef double dual_norm(self, const double* s) except -1 nogil:
        return self.base.dual_norm(s)

    cdef int solve(self, const double* s, double* x) except -1 nogil:
        cdef Py_ssize_t _round
        scale(self.span, 1, s, &self.given[0])
        for _round in range(MOST_CUTTING_ROUNDS):
            self.minimize_dual(x)
            if self.separate is None:
                break
            with gil:
                if not self.separate(to_array(x, self.span.n)):
                    break
        return 0

    cdef int base_point(self, double length, const double* direction, double* x) except -1 nogil:
        """The base's answer to s - C'w - length direction."""
        combine(self.span, &self.shifted[0], -length, direction, &self.trial[0])
        if self.projecting:
            return self.base.project(&self.trial[0], x)
        return self.base.prox(&self.trial[0], self.beta, x)

    cdef int minimize_dual(self, double* x) except -1 nogil:
        cdef double* shifted = &self.shifted[0]
        cdef Py_ssize_t i, count, _step
        cdef double size, noise, length
        scale(self.span, 1, &self.given[0], shifted)
        for i in range(self.c.shape[0]):
            if self.w[i]:
                combine(self.span, shifted, -self.w[i], &self.C[i, 0], shifted)
        self.base_point(0, shifted, x)
        for _step in range(50 + 10 * self.c.shape[0]):
            size = max(largest_size(self.span, x), 1e-3 * self.radius)
            noise = 1e-16 * largest_size(self.span, shifted) / self.beta
            count = self.choose_rows(x, ACCURACY * size + noise)
            if count == 0 or not self.newton_direction(x, count, PROBE * size + 1e4 * noise):
                break
            length = self.line_search(x, count)
            if length == 0:
                break
            for i in range(count):
                self.w[self.working[i]] += length * self.beta * self.qp.d[i]
                if self.working[i] >= self.equalities and length * self.qp.d[i] <= self.qp.lower[i]:
                    self.w[self.working[i]] = 0
            # Moving the vector keeps digits that recomputing it from w would lose.
            combine(self.span, shifted, -length, &self.direction[0], shifted)
            self.base_point(0, shifted, x)
        for i in range(self.equalities, self.c.shape[0]):
            self.w[i] = max(self.w[i], 0.0)
        return 0

    cdef Py_ssize_t choose_rows(self, const double* x, double tolerance) noexcept nogil:
        """List the rows that are held or violated, and count them. The count is 0 if x is the answer."""
        cdef Py_ssize_t i, count = 0
        cdef double slack, worst = 0
        for i in range(self.c.shape[0]):
            slack = self.c[i] - inner(self.span, &self.C[i, 0], x)
            if i < self.equalities or self.w[i] > 0 or slack < 0:
                self.working[count], self.qp.slope[count] = i, slack
                self.qp.lower[count] = -INFINITY if i < self.equalities else min(-self.w[i] / self.beta, 0.0)
                worst = max(worst, fabs(slack))
                count += 1
        return count if worst > tolerance else 0

    cdef int newton_direction(self, const double* x, Py_ssize_t count, double probe) except -1 nogil:
        """Find the step d in w/β, and β C'd. Returns 0 if there is none."""
        cdef Py_ssize_t i, j
        cdef double entry, ridge = 1e-14
        for i in range(count):
            self.base_point(probe * self.beta, &self.C[self.working[i], 0], &self.point[0])
            for j in range(count):
                entry = inner_from(self.span, &self.C[self.working[j], 0], x, &self.point[0])
                self.qp.hessian[i, j] = entry / probe
            ridge = max(ridge, 1e-11 * self.qp.hessian[i, i])
        for i in range(count):
            for j in range(i):
                entry = (self.qp.hessian[i, j] + self.qp.hessian[j, i]) / 2
                self.qp.hessian[i, j] = self.qp.hessian[j, i] = entry
        while not self.qp.solve(count, ridge):
            ridge *= 30
            if not ridge < 1e30:
                return 0
        self.direction[:] = 0
        for i in range(count):
            entry = self.beta * self.qp.d[i]
            combine(self.span, &self.direction[0], entry, &self.C[self.working[i], 0], &self.direction[0])
        return 1

    cdef double line_search(self, const double* x, Py_ssize_t count) except -1 nogil:
        """The length in [0, 1] at which the dual stops falling, by secants and bisections in turn."""
        cdef double first = inner(Span(count, 1), &self.qp.slope[0], &self.qp.d[0])
        if not first < 0:
            return 0
        cdef double rate, length = 1, low = 0, high = 1, low_rate = first, high_rate = 0
        cdef int trial
        for trial in range(200):
            self.base_point(length, &self.direction[0], &self.point[0])
            rate = first + inner_from(self.span, &self.direction[0], x, &self.point[0]) / self.beta
            if fabs(rate) <= -1e-2 * first or (trial == 0 and rate < 0):
                return length
            if rate < 0:
                low, low_rate = length, rate
            else:
                high, high_rate = length, rate
            length = (low + high) / 2 if trial % 2 else low + (high - low) * low_rate / (low_rate - high_rate)
        return low

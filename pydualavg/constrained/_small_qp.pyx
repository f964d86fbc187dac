"""A small dense quadratic program with lower bounds."""

cimport cython
from libc.math cimport sqrt

from pydualavg._cpu.vectors cimport Span, combine, inner

import numpy as np


@cython.final
cdef class SmallQP:
    """Minimises slope'd + d'Hd/2 over d >= lower, where lower <= 0, by an active set.

    The caller fills in the first m entries of `hessian`, `slope` and `lower`, and reads `d`.
    """

    def __init__(self, capacity):
        self.hessian, self.factor = np.zeros((2, capacity, capacity))
        self.slope, self.lower, self.d, self.move = np.zeros((4, capacity))
        self.free = np.zeros(capacity, np.intp)

    cdef bint solve(self, Py_ssize_t m, double ridge) noexcept nogil:
        """Solve with H + ridge I. False if that is not positive definite."""
        cdef Py_ssize_t i, blocking, count = 0, _pivot
        cdef double length, room
        for i in range(m):
            self.d[i] = 0
            if self.lower[i] < 0:
                self.free[count] = i
                count += 1
        for _pivot in range(4 * m + 4):
            if not self.newton_move(m, count, ridge):
                return False
            length, blocking = 1, -1
            for i in range(count):
                room = self.lower[self.free[i]] - self.d[self.free[i]]
                if length * self.move[i] < min(room, 0.0):
                    length, blocking = max(room / self.move[i], 0.0), i
            for i in range(count):
                self.d[self.free[i]] += length * self.move[i]
            if blocking >= 0:
                self.d[self.free[blocking]] = self.lower[self.free[blocking]]
                count -= 1
                self.free[blocking] = self.free[count]
                continue
            i = self.steepest_held(m, count, ridge)
            if i < 0:
                break
            self.free[count] = i
            count += 1
        return True

    cdef double gradient(self, Py_ssize_t i, Py_ssize_t m, double ridge) noexcept nogil:
        return self.slope[i] + ridge * self.d[i] + inner(Span(m, 1), &self.hessian[i, 0], &self.d[0])

    cdef Py_ssize_t steepest_held(self, Py_ssize_t m, Py_ssize_t count, double ridge) noexcept nogil:
        """The entry outside the free set that most wants to leave its bound, or -1."""
        cdef Py_ssize_t i, best = -1
        cdef double steepest = 0
        for i in range(m):
            self.move[i] = self.gradient(i, m, ridge)
        for i in range(count):
            self.move[self.free[i]] = 0
        for i in range(m):
            if self.move[i] < steepest:
                best, steepest = i, self.move[i]
        return best

    cdef bint newton_move(self, Py_ssize_t m, Py_ssize_t count, double ridge) noexcept nogil:
        """The move of the free entries to their unconstrained minimum, by Cholesky's factor."""
        cdef Py_ssize_t i, j
        cdef double entry
        for i in range(count):
            for j in range(i + 1):
                entry = self.hessian[self.free[i], self.free[j]]
                entry -= inner(Span(j, 1), &self.factor[i, 0], &self.factor[j, 0])
                if j < i:
                    self.factor[i, j] = entry / self.factor[j, j]
                elif entry + ridge > ridge / 2:
                    self.factor[i, i] = sqrt(entry + ridge)
                else:
                    return False
            entry = inner(Span(i, 1), &self.factor[i, 0], &self.move[0])
            self.move[i] = -(self.gradient(self.free[i], m, ridge) + entry) / self.factor[i, i]
        for i in range(count - 1, -1, -1):
            self.move[i] /= self.factor[i, i]
            combine(Span(i, 1), &self.move[0], -self.move[i], &self.factor[i, 0], &self.move[0])
        return True

"""The quadratic program that weighs the cuts of `Bundle`."""

cimport cython
from libc.math cimport fabs, hypot, sqrt
from libc.string cimport memcpy, memmove, memset

from pydualavg._cpu.vectors cimport Span, combine, inner

import numpy as np

cdef double ACCURACY = 1e-3  # of the slopes, relative to their mean


cdef inline double dot(Py_ssize_t n, const double* a, const double* b) noexcept nogil:
    return inner(Span(n, 1), a, b)


cdef inline void add(Py_ssize_t n, double factor, const double* a, double* out) noexcept nogil:
    combine(Span(n, 1), out, factor, a, out)


cdef inline void rotate(Py_ssize_t n, double cos, double sin, double* a, double* b) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        a[i], b[i] = cos * a[i] + sin * b[i], cos * b[i] - sin * a[i]


cdef class SimplexQP:
    """Minimises r'd + d'Hd/2 with α + d on the simplex, by an active set. H = M + diag(ridge), M given whole.

    It keeps R, with R'R = H + κ11' on the active entries, from one solve to the next. κ changes nothing on
    the simplex, but makes that matrix definite. Where the caller changes a row of M, it must `forget` it.
    """

    cdef const double[:, ::1] matrix
    cdef const double[::1] ridge
    cdef double[:, ::1] R
    cdef double[::1] slope, move, balance
    cdef Py_ssize_t[::1] active
    cdef unsigned char[::1] is_active
    cdef Py_ssize_t m, count
    cdef readonly double kappa

    def __init__(self, Py_ssize_t capacity):
        self.R = np.empty((capacity, capacity))
        self.slope, self.move, self.balance = np.empty((3, capacity))
        self.active, self.is_active = np.empty(capacity, np.intp), np.zeros(capacity, np.uint8)

    def reset(self, double kappa):
        """Forget every row."""
        self.kappa, self.count = kappa, 0
        self.is_active[:] = False

    def forget(self, Py_ssize_t i):
        cdef Py_ssize_t place
        for place in range(self.count):
            if self.active[place] == i:
                self.remove(place)
                break

    def solve(self, matrix, ridge, const double[::1] r, const double[::1] alpha):
        """The step d. Only the first len(r) rows of `matrix` are read."""
        self.m, self.ridge = r.shape[0], ridge
        self.adopt(matrix)
        cdef double[::1] d = np.zeros(self.m)
        cdef Py_ssize_t i, _pivot
        with nogil:
            memcpy(&self.slope[0], &r[0], self.m * sizeof(double))
            for i in range(self.count - 1, -1, -1):
                if alpha[self.active[i]] == 0:
                    self.remove(i)
            for i in range(self.m):
                if alpha[i] > 0 and not self.is_active[i]:
                    self.insert(i)
            for _pivot in range(3 * self.m):
                if self.descend(&alpha[0], &d[0]) and not self.admit(&alpha[0], &d[0]):
                    break
        return np.asarray(d)

    cdef bint descend(self, const double* alpha, double* d) noexcept nogil:
        """Move to the minimum over the active entries. False if one reaches zero first, and leaves."""
        cdef double* move = &self.move[0]
        cdef double* balance = &self.balance[0]
        cdef double level = self.level(alpha, d), length = 1, weight
        cdef Py_ssize_t place, i, leaving = -1, count = self.count
        for place in range(count):
            move[place], balance[place] = level - self.slope[self.active[place]], 1
        self.forward(move)
        self.forward(balance)
        add(count, -dot(count, move, balance) / dot(count, balance, balance), balance, move)  # sum 0
        self.backward(move)
        for place in range(count if count > 1 else 0):
            i = self.active[place]
            weight = max(alpha[i] + d[i], 0.0)
            if weight + length * move[place] < 0:
                length, leaving = weight / -move[place], place
        for place in range(count):
            i = self.active[place]
            move[place] *= length
            d[i] += move[place]
            self.slope[i] += self.ridge[i] * move[place]
        self.add_curvature()
        if leaving >= 0:
            d[self.active[leaving]] = -alpha[self.active[leaving]]
            self.remove(leaving)
        return leaving < 0

    cdef bint admit(self, const double* alpha, const double* d) noexcept nogil:
        """Activate the entry of least slope, if that is worth it."""
        cdef double level = self.level(alpha, d)
        cdef Py_ssize_t i, best = 0
        for i in range(self.m):
            if self.slope[i] < self.slope[best]:
                best = i
        if self.is_active[best] or not self.slope[best] < level - ACCURACY * fabs(level):
            return False
        self.insert(best)
        return True

    cdef double level(self, const double* alpha, const double* d) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t place, i
        for place in range(self.count):
            i = self.active[place]
            total += (alpha[i] + d[i]) * self.slope[i]
        return total

    cdef void forward(self, double* b) noexcept nogil:
        """Solve R'y = b in place."""
        cdef Py_ssize_t i
        for i in range(self.count):
            b[i] /= self.R[i, i]
            add(self.count - i - 1, -b[i], &self.R[i, i] + 1, b + i + 1)

    cdef void backward(self, double* b) noexcept nogil:
        """Solve Ry = b in place."""
        cdef Py_ssize_t i
        for i in range(self.count - 1, -1, -1):
            b[i] = (b[i] - dot(self.count - i - 1, &self.R[i, i] + 1, b + i + 1)) / self.R[i, i]

    cdef void insert(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t place
        self.R[self.count, self.count] = self.new_column(i, &self.move[0])
        for place in range(self.count):
            self.R[place, self.count] = self.move[place]
        self.active[self.count], self.is_active[i] = i, True
        self.count += 1

    cdef void remove(self, Py_ssize_t place) noexcept nogil:
        """Drop a column of R, and make it triangular again by Givens rotations."""
        cdef Py_ssize_t i, first
        cdef double size, cos, sin
        self.is_active[self.active[place]] = False
        self.count -= 1
        for i in range(self.count + 1):
            first = max(place, i - 1)
            memmove(&self.R[i, first], &self.R[i, first] + 1, (self.count - first) * sizeof(double))
        for i in range(place, self.count):
            self.active[i] = self.active[i + 1]
            size = hypot(self.R[i, i], self.R[i + 1, i])
            cos, sin = self.R[i, i] / size, self.R[i + 1, i] / size
            rotate(self.count - i, cos, sin, &self.R[i, i], &self.R[i + 1, i])
            self.follow_rotation(i, cos, sin)

    cdef int adopt(self, matrix) except -1:
        self.matrix = matrix
        return 0

    cdef double new_column(self, Py_ssize_t i, double* column) noexcept nogil:
        """Fill in the column that entry i adds to R, and return its diagonal."""
        cdef Py_ssize_t place
        for place in range(self.count):
            column[place] = self.matrix[i, self.active[place]] + self.kappa
        self.forward(column)
        cdef double rest = self.matrix[i, i] + self.kappa - dot(self.count, column, column)
        return sqrt(fabs(rest + self.ridge[i] / 2) + self.ridge[i] / 2)  # rounding may make `rest` negative

    cdef void add_curvature(self) noexcept nogil:
        """slope += M move"""
        cdef Py_ssize_t place
        for place in range(self.count):
            add(self.m, self.move[place], &self.matrix[self.active[place], 0], &self.slope[0])

    cdef void follow_rotation(self, Py_ssize_t i, double cos, double sin) noexcept nogil:
        pass


@cython.final
cdef class RootedSimplexQP(SimplexQP):
    """The same for M = TT', given T. It factors [T, √κ, √ridge]' as QR, which keeps twice the digits."""

    cdef double[:, ::1] Q
    cdef double[::1] image
    cdef Py_ssize_t width

    cdef int adopt(self, matrix) except -1:
        self.matrix = matrix
        cdef Py_ssize_t width = self.matrix.shape[1] + 1 + self.R.shape[0]
        if width != self.width:
            self.reset(self.kappa)
            self.Q, self.image, self.width = np.empty((self.R.shape[0], width)), np.empty(width), width
        return 0

    cdef double new_column(self, Py_ssize_t i, double* column) noexcept nogil:
        cdef double* q = &self.Q[self.count, 0]
        cdef Py_ssize_t place, _again, n = self.matrix.shape[1]
        cdef double share
        memset(q, 0, self.width * sizeof(double))
        memset(column, 0, self.count * sizeof(double))
        memcpy(q, &self.matrix[i, 0], n * sizeof(double))
        q[n], q[n + 1 + i] = sqrt(self.kappa), sqrt(self.ridge[i])
        for _again in range(2):  # Gram-Schmidt is accurate when done twice
            for place in range(self.count):
                share = dot(self.width, &self.Q[place, 0], q)
                add(self.width, -share, &self.Q[place, 0], q)
                column[place] += share
        cdef double size = sqrt(dot(self.width, q, q))
        for place in range(self.width):
            q[place] /= size
        return size

    cdef void add_curvature(self) noexcept nogil:
        cdef Py_ssize_t i, n = self.matrix.shape[1]
        memset(&self.image[0], 0, n * sizeof(double))
        for i in range(self.count):
            add(n, self.move[i], &self.matrix[self.active[i], 0], &self.image[0])
        for i in range(self.m):
            self.slope[i] += dot(n, &self.matrix[i, 0], &self.image[0])

    cdef void follow_rotation(self, Py_ssize_t i, double cos, double sin) noexcept nogil:
        rotate(self.width, cos, sin, &self.Q[i, 0], &self.Q[i + 1, 0])

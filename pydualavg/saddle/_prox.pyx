"""Weighted prox maps of the terms that tie their coordinates together, in double precision."""

cimport cython
from libc.math cimport INFINITY, copysign, fabs, sqrt

import numpy as np

cdef enum Shape:
    BOX, SIMPLEX, BALL, L1_BALL

SHAPES = {"box": BOX, "simplex": SIMPLEX, "ball": BALL, "l1_ball": L1_BALL}

cdef enum:
    MOST_NEWTON_STEPS = 200


cdef class WeightedProx:
    """The prox map of a term without its linear part. A fault in the user's code waits in `error`."""

    cdef void apply(self, double* z, const double* steps, double factor) noexcept nogil:
        """Replace z by its image, where coordinate j has the step factor * steps[j]."""

    def __call__(self, point, const double[::1] steps):
        cdef double[::1] z = np.array(point, float)
        self.apply(&z[0], &steps[0], 1)
        return np.asarray(z)

    def simplices(self):
        """The slices of coordinates whose sum is fixed."""
        return []


@cython.final
cdef class PythonProx(WeightedProx):
    """`function(point, steps)`, on vectors of `size`."""

    cdef object function
    cdef Py_ssize_t size

    def __init__(self, function, Py_ssize_t size):
        self.function, self.size = function, size

    cdef void apply(self, double* z, const double* steps, double factor) noexcept nogil:
        with gil:
            try:
                point = np.asarray(<double[:self.size]>z)
                scaled = factor * np.asarray(<double[:self.size]><double*>steps)
                point[:] = self.function(point.copy(), scaled)
            except BaseException as error:
                self.error = self.error or error

    def restricted(self, members, resting):
        """Of the sorted `members`, while the others stay at `resting` with steps of 0."""

        def function(point, steps):
            whole, all_steps = resting.copy(), np.zeros(len(resting))
            whole[members], all_steps[members] = point, steps
            return self.function(whole, all_steps)[members]

        return PythonProx(function, len(members))


@cython.final
cdef class Projection(WeightedProx):
    """Onto a product of blocks, each given as (shape, end, radius).

    A ball's centre is its `lower`, and a simplex adds up to its radius.
    """

    cdef list blocks
    cdef Py_ssize_t[::1] shapes, ends
    cdef const double[::1] lower, upper
    cdef double[::1] radii, spare
    cdef double[::1] levels  # the multiplier of each block's last projection, where the next one starts

    def __init__(self, blocks, lower, upper):
        shapes, ends, radii = zip(*blocks)
        self.blocks, self.lower, self.upper = blocks, lower, upper
        self.shapes, self.ends = np.array([SHAPES[s] for s in shapes], np.intp), np.array(ends, np.intp)
        self.radii, self.levels = np.array(radii, float), np.zeros(len(blocks))
        self.spare = np.empty(len(lower))

    def restricted(self, members, resting):
        """Of the sorted `members`. The others rest at 0 in a simplex, and at the centre of a ball."""
        blocks = [(shape, members.searchsorted(end), radius) for shape, end, radius in self.blocks]
        return Projection(blocks, np.take(self.lower, members), np.take(self.upper, members))

    def simplices(self):
        firsts = [0] + list(self.ends)
        return [slice(firsts[k], firsts[k + 1]) for k in range(len(self.blocks)) if self.shapes[k] == SIMPLEX]

    cdef void apply(self, double* point, const double* steps, double factor) noexcept nogil:
        cdef Py_ssize_t first = 0, block, n, i
        cdef double* z
        cdef const double* t
        cdef const double* low
        for block in range(self.ends.shape[0]):
            n = self.ends[block] - first
            z, t, low = point + first, steps + first, &self.lower[0] + first
            if self.shapes[block] == SIMPLEX:
                onto_simplex(n, z, t, self.radii[block], &self.levels[block])
            elif self.shapes[block] == BOX or self.radii[block] == 0:
                for i in range(n):
                    z[i] = min(max(z[i], low[i]), self.upper[first + i])
            elif self.shapes[block] == BALL:
                onto_ball(n, z, t, low, self.radii[block])
            else:
                onto_l1_ball(n, z, t, low, self.radii[block], &self.levels[block], &self.spare[0])
            first += n


cdef void onto_simplex(Py_ssize_t n, double* z, const double* t, double total, double* last) noexcept nogil:
    """z = max(z - level t, 0), adding up to `total`.

    The sum is convex in the level, so Newton's method from the last level only rises after its first step,
    and ends when the support repeats: in two or three passes, as a rule.
    """
    cdef double level = last[0], mass, rate, inside
    cdef Py_ssize_t count, before = -1, attempt, i
    for attempt in range(MOST_NEWTON_STEPS):
        mass, rate, count = 0, 0, 0
        for i in range(n):
            inside = z[i] > level * t[i]
            mass, rate, count = mass + inside * z[i], rate + inside * t[i], count + (z[i] > level * t[i])
        if count == before or (attempt > 1 and not 0 < count < before):
            break
        level, before = (mass - total) / rate if count else -INFINITY, count
    last[0] = level
    for i in range(n):
        z[i] = max(z[i] - level * t[i], 0.0)


cdef void onto_l1_ball(
    Py_ssize_t n, double* z, const double* t, const double* center, double radius, double* last, double* sizes
) noexcept nogil:
    cdef double length = 0
    for i in range(n):
        sizes[i] = fabs(z[i] - center[i])
        length += sizes[i]
    if length > radius:
        onto_simplex(n, sizes, t, radius, last)
        for i in range(n):
            z[i] = center[i] + copysign(sizes[i], z[i] - center[i])


cdef void onto_ball(
    Py_ssize_t n, double* z, const double* t, const double* center, double radius
) noexcept nogil:
    """z - center shrinks by 1 + level t. Newton's method on 1 / length rises to the level from 0."""
    cdef double level = 0, squares, rate, shrink, square
    for _ in range(MOST_NEWTON_STEPS):
        squares = rate = 0
        for i in range(n):
            shrink = 1 / (1 + level * t[i])
            square = (shrink * (z[i] - center[i])) ** 2
            squares, rate = squares + square, rate + square * shrink * t[i]
        if not sqrt(squares) > radius * (1 + 1e-14):
            break
        level += (sqrt(squares) / radius - 1) * squares / rate
    if level:
        for i in range(n):
            z[i] = center[i] + (z[i] - center[i]) / (1 + level * t[i])

"""Running centres of a stream of rows and targets. They depend on the rows alone, not on the batches."""

cimport cython
from libc.math cimport fabs
from libc.string cimport memcpy

import numpy as np

cdef double CLIP = 8  # a deviation counts as at most this many scales


cdef double lower_median(double* values, Py_ssize_t size) noexcept nogil:
    """It sorts the few values."""
    cdef Py_ssize_t i, j
    for i in range(1, size):
        j = i
        while j and values[j - 1] > values[j]:
            values[j - 1], values[j] = values[j], values[j - 1]
            j -= 1
    return values[(size - 1) // 2] if size else 0


cdef void read_target(Targets* targets, double b, long long k, bint centred) noexcept nogil:
    """Take in target k, from 1. The centre stays as it is unless `centred`, and after the warm-up.

    The scale is that of the deviations other than 0: at first their median, then their clipped mean.
    """
    cdef double deviations[WARM_UP]
    cdef double deviation = fabs(b - targets.centre)
    cdef Py_ssize_t i
    if k <= WARM_UP:
        targets.first[k - 1] = b
        if centred:
            targets.centre = lower_median(targets.first, k)
        targets.count = 0
        for i in range(k):
            deviations[targets.count] = fabs(targets.first[i] - targets.centre)
            targets.count += targets.first[i] != targets.centre
        targets.scale = lower_median(deviations, targets.count)
    elif deviation:
        targets.count += 1
        targets.scale += (min(deviation, CLIP * targets.scale or deviation) - targets.scale) / targets.count


@cython.final
cdef class Columns:
    """Centres the columns that have had no zero so far, so that a sparse row stays as sparse.

    A centre starts at the first row. After 2, 4, 8, ... rows it moves to their mean.
    """

    def __init__(self, Py_ssize_t width):
        self.columns, self.moved_columns = np.empty((2, width), np.int32)
        self.centres, self.sums, self.moves, self.centred = np.empty((4, width))

    cdef void read(
        self, Py_ssize_t size, const double* values, const int32_t* columns, long long k
    ) noexcept nogil:
        """Put row k, from 1, into `centred`. On the way, `moved` centres have made their `moves`."""
        cdef Py_ssize_t entry, slot, kept = 0
        self.moved = 0
        for entry in range(size if k == 1 else 0):
            self.columns[entry], self.centres[entry], self.sums[entry] = columns[entry], 0, 0
            self.size += 1
        memcpy(&self.centred[0], values, size * sizeof(double))
        entry = 0
        for slot in range(self.size):
            while entry < size and columns[entry] < self.columns[slot]:
                entry += 1
            if entry == size or columns[entry] != self.columns[slot] or not values[entry]:
                self.move(slot, 0)
                continue
            self.sums[slot] += values[entry] - self.centres[slot]
            if k & (k - 1) == 0:
                self.move(slot, self.centres[slot] + self.sums[slot] / k)
            self.centred[entry] -= self.centres[slot]
            self.columns[kept] = self.columns[slot]
            self.centres[kept] = self.centres[slot]
            self.sums[kept] = self.sums[slot]
            kept += 1
        self.size = kept

    cdef void move(self, Py_ssize_t slot, double centre) noexcept nogil:
        self.moved_columns[self.moved] = self.columns[slot]
        self.moves[self.moved] = centre - self.centres[slot]
        self.moved += 1
        self.centres[slot], self.sums[slot] = centre, 0

    def arrays(self):
        return np.asarray(self.columns), np.asarray(self.centres), np.asarray(self.sums)

    def state(self):
        """The centred columns, their centres, and their sums since the last move."""
        return [np.array(array[:self.size]) for array in self.arrays()]

    def restore(self, state):
        self.size = len(state[0])
        for array, saved in zip(self.arrays(), state):
            array[:self.size] = saved

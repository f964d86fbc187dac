"""A rank's block as one direction of the whole matrix: fetch the argument, multiply, hand in the sums."""

cimport cython
from cython cimport floating
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from pydualavg.linalg._packed cimport (
    ADD, ENTRIES_A_ROW, EXACT, LARGEST, MAXIMUM, REPLACE, Assembled, Fold, Matrix, item_size, scatter,
)

import numpy as np

ctypedef fused entry:
    float
    double
    int32_t


def pick(entry[::1] target, const entry[::1] source, const int32_t[::1] index):
    """target[:len(index)] = source[index]."""
    with nogil:
        for i in range(index.shape[0]):
            target[i] = source[index[i]]


def merge(floating[::1] target, const floating[::1] source, const int32_t[::1] index, bint largest):
    """Add each source[i] to target[index[i]], in order, or keep the larger of the two."""
    with nogil:
        scatter(&target[0], <floating*>&source[0], &index[0], index.shape[0], MAXIMUM if largest else ADD)


@cython.final
cdef class Exchanged(Assembled):
    """`block` takes a kept vector of the halo `inputs`, and gives one of `outputs`, in `order`.

    If `outputs` is silent, the tiles are the block's own, and each is multiplied just before its step.
    If not, `begin` finishes the product, and the tiles are the owned entries in their own order.
    """

    cdef object inputs, outputs
    cdef bint fetches, hands_in
    cdef double[::1] fetched  # holds floats, unless the fold is EXACT

    def __init__(self, Matrix block, const int32_t[::1] order, inputs, outputs):
        self.block, self.targets = block, order
        self.inputs, self.outputs = inputs, outputs
        self.fetches, self.hands_in = not inputs.silent, not outputs.silent
        self.first_sum, self.rows = outputs.own.start, outputs.own.stop - outputs.own.start
        self.local = not (self.fetches or self.hands_in)
        self.fetched = np.zeros(inputs.size * self.fetches + 1)
        self.sums, self.terms = np.zeros((2, outputs.size * self.hands_in + 1))
        if self.hands_in:
            self.cut_evenly(ENTRIES_A_ROW)
        else:
            self.tiles, self.first_row, self.work_before = block.tiles, block.first_row, block.work_before

    @property
    def work(self):
        return self.block.work

    cdef int assemble(self, Fold fold, const void* x) except -1:
        cdef Py_ssize_t first, last
        dtype = np.float64 if fold == EXACT else np.float32
        if self.fetches:
            first, last = self.inputs.own.start, self.inputs.own.stop
            memcpy(<char*>&self.fetched[0] + first * item_size(fold), x, (last - first) * item_size(fold))
            self.inputs.spread(np.frombuffer(self.fetched, dtype))
        if self.hands_in:
            self.scatter_block(fold, <const void*>&self.fetched[0] if self.fetches else x, REPLACE)
            self.outputs.collect(np.frombuffer(self.sums, dtype), fold == LARGEST)
            if fold == EXACT:
                self.outputs.collect(np.asarray(self.terms))
        return 0

    cdef void apply(self, Fold fold, Py_ssize_t t, const void* x, void* out, double* sizes) noexcept nogil:
        if self.hands_in:
            Assembled.apply(self, fold, t, x, out, sizes)
        else:
            self.block.apply(fold, t, <const void*>&self.fetched[0] if self.fetches else x, out, sizes)

"""A rank's block as one direction of the whole matrix: fetch the argument, multiply, hand in the sums."""

cimport cython
from cython cimport floating
from libc.stdint cimport int32_t, uintptr_t
from libc.string cimport memcpy, memset

from pydualavg._cpu.runtime cimport LANES, run_team
from pydualavg._cpu.sparse cimport TILE_ROWS
from pydualavg.linalg._packed cimport Matrix

import numpy as np

from pydualavg.linalg._packed import ROW_WORK

ctypedef fused entry:
    float
    double
    int32_t

cdef enum Kind:
    PRODUCT, SIZES, LARGEST, EXACT


def pick(entry[::1] target, const entry[::1] source, const int32_t[::1] index):
    """target[:len(index)] = source[index]."""
    with nogil:
        for i in range(index.shape[0]):
            target[i] = source[index[i]]


def merge(floating[::1] target, const floating[::1] source, const int32_t[::1] index, bint largest):
    """Add each source[i] to target[index[i]], in order, or keep the larger of the two."""
    with nogil:
        for i in range(index.shape[0]):
            target[index[i]] = max(target[index[i]], source[i]) if largest else target[index[i]] + source[i]


@cython.final
cdef class Exchanged(Matrix):
    """`block` takes a kept vector of the halo `inputs`, and gives one of `outputs`, in `order`.

    If `outputs` is silent, the tiles are the block's own, and each is multiplied just before its step.
    If not, `begin` finishes the product, and the tiles are the owned entries in their own order.
    """

    cdef Matrix block
    cdef const int32_t[::1] order
    cdef object inputs, outputs
    cdef bint fetches, hands_in
    cdef Kind kind
    cdef const void* argument
    cdef double[::1] fetched, sums, terms  # the first two hold floats, unless the kind is EXACT
    cdef Py_ssize_t first_owned

    def __init__(self, Matrix block, const int32_t[::1] order, inputs, outputs):
        self.block, self.order, self.inputs, self.outputs = block, order, inputs, outputs
        self.fetches, self.hands_in = not inputs.silent, not outputs.silent
        self.first_owned, self.rows = outputs.own.start, outputs.own.stop - outputs.own.start
        self.local = not (self.fetches or self.hands_in)
        self.fetched = np.zeros(inputs.size * self.fetches + 1)
        self.sums, self.terms = np.zeros((2, outputs.size * self.hands_in + 1))
        if self.hands_in:
            self.cut_evenly(ROW_WORK)
        else:
            self.tiles, self.first_row, self.work_before = block.tiles, block.first_row, block.work_before

    @property
    def work(self):
        return self.block.work

    cdef int begin(self, const void* x, bint exact) except -1:
        return self.multiply(x, EXACT if exact else PRODUCT)

    cdef int begin_sizes(self, const float* x, bint largest) except -1:
        return self.multiply(x, LARGEST if largest else SIZES)

    cdef int multiply(self, const void* x, Kind kind) except -1:
        cdef Py_ssize_t width = sizeof(double) if kind == EXACT else sizeof(float), first, last
        dtype = np.float64 if kind == EXACT else np.float32
        self.kind, self.argument = kind, x
        if self.fetches:
            first, last, self.argument = self.inputs.own.start, self.inputs.own.stop, &self.fetched[0]
            memcpy(<char*>self.argument + first * width, x, (last - first) * width)
            self.inputs.spread(np.frombuffer(self.fetched, dtype))
        if self.hands_in:
            with nogil:
                run_team(self.threads, block_worker, <void*>self)
            self.outputs.collect(np.frombuffer(self.sums, dtype), kind == LARGEST)
            if kind == EXACT:
                self.outputs.collect(np.asarray(self.terms))
        return 0

    cdef void multiply_share(self, int member, int team) noexcept nogil:
        cdef double[2 * TILE_ROWS + LANES] space
        cdef double* sums = <double*>(<char*>space + (-<uintptr_t>space) % 64)
        cdef Py_ssize_t tile, first, count
        for tile in range(self.block.first_tile(member, team), self.block.first_tile(member + 1, team)):
            first = self.block.first_row[tile]
            count = min(self.block.first_row[tile + 1], self.block.rows) - first
            if self.kind == EXACT:
                self.block.exact(tile, <const double*>self.argument, sums, sums + TILE_ROWS)
                place(&self.sums[0], sums, &self.order[first], count)
                place(&self.terms[0], sums + TILE_ROWS, &self.order[first], count)
            else:
                self.block_tile(self.kind, tile, <const float*>self.argument, <float*>sums)
                place(<float*>&self.sums[0], <float*>sums, &self.order[first], count)

    cdef inline void block_tile(self, Kind kind, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        if kind == PRODUCT:
            self.block.product(tile, x, out)
        elif kind == SIZES:
            self.block.sizes(tile, x, out)
        else:
            self.block.largest(tile, x, out)

    cdef inline void give(self, Kind kind, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        if self.hands_in:
            self.copy_tile(tile, &self.sums[0], out, sizeof(float))
        else:
            self.block_tile(kind, tile, <const float*>self.argument if self.fetches else x, out)

    cdef void copy_tile(self, Py_ssize_t tile, const void* kept, void* out, Py_ssize_t width) noexcept nogil:
        cdef Py_ssize_t first = self.first_row[tile], padded = self.first_row[tile + 1] - first
        cdef Py_ssize_t count = min(padded, self.rows - first)
        memcpy(out, <const char*>kept + (self.first_owned + first) * width, count * width)
        memset(<char*>out + count * width, 0, (padded - count) * width)

    cdef void product(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        self.give(PRODUCT, tile, x, out)

    cdef void sizes(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        self.give(SIZES, tile, x, out)

    cdef void largest(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        self.give(LARGEST, tile, x, out)

    cdef void exact(self, Py_ssize_t tile, const double* x, double* out, double* sizes) noexcept nogil:
        if self.hands_in:
            self.copy_tile(tile, &self.sums[0], out, sizeof(double))
            self.copy_tile(tile, &self.terms[0], sizes, sizeof(double))
        else:
            self.block.exact(tile, <const double*>self.argument if self.fetches else x, out, sizes)


cdef void block_worker(void* matrix, int member, int team) noexcept nogil:
    (<Exchanged>matrix).multiply_share(member, team)


cdef inline void place(floating* kept, floating* tile, const int32_t* order, Py_ssize_t count) noexcept nogil:
    for i in range(count):
        kept[order[i]] = tile[i]

cimport cython
from cython cimport floating
from libc.stdint cimport int32_t

from pydualavg._cpu.runtime cimport LANES

cdef enum:
    ENTRIES_A_ROW = 3  # a row's own vectors cost about as much as three entries
    PAUSE_ENTRIES = 1 << 20  # set-up calls `pause` after about this many entries


cdef enum Fold:  # which of a matrix's four products is meant
    PRODUCT, SIZES, LARGEST, EXACT


cdef enum Join:  # how a scattered entry meets the one that is there
    REPLACE, ADD, MAXIMUM


cdef inline size_t item_size(Fold fold) noexcept nogil:
    return sizeof(double) if fold == EXACT else sizeof(float)


cdef inline void scatter(
    floating* target, const floating* source, const int32_t* index, Py_ssize_t count, Join join
) noexcept nogil:
    """Join each source[i] to target[index[i]], in order."""
    cdef Py_ssize_t i
    for i in range(count):
        if join == REPLACE:
            target[index[i]] = source[i]
        elif join == ADD:
            target[index[i]] += source[i]
        else:
            target[index[i]] = max(target[index[i]], source[i])


cdef inline Py_ssize_t blocks(Py_ssize_t count) noexcept nogil:
    return (count + LANES - 1) // LANES


cdef class Matrix:
    cdef readonly Py_ssize_t rows, tiles
    cdef readonly bint local
    cdef int threads  # that `begin` may use
    cdef Py_ssize_t[::1] first_row, work_before

    cdef int begin(self, const void* x, bint exact) except -1
    cdef int begin_sizes(self, const float* x, bint largest) except -1
    cdef void product(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil
    cdef void sizes(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil
    cdef void largest(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil
    cdef void exact(self, Py_ssize_t tile, const double* x, double* out, double* sizes) noexcept nogil
    cdef void apply(self, Fold fold, Py_ssize_t t, const void* x, void* out, double* sizes) noexcept nogil
    cdef int cut_evenly(self, Py_ssize_t row_work) except -1
    cdef Py_ssize_t first_tile(self, int rank, int size) noexcept nogil


@cython.final
cdef class Called(Matrix):
    cdef object function
    cdef Py_ssize_t columns
    cdef double[::1] whole


cdef class Assembled(Matrix):
    cdef double[::1] sums, terms  # `sums` holds floats, unless the fold is EXACT
    cdef Py_ssize_t first_sum  # the place of row 0 in them
    cdef Matrix block
    cdef const int32_t[::1] targets
    cdef const void* argument
    cdef Fold fold
    cdef Join join

    cdef int assemble(self, Fold fold, const void* x) except -1
    cdef void scatter_block(self, Fold fold, const void* x, Join join) noexcept
    cdef void scatter_share(self, int rank, int size) noexcept nogil
    cdef void copy_tile(self, Py_ssize_t tile, const void* kept, void* out, size_t item) noexcept nogil

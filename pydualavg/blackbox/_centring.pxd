cimport cython
from libc.stdint cimport int32_t

cdef enum:
    WARM_UP = 16  # targets whose medians start the estimates

ctypedef struct Targets:
    double centre
    double scale
    long long count  # of the targets behind `scale`
    double first[WARM_UP]

cdef void read_target(Targets* targets, double b, long long k, bint centred) noexcept nogil


@cython.final
cdef class Columns:
    cdef Py_ssize_t size, moved
    cdef int32_t[::1] columns, moved_columns
    cdef double[::1] centres, sums, moves, centred

    cdef void read(
        self, Py_ssize_t size, const double* values, const int32_t* columns, long long k
    ) noexcept nogil
    cdef void move(self, Py_ssize_t slot, double centre) noexcept nogil

cimport cython

from pydualavg.oracles._losses cimport Loss
from pydualavg.oracles._rows cimport Rows


@cython.final
cdef class Samples:
    cdef Rows rows
    cdef Loss loss
    cdef const double[::1] b, weights
    cdef double l1, l2
    cdef bint intercept, labelled

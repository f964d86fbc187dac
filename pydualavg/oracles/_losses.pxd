cdef class Loss:
    cdef double quantile

    cdef double value(self, double z, double b) noexcept nogil
    cdef double slope(self, double z, double b) noexcept nogil

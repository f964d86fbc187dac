cdef class WeightedProx:
    cdef public object error

    cdef void apply(self, double* z, const double* steps, double factor) noexcept nogil

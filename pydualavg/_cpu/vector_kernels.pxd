cdef extern from "kernels_api.h" nogil:
    ctypedef struct Operands:
        double* out
        const double* a
        const double* b
        const double* c
        const double* d
        double p
        double q

    ctypedef double (*Sweep)(const Operands* operands, Py_ssize_t begin, Py_ssize_t end) noexcept nogil

    ctypedef struct VectorKernels:
        double (*dot)(Py_ssize_t n, const double* a, const double* b) noexcept nogil
        Sweep inner
        Sweep inner_from
        Sweep largest
        Sweep largest_size
        Sweep scale
        Sweep combine
        Sweep combine_within
        Sweep excess
        Sweep exponentials

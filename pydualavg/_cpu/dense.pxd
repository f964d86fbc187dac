cdef extern from "kernels_api.h" nogil:
    ctypedef struct DenseKernels:
        double (*dot)(Py_ssize_t n, const double* a, const double* b) noexcept nogil

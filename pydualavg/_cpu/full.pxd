cdef extern from "kernels_api.h" nogil:
    ctypedef struct Full:
        const void* data
        Py_ssize_t lines, length
        int wide, along
        double shift, scale

    ctypedef struct FullKernels:
        void (*product)(const Full*, Py_ssize_t, Py_ssize_t, const float*, float*) noexcept nogil
        void (*sizes)(const Full*, Py_ssize_t, Py_ssize_t, const float*, float*) noexcept nogil
        void (*largest)(const Full*, Py_ssize_t, Py_ssize_t, const float*, float*) noexcept nogil
        void (*exact)(const Full*, Py_ssize_t, Py_ssize_t, const double*, double*) noexcept nogil

cdef extern from "kernels_api.h" nogil:
    ctypedef struct Array:
        const void* data
        Py_ssize_t lines, length
        int wide, along
        double shift, scale

    ctypedef struct DenseProducts:
        void (*product)(const Array*, Py_ssize_t, Py_ssize_t, const float*, float*) noexcept nogil
        void (*sizes)(const Array*, Py_ssize_t, Py_ssize_t, const float*, float*) noexcept nogil
        void (*largest)(const Array*, Py_ssize_t, Py_ssize_t, const float*, float*) noexcept nogil
        void (*exact)(const Array*, Py_ssize_t, Py_ssize_t, const double*, double*) noexcept nogil

cdef extern from "kernels_api.h" nogil:
    enum:
        COUPLING
        FIRST_MAXIMUM
        SUMS

    ctypedef struct Stream:
        const double* at
        Py_ssize_t stride

    ctypedef struct Span:
        Py_ssize_t count
        Stream cost, lower, upper
        double* lead
        double* anchor
        double* step
        double* point
        double* move
        double* far
        double* weight
        double* scale
        double* density
        double* least
        double* image
        double* margin

    ctypedef struct Pace:
        double length, before, after
        int keep

    ctypedef struct Follow:
        double gain, rest
        int up, down

    ctypedef struct BoxKernels:
        void (*step)(const Span*, const double*, const Pace*) noexcept nogil
        void (*measure)(const Span*, const double*, double*) noexcept nogil
        void (*price)(const Span*, double*) noexcept nogil

    ctypedef struct SideKernels:
        BoxKernels bounds, ranges
        void (*tally)(const Span*, double*) noexcept nogil
        void (*follow)(const Span*, const Follow*) noexcept nogil
        void (*set_steps)(const Span*, const double*, double, double*) noexcept nogil
        void (*equilibrate)(const Span*, const double*) noexcept nogil

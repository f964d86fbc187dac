from libc.stdint cimport int32_t


cdef extern from "kernels_api.h" nogil:
    enum:
        TILE_ROWS

    ctypedef struct Tile:
        int32_t groups
        int32_t long_rows
        const int32_t* widths

    ctypedef struct SparseKernels:
        size_t (*pack)(Tile*, const int32_t*, const double*, Py_ssize_t, char*) noexcept nogil
        void (*product)(const Tile*, const double*, double*) noexcept nogil
        void (*product_and_terms)(const Tile*, const double*, double*, double*) noexcept nogil
        void (*largest_term)(const Tile*, const double*, double*) noexcept nogil

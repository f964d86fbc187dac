cimport cython
from libc.stdint cimport int32_t, int64_t


@cython.final
cdef class Analysis:
    cdef readonly object order
    cdef readonly int64_t size, entries, row_indices, panel_entries, tallest
    cdef readonly double thin_products, wide_products
    cdef int passes
    cdef const int32_t[::1] indptr, indices
    cdef int32_t[::1] node, position, parent, count, width
    cdef int32_t[:, ::1] scratch

    cdef void build_tree(self) noexcept nogil
    cdef void postorder(self) noexcept nogil
    cdef void count_columns(self) noexcept nogil
    cdef void find_supernodes(self) noexcept nogil
    cdef void sort_by_level(self) noexcept nogil
    cdef void renumber(self, const int32_t *new) noexcept nogil
    cdef void predict(self) noexcept nogil


cdef enum:
    NONE = -1
    WIDEST = 64  # columns of a supernode; it bounds a piece of work, and the part done without BLAS

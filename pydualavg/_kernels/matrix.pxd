cdef class Matrix:
    cdef readonly Py_ssize_t rows, tiles
    cdef readonly bint local
    cdef Py_ssize_t[::1] first_row, work_before

    cdef int begin(self, const double* x) except -1
    cdef void product(self, Py_ssize_t tile, const double* x, double* out) noexcept nogil
    cdef void product_and_terms(
        self, Py_ssize_t tile, const double* x, double* out, double* terms
    ) noexcept nogil
    cdef void largest_term(self, Py_ssize_t tile, const double* x, double* out) noexcept nogil
    cdef Py_ssize_t first_tile(self, int rank, int size) noexcept nogil

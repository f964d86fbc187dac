cimport cython


@cython.final
cdef class SmallQP:
    cdef double[:, ::1] hessian, factor
    cdef double[::1] slope, lower, d, move
    cdef Py_ssize_t[::1] free

    cdef bint solve(self, Py_ssize_t m, double ridge) noexcept nogil
    cdef double gradient(self, Py_ssize_t i, Py_ssize_t m, double ridge) noexcept nogil
    cdef Py_ssize_t steepest_held(self, Py_ssize_t m, Py_ssize_t count, double ridge) noexcept nogil
    cdef bint newton_move(self, Py_ssize_t m, Py_ssize_t count, double ridge) noexcept nogil

@cython.final
cdef class Dense(Matrix):
    """(array - shift) * scale, read in place from a float32 or float64 array in C or Fortran order."""

    cdef object array
    cdef Full full

    def __init__(self, array, double shift, double scale):
        cdef bint along = array.flags.c_contiguous
        lines = array if along else array.T
        if not (lines.flags.c_contiguous and array.dtype in (np.float32, np.float64)):
            raise ValueError("the array must be contiguous, and of float32 or float64")
        self.array, self.rows = array, array.shape[0]
        self.full.data = <const void*><uintptr_t>array.ctypes.data
        self.full.lines, self.full.length = lines.shape
        self.full.wide, self.full.along = array.itemsize == 8, along
        self.full.shift, self.full.scale = shift, scale
        self.local = True
        self.cut_evenly(array.shape[1] + ENTRIES_A_ROW)

    cdef Py_ssize_t end(self, Py_ssize_t tile, void* out, size_t size) noexcept nogil:
        """Where the tile's own rows end. It clears the padding of `out`."""
        cdef Py_ssize_t end = min(self.first_row[tile + 1], self.rows)
        memset(<char*>out + (end - self.first_row[tile]) * size, 0, (self.first_row[tile + 1] - end) * size)
        return end

    cdef void product(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        kernels().full.product(&self.full, self.first_row[tile], self.end(tile, out, sizeof(float)), x, out)

    cdef void sizes(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        kernels().full.sizes(&self.full, self.first_row[tile], self.end(tile, out, sizeof(float)), x, out)

    cdef void largest(self, Py_ssize_t tile, const float* x, float* out) noexcept nogil:
        kernels().full.largest(&self.full, self.first_row[tile], self.end(tile, out, sizeof(float)), x, out)

    cdef void exact(self, Py_ssize_t tile, const double* x, double* out, double* sizes) noexcept nogil:
        kernels().full.exact(&self.full, self.first_row[tile], self.end(tile, out, sizeof(double)), x, out)
        for i in range(self.first_row[tile + 1] - self.first_row[tile]):
            sizes[i] = fabs(out[i])

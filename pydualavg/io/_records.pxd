cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memcmp

from pydualavg.io._scanning cimport Word


@cython.final
cdef class Records:
    cdef bytearray store
    cdef char* data
    cdef Py_ssize_t used, room

    cdef int resize(self, Py_ssize_t room) except -1
    cdef bytearray release(self)

    cdef inline void* append(self, Py_ssize_t size) except NULL:
        if self.used + size > self.room:
            self.resize(self.used + self.used // 2 + size)
        self.used += size
        return self.data + self.used - size


cdef struct Slot:
    uint32_t code
    int32_t position  # from 1; 0 marks a free slot


@cython.final
cdef class Names:
    cdef Records letters  # each name, then a line feed
    cdef Records starts
    cdef Slot* slots
    cdef size_t mask
    cdef int32_t count

    cdef Slot* slot(self, Word word, uint32_t code) noexcept
    cdef int32_t find(self, Word word) noexcept
    cdef int32_t number(self, Word word) except -1
    cdef int append(self, Word word) except -1
    cdef int spread(self, size_t size) except -1

    cdef inline Word name(self, int32_t index) noexcept:
        cdef int64_t* start = <int64_t*>self.starts.data + index
        return Word(<unsigned char*>self.letters.data + start[0], start[1] - start[0] - 1)

    cdef inline bint is_at(self, int32_t index, Word word) noexcept:
        cdef Word known = self.name(index)
        return known.size == word.size and memcmp(known.start, word.start, word.size) == 0

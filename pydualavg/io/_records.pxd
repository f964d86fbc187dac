cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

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


cdef uint64_t SALT


cdef inline uint64_t mix(uint64_t state) noexcept:
    state *= 0x9E3779B97F4A7C15ULL
    return state ^ (state >> 32)


cdef inline uint32_t hash_word(Word word) noexcept:
    cdef uint64_t state = SALT + <uint64_t>word.size, piece = 0
    cdef Py_ssize_t i, whole = word.size & ~7
    for i in range(0, whole, 8):
        memcpy(&piece, word.start + i, 8)
        state = mix(state ^ piece)
    piece = 0
    for i in range(whole, word.size):
        piece = piece << 8 | word.start[i]
    return <uint32_t>mix(mix(state ^ piece))


@cython.final
cdef class Names:
    cdef Records letters  # each name, then a line feed
    cdef Records starts
    cdef Slot* slots
    cdef size_t mask
    cdef int32_t count

    cdef int32_t number(self, Word word) except -1
    cdef int append(self, Word word) except -1
    cdef int spread(self, size_t size) except -1

    cdef inline Word name(self, int32_t index) noexcept:
        cdef int64_t* start = <int64_t*>self.starts.data + index
        return Word(<unsigned char*>self.letters.data + start[0], start[1] - start[0] - 1)

    cdef inline bint is_at(self, int32_t index, Word word) noexcept:
        cdef Word known = self.name(index)
        return known.size == word.size and memcmp(known.start, word.start, word.size) == 0

    cdef inline Slot* slot(self, Word word, uint32_t code) noexcept:
        cdef size_t i = code & self.mask
        while self.slots[i].position:
            if self.slots[i].code == code and self.is_at(self.slots[i].position - 1, word):
                break
            i = (i + 1) & self.mask
        return self.slots + i

    cdef inline int32_t find(self, Word word) noexcept:
        """The number of a name, or -1."""
        return self.slot(word, hash_word(word)).position - 1

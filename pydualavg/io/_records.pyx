"""Growing arrays, and the table of names."""

cimport cython
from cpython.bytearray cimport PyByteArray_AS_STRING
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from pydualavg._errors import FormatError
from pydualavg._inputs import INDEX_LIMIT


cdef extern from "Python.h":
    int PyByteArray_Resize(object array, Py_ssize_t size) except -1


cdef int32_t MOST_NAMES = INDEX_LIMIT


@cython.final
cdef class Records:
    """Bytes that grow at the end. Appending moves them."""

    def __init__(self):
        self.store = bytearray()

    cdef int resize(self, Py_ssize_t room) except -1:
        PyByteArray_Resize(self.store, room)
        self.data, self.room = PyByteArray_AS_STRING(self.store), room
        return 0

    cdef bytearray release(self):
        self.resize(self.used)
        store, self.store = self.store, bytearray()
        self.used = self.room = 0
        return store


# Python's own hash is salted for each process, so no file can be made to collide.
SALT = <uint64_t><int64_t>hash("pydualavg")


@cython.final
cdef class Names:
    """Numbers names in the order of their arrival. A Python dict would need an object for each look-up."""

    def __init__(self):
        self.letters, self.starts = Records(), Records()
        (<int64_t*>self.starts.append(sizeof(int64_t)))[0] = 0
        self.spread(16)

    def __dealloc__(self):
        free(self.slots)

    cdef int32_t number(self, Word word) except -1:
        """The number of a name, which is the next one if the name is new or empty."""
        cdef uint32_t code = hash_word(word)
        cdef Slot* slot = self.slot(word, code)
        if slot.position:
            return slot.position - 1
        self.append(word)
        if word.size:
            slot[0] = Slot(code, self.count)
        if 2 * <size_t>self.count > self.mask:
            self.spread(2 * (self.mask + 1))
        return self.count - 1

    cdef int append(self, Word word) except -1:
        """Give the next number to a name, where `find` does not see it."""
        if self.count == MOST_NAMES:
            raise FormatError(f"the model has more than {MOST_NAMES:,} rows or columns")
        cdef char* copy = <char*>self.letters.append(word.size + 1)
        memcpy(copy, word.start, word.size)
        copy[word.size] = c'\n'
        (<int64_t*>self.starts.append(sizeof(int64_t)))[0] = self.letters.used
        self.count += 1
        return 0

    cdef int spread(self, size_t size) except -1:
        cdef Slot* slots = <Slot*>calloc(size, sizeof(Slot))
        cdef size_t old, new
        if slots == NULL:
            raise MemoryError
        for old in range(self.mask + 1 if self.slots else 0):
            if self.slots[old].position:
                new = self.slots[old].code & (size - 1)
                while slots[new].position:
                    new = (new + 1) & (size - 1)
                slots[new] = self.slots[old]
        free(self.slots)
        self.slots, self.mask = slots, size - 1
        return 0

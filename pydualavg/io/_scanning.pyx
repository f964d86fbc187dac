"""Lines, words and numbers. What runs once a word is inline, in the .pxd."""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.conversion cimport PyOS_string_to_double
from cpython.exc cimport PyErr_CheckSignals

from pydualavg.io.source import decode

cdef str quoted(Word word):
    """The word as a message shows it."""
    word.size = min(word.size, 1000)
    text = decode(b" " + as_bytes(word))[1:]  # behind a blank, nothing is a byte order mark
    return repr(text[:60] + ("..." if len(text) > 60 else ""))


POWERS_OF_TEN[:] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
]


cdef double convert_slowly(Word number) except? -1:
    cdef bytes spare = None
    cdef char[64] short_copy
    cdef char* copy = short_copy
    cdef Py_ssize_t i
    if number.size >= 64:
        spare = PyBytes_FromStringAndSize(NULL, number.size)
        copy = spare
    for i in range(number.size):
        copy[i] = c'e' if number.start[i] | 32 == c'd' else number.start[i]
    copy[number.size] = 0
    return PyOS_string_to_double(copy, NULL, NULL)  # unlike strtod, it ignores the locale


@cython.final
cdef class Lines:
    """Walks over blocks of whole lines. `text` points into `block`."""

    def __init__(self, blocks):
        self.blocks = iter(blocks)
        self.block = b""

    cdef bint next_block(self) except -1:
        PyErr_CheckSignals()
        self.text.size = 0
        block = next(self.blocks, None)
        if block is None:
            return False
        if not block.endswith(b"\n"):
            raise ValueError("a block must end in a line feed")
        self.block, self.offset = block, 0
        self.is_ascii = block.isascii()
        return True

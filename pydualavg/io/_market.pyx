"""Checks the entries of a MatrixMarket file, in one pass."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from pydualavg._errors import FormatError

ctypedef const unsigned char* Text  # it ends in a line feed, which stops every scan


cdef inline bint is_digit(unsigned char letter) noexcept:
    return c'0' <= letter <= c'9'


cdef inline bint is_blank(unsigned char letter) noexcept:
    return letter == c' ' or letter == c'\t'


cdef inline bint ends_field(unsigned char letter) noexcept:
    return is_blank(letter) or letter == c'\n'


cdef inline Text after_blanks(Text at) noexcept:
    while is_blank(at[0]):
        at += 1
    return at


cdef inline Text after_digits(Text at) noexcept:
    while is_digit(at[0]):
        at += 1
    return at


cdef object fault(Text at, str problem, Py_ssize_t line):
    cdef Py_ssize_t size = 0
    while size < 60 and not ends_field(at[size]):
        size += 1
    if size == 0:
        return FormatError("the entry has too few fields", line)
    return FormatError(f"{repr((<const char*>at)[:size])[1:]} {problem}", line)


cdef inline Text read_index(Text start, int64_t size, int32_t* index, Py_ssize_t line) except NULL:
    cdef Text at = start + (start[0] == c'+')
    cdef int64_t value = 0
    while is_digit(at[0]) and value <= size:
        value = 10 * value + (at[0] - c'0')
        at += 1
    if not (1 <= value <= size and ends_field(at[0])):
        raise fault(start, f"is not an index from 1 to {size}", line)
    index[0] = <int32_t>(value - 1)
    return after_blanks(at)


cdef inline Text copy_number(Text start, unsigned char** target, Py_ssize_t line) except NULL:
    """Append the number and a line feed, with no leading plus and with `e` for Fortran's `D`."""
    cdef Text digits = start + (start[0] == c'+' or start[0] == c'-')
    cdef Text at = after_digits(digits)
    cdef Text exponent = NULL
    cdef bint has_point = at[0] == c'.'
    if has_point:
        at = after_digits(at + 1)
    cdef bint sound = at - digits > has_point
    if at[0] | 32 == c'e' or at[0] | 32 == c'd':
        exponent = at
        digits = at + 1 + (at[1] == c'+' or at[1] == c'-')
        at = after_digits(digits)
        sound = sound and at > digits
    if not (sound and ends_field(at[0])):
        raise fault(start, "is not a finite real number", line)

    start += start[0] == c'+'
    memcpy(target[0], start, at - start)
    if exponent != NULL:
        target[0][exponent - start] = c'e'
    target[0][at - start] = c'\n'
    target[0] += at - start + 1
    return after_blanks(at)


def scan(bytes block, Py_ssize_t line, shape, int32_t[:, ::1] indices, bint has_values):
    """Check a block of whole lines, the first of which has the number `line`.

    `indices` gets each entry's row and column, counted from 0. It is None for a dense file.
    Returns the number of entries, their values as plain text, and the number of the next line.
    """
    if not block.endswith(b"\n"):
        raise ValueError("a block must end in a line feed")
    cdef Text at = block
    cdef Text end = at + len(block)
    cdef bytearray values = bytearray(len(block))
    cdef unsigned char* target = values
    cdef int64_t rows = shape[0], columns = shape[1]
    cdef Py_ssize_t count = 0
    while at < end:
        at = after_blanks(at)
        if at[0] == c'%':
            while at[0] != c'\n':
                at += 1
        elif at[0] != c'\n':
            if indices is not None:
                if count == indices.shape[0]:
                    raise FormatError("there are more entries than the MatrixMarket header declares", line)
                at = read_index(at, rows, &indices[count, 0], line)
                at = read_index(at, columns, &indices[count, 1], line)
            if has_values:
                at = copy_number(at, &target, line)
            if at[0] != c'\n':
                raise fault(at, "is an extra field", line)
            count += 1
        at += 1
        line += 1
    del values[target - <unsigned char*>values:]
    return count, values, line

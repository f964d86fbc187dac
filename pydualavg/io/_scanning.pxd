cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memchr, strlen


cdef struct Word:
    const unsigned char* start
    Py_ssize_t size


cdef double[23] POWERS_OF_TEN  # those that a double holds exactly

cdef str quoted(Word word)
cdef double convert_slowly(Word number) except? -1


cdef inline bint is_digit(unsigned char letter) noexcept:
    return c'0' <= letter <= c'9'


cdef inline bint spells(Word word, const char* keyword) noexcept:
    """Whether the word is the lower-case keyword, in any case."""
    cdef Py_ssize_t i
    cdef unsigned char letter
    if word.size != <Py_ssize_t>strlen(keyword):
        return False
    for i in range(word.size):
        letter = word.start[i]
        if (letter | 32 if c'A' <= letter <= c'Z' else letter) != keyword[i]:
            return False
    return True


cdef inline Word trimmed(Word line, Py_ssize_t start, Py_ssize_t end) noexcept:
    start, end = min(start, line.size), min(end, line.size)
    while start < end and line.start[start] <= c' ':
        start += 1
    while start < end and line.start[end - 1] <= c' ':
        end -= 1
    return Word(line.start + start, end - start)


cdef inline Word word_of(bytes letters):
    return Word(letters, len(letters))


cdef inline bytes as_bytes(Word word):
    return (<const char*>word.start)[:word.size]


cdef inline Word stripped(Word line) noexcept:
    return trimmed(line, 0, line.size)


cdef inline bint is_infinity(Word word) noexcept:
    return spells(word, "inf") or spells(word, "infinity")


cdef inline Py_ssize_t scan_decimal(Word text, bint fortran, double* value) except -1:
    """Read the longest unsigned number that opens the text, correctly rounded, and return its length."""
    cdef const unsigned char* s = text.start
    cdef Py_ssize_t i = 0, digits, after, power = 0, exponent = 0
    cdef uint64_t mantissa = 0
    while i < text.size and is_digit(s[i]):
        mantissa = 10 * mantissa + (s[i] - c'0')
        i += 1
    digits = i
    if i < text.size and s[i] == c'.':
        i += 1
        while i < text.size and is_digit(s[i]):
            mantissa = 10 * mantissa + (s[i] - c'0')
            i += 1
            power -= 1
    digits -= power
    if digits == 0:
        return 0
    if i + 1 < text.size and (s[i] | 32 == c'e' or (fortran and s[i] | 32 == c'd')):
        after = i + 1 + (s[i + 1] == c'-' or s[i + 1] == c'+')
        if after < text.size and is_digit(s[after]):
            while after < text.size and is_digit(s[after]):
                exponent = min(10 * exponent + (s[after] - c'0'), 100_000)
                after += 1
            power += -exponent if s[i + 1] == c'-' else exponent
            i = after
    # Clinger's fast path: both operands are exact, so the one rounding is the right one.
    if digits <= 19 and mantissa <= (<uint64_t>1 << 53) and -22 <= power <= 22:
        value[0] = mantissa / POWERS_OF_TEN[-power] if power < 0 else mantissa * POWERS_OF_TEN[power]
    else:
        text.size = i
        value[0] = convert_slowly(text)
    return i


cdef inline bint to_number(Word word, bint fortran, double* value) except -1:
    """False if the word as a whole is no number. Infinity is one, and NaN is not."""
    cdef bint negative = word.size and word.start[0] == c'-'
    if negative or (word.size and word.start[0] == c'+'):
        word = Word(word.start + 1, word.size - 1)
    if word.size == 0 or scan_decimal(word, fortran, value) != word.size:
        if not is_infinity(word):
            return False
        value[0] = INFINITY
    if negative:
        value[0] = -value[0]
    return True


@cython.final
cdef class Lines:
    cdef object blocks
    cdef bytes block
    cdef bint is_ascii  # the whole block
    cdef Py_ssize_t offset
    cdef Word text  # without its line feed, which follows it in memory
    cdef Py_ssize_t number

    cdef bint next_block(self) except -1

    cdef inline bint advance(self) except -1:
        if self.offset == len(self.block) and not self.next_block():
            return False
        cdef const char* start = <const char*>self.block + self.offset
        cdef const char* end = <const char*>memchr(start, c'\n', len(self.block) - self.offset)
        self.text = Word(<const unsigned char*>start, end - start)
        self.offset += self.text.size + 1
        self.number += 1
        return True

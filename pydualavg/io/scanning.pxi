# Lines, words and numbers.

cdef struct Word:
    const unsigned char* start
    Py_ssize_t size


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


cdef Word trimmed(Word line, Py_ssize_t start, Py_ssize_t end) noexcept:
    start, end = min(start, line.size), min(end, line.size)
    while start < end and line.start[start] <= c' ':
        start += 1
    while start < end and line.start[end - 1] <= c' ':
        end -= 1
    return Word(line.start + start, end - start)


cdef inline bytes as_bytes(Word word):
    return (<const char*>word.start)[:word.size]


cdef str quoted(Word word):
    """The word as a message shows it."""
    cdef bint too_long = word.size > 60
    word.size = min(word.size, 60)
    return repr(decode(as_bytes(word)) + ("..." if too_long else ""))


cdef double[23] POWERS_OF_TEN = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
]


cdef Py_ssize_t scan_decimal(Word text, bint fortran, double* value) except -1:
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


cdef inline bint is_infinity(Word word) noexcept:
    return spells(word, "inf") or spells(word, "infinity")


cdef class Lines:
    """Walks over blocks of whole lines. `text` points into `block`."""

    cdef object blocks
    cdef bytes block
    cdef Py_ssize_t offset
    cdef Word text  # without its line feed, which follows it in memory
    cdef Py_ssize_t number

    def __init__(self, blocks):
        self.blocks, self.block = iter(blocks), b""

    cdef bint advance(self) except -1:
        cdef const char* start
        cdef const char* end
        while self.offset == len(self.block):
            PyErr_CheckSignals()
            self.text.size = 0
            block = next(self.blocks, None)
            if block is None:
                return False
            self.block, self.offset = block, 0
        start = <const char*>self.block + self.offset
        end = <const char*>memchr(start, c'\n', len(self.block) - self.offset)
        if end == NULL:
            raise ValueError("a block must end in a line feed")
        self.text = Word(<const unsigned char*>start, end - start)
        self.offset += self.text.size + 1
        self.number += 1
        return True

# The tokens of CPLEX LP.

cdef enum Token:
    NUMBER, VARIABLE, SIGN, RELATION, LABEL, STRAY, KEYWORD, EXHAUSTED


cdef enum:  # the value of a RELATION
    AT_MOST = -1
    EQUAL = 0
    AT_LEAST = 1


cdef object KEYWORDS = re.compile(
    rb"""(?ix) (?:
        (?P<multiobjective> (?:min|max)\w* \s+ multi-objectives )
      | (?P<minimize> min (?:imi[sz]e|imum)? )
      | (?P<maximize> max (?:imi[sz]e|imum)? )
      | (?P<rows> subject\s+to | such\s+that | st\.? | s\.t\.? )
      | (?P<lazy> lazy\s+constraints )
      | (?P<bounds> bounds? )
      | (?P<nonlinear> general\s+constraints | pwlobj )
      | (?P<general> gen | generals? | integers? )
      | (?P<binary> bin | binary | binaries )
      | (?P<semicontinuous> semi-continuous | semis? )
      | (?P<sos> sos )
      | (?P<cuts> user\s+cuts )
      | (?P<end> end (?= \s* (?:[\\\x1a]|$) ) )
    ) (?= [\x00-\x20\\+-] | $ ) (?! \s* (?: [:<>=] | free\s*(?:\\|$) ) )"""
)


cdef inline bint ends_name(unsigned char letter) noexcept:
    return letter <= c' ' or letter in b"+-<>=:\\*^"


@cython.final
cdef class LpTokens:
    """The current token. Its `word` lasts until the next one is read."""

    cdef Lines lines
    cdef const unsigned char* cursor  # NULL between lines
    cdef Token kind
    cdef Word word
    cdef double value  # of a number, a sign or a relation
    cdef str keyword
    cdef bint opens_line

    def __init__(self, Lines lines):
        self.lines = lines

    cdef int advance(self) except -1:
        self.opens_line = False
        while self.cursor == NULL or not self.skip_blanks():
            self.opens_line = True
            if not self.lines.advance():
                self.kind, self.word.size, self.cursor = EXHAUSTED, 0, NULL
                return 0
            self.cursor = self.lines.text.start
        self.word.start = self.cursor
        if not (self.opens_line and self.scan_odd_label()):
            self.scan()
        return 0

    cdef inline bint skip_blanks(self) noexcept:
        """False at the end of the line, or at its comment."""
        while self.cursor[0] <= c' ' and self.cursor[0] != c'\n':
            self.cursor += 1
        return self.cursor[0] != c'\n' and self.cursor[0] != c'\\'

    cdef inline int take(self, Token kind, Py_ssize_t size) except -1:
        self.kind, self.word.size, self.cursor = kind, size, self.word.start + size
        return 0

    cdef inline bint scan_odd_label(self) except -1:
        """At the start of a line a label may hold what a variable may not, as in `1-a:`."""
        cdef const unsigned char* p = self.cursor
        while p[0] > c' ' and p[0] not in b":<>=\\":
            p += 1
        if p[0] != c':' or p == self.cursor:
            return False
        self.take(LABEL, p - self.cursor)
        self.cursor += 1
        return True

    cdef inline int scan(self) except -1:
        cdef const unsigned char* p = self.cursor
        cdef Py_ssize_t size
        cdef Word line = self.lines.text
        if p[0] == c'-' and p[1] == c'>':
            return self.take(STRAY, 2)
        if p[0] in b"+-":
            self.value = 1 if p[0] == c'+' else -1
            return self.take(SIGN, 1)
        if p[0] in b"<>=":
            size = 1 + (p[1] == c'=' or (p[0] == c'=' and p[1] in b"<>"))
            p += size == 2 and p[0] == c'='
            self.value = AT_MOST if p[0] == c'<' else AT_LEAST if p[0] == c'>' else EQUAL
            return self.take(RELATION, size)
        size = scan_decimal(Word(p, line.start + line.size - p), False, &self.value)
        if size and p[size] not in b".,":
            return self.take(NUMBER, size)
        if size or p[0] in b"[].,/;:*^":
            size = 1
            while not ends_name(p[size]):
                size += 1
            return self.take(STRAY, size)
        return self.scan_name()

    cdef inline int scan_name(self) except -1:
        cdef const unsigned char* p = self.cursor
        cdef Py_ssize_t depth = 0
        cdef bint wordlike = True
        # A sign inside brackets, as in flow[a-b], belongs to the name.
        while not ends_name(p[0]) or (depth > 0 and p[0] in b"+-"):
            depth += (p[0] in b"[(") - (p[0] in b"])")
            wordlike &= c'a' <= p[0] | 32 <= c'z' or p[0] == c'.'
            p += 1
        self.take(VARIABLE, p - self.cursor)
        if self.skip_blanks() and self.cursor[0] == c':':
            self.kind = LABEL
            self.cursor += 1
        elif wordlike and is_infinity(self.word):
            self.kind, self.value = NUMBER, INFINITY
        elif wordlike and spells(self.word, "nan"):
            self.kind = STRAY
        elif wordlike and self.opens_line and self.word.size > 1:
            self.scan_keyword()
        return 0

    cdef int scan_keyword(self) except -1:
        cdef Py_ssize_t start = <const char*>self.word.start - <const char*>self.lines.block
        found = KEYWORDS.match(self.lines.block, start, self.lines.offset - 1)
        if found:
            self.keyword = found.lastgroup
            self.take(KEYWORD, found.end() - start)
        return 0

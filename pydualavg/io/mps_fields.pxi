# Cuts a line of MPS into fields.

cdef enum:
    MOST_FIELDS = 8  # more than any data line has
    CARD_WIDTH = 72


cdef struct Fields:
    Word[MOST_FIELDS] at
    int count


cdef inline void split_at_blanks(Word line, Fields* fields) noexcept:
    cdef const unsigned char* p = line.start
    cdef const unsigned char* end = p + line.size
    cdef const unsigned char* start
    fields.count = 0
    while fields.count < MOST_FIELDS:
        while p < end and p[0] <= c' ':
            p += 1
        if p == end or p[0] == c'$':
            return
        start = p
        while p < end and p[0] > c' ':
            p += 1
        fields.at[fields.count] = Word(start, p - start)
        fields.count += 1


# From 0, and up to the end. A number may run on into the gap after its field.
cdef int[6] FIELD_STARTS = [1, 4, 14, 24, 39, 49]
cdef int[6] FIELD_ENDS = [3, 12, 22, 39, 47, CARD_WIDTH]


cdef inline bint takes_no_column(unsigned char byte) noexcept:
    """In UTF-8, the later bytes of a character, and the first byte of an accent that stands apart."""
    return byte & 0xC0 == 0x80 or byte == 0xCC


cdef bint cut_at_columns(Word line, bint typed, bint by_characters, Fields* fields) noexcept:
    """Cut out the fields, the first only if the section has types. False if text lies between them.

    Programs pad a name to a count of bytes and editors to a count of characters; UTF-8 tells them apart.
    """
    cdef Py_ssize_t[CARD_WIDTH + 1] offsets
    cdef Py_ssize_t offset = 0, done = 0
    cdef int i
    cdef Word rest
    for i in range(CARD_WIDTH + 1):
        offsets[i] = offset
        offset += 1
        while by_characters and offset < line.size and takes_no_column(line.start[offset]):
            offset += 1
    fields.count = 0
    for i in range(0 if typed else 1, 6):
        rest = trimmed(line, done, offsets[CARD_WIDTH])
        if rest.size == 0 or rest.start[0] == c'$':
            break
        if rest.start < line.start + min(offsets[FIELD_STARTS[i]], line.size):
            return False
        done = offsets[FIELD_ENDS[i]]
        fields.at[fields.count] = trimmed(line, offsets[FIELD_STARTS[i]], done)
        fields.count += 1
    return True


cdef bint to_number(Word word, double* value) except -1:
    """False if the word as a whole is no number. Infinity is one, and NaN is not."""
    cdef bint negative = word.size and word.start[0] == c'-'
    if negative or (word.size and word.start[0] == c'+'):
        word = Word(word.start + 1, word.size - 1)
    if word.size == 0 or scan_decimal(word, True, value) != word.size:
        if not is_infinity(word):
            return False
        value[0] = INFINITY
    if negative:
        value[0] = -value[0]
    return True


cdef inline Word unquoted(Word word) noexcept:
    if word.size > 2 and word.start[0] == word.start[word.size - 1] and word.start[0] in b"'\"":
        return Word(word.start + 1, word.size - 2)
    return word

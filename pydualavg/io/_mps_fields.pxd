# Cuts a line of MPS into fields.

from pydualavg.io._scanning cimport Word, trimmed


cdef enum:
    MOST_FIELDS = 8  # more than any data line has
    CARD_WIDTH = 72


cdef struct Fields:
    Word[MOST_FIELDS] at
    int count
    int dollar  # the first field that starts with $, or MOST_FIELDS


cdef inline bint has_dollar(Word field) noexcept:
    return field.size and field.start[0] == c'$'


cdef inline void add_field(Fields* fields, Word field) noexcept:
    if has_dollar(field) and fields.dollar == MOST_FIELDS:
        fields.dollar = fields.count
    fields.at[fields.count] = field
    fields.count += 1


cdef inline void split_at_blanks(Word line, Fields* fields) noexcept:
    cdef const unsigned char* p = line.start
    cdef const unsigned char* end = p + line.size
    cdef const unsigned char* start
    fields.count = 0
    fields.dollar = MOST_FIELDS
    while fields.count < MOST_FIELDS:
        while p < end and p[0] <= c' ':
            p += 1
        if p == end:
            return
        start = p
        while p < end and p[0] > c' ':
            p += 1
        add_field(fields, Word(start, p - start))


cdef inline bint takes_no_column(unsigned char byte) noexcept:
    """In UTF-8, the later bytes of a character, and the first byte of an accent that stands apart."""
    return byte & 0xC0 == 0x80 or byte == 0xCC


cdef inline bint cut_at_columns(Word line, bint typed, bint by_characters, Fields* fields) noexcept:
    """Cut out the fields, the first only if the section has types. False at text between them.

    Programs pad a name to a count of bytes and editors to a count of characters; UTF-8 tells them apart.
    """
    # From 0, and up to the end. A number may run on into the gap after its field.
    cdef int[6] starts = [1, 4, 14, 24, 39, 49]
    cdef int[6] ends = [3, 12, 22, 39, 47, CARD_WIDTH]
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
    fields.dollar = MOST_FIELDS
    for i in range(0 if typed else 1, 6):
        rest = trimmed(line, done, offsets[CARD_WIDTH])
        if rest.size == 0:
            break
        if rest.start < line.start + min(offsets[starts[i]], line.size):
            return has_dollar(rest)
        done = offsets[ends[i]]
        add_field(fields, trimmed(line, offsets[starts[i]], done))
    return True


cdef inline Word unquoted(Word word) noexcept:
    if word.size > 2 and word.start[0] == word.start[word.size - 1] and word.start[0] in b"'\"":
        return Word(word.start + 1, word.size - 2)
    return word

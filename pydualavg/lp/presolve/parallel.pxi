# Parallel rows and columns, found by hashing a number that scaling a line does not change.

cdef enum:
    PROBES = 8  # slots tried for each line, which keeps the search linear whatever the data


cdef struct Sketch:
    double projection  # of the line on fixed pseudo-random weights
    double length


cdef struct Slot:
    uint32_t tag  # 0 while the slot is empty
    int line


ctypedef int (*Merge)(Table, int, int) except -1 nogil


cdef inline int64_t slots_for(int64_t lines) noexcept nogil:
    return 2 * lines + PROBES


cdef inline uint64_t scramble(uint64_t bits) noexcept nogil:
    bits *= 0x9E3779B97F4A7C15ULL
    return (bits ^ (bits >> 32)) * 0xD6E8FEB86659FD93ULL


cdef inline double weight_of(int index) noexcept nogil:
    return <double><int64_t>(scramble(index + 1) >> 11)


cdef inline void sketch_entry(Sketch* sketch, double value, double weight) noexcept nogil:
    sketch.projection += value * weight
    sketch.length += fabs(value)


cdef inline int match(Table t, Line* lines, int k, Sketch sketch, Merge merge) except -1 nogil:
    """Offer line k to `merge` with each earlier line of the same sketch, and file it if it survives."""
    cdef double shape = fabs(sketch.projection) / sketch.length
    cdef uint64_t key
    memcpy(&key, &shape, sizeof(key))
    key = scramble((key + (1 << 17)) >> 18)  # the last bits are rounding
    cdef uint32_t tag = <uint32_t>key | 1
    cdef Slot* slot = &t.slots[((key >> 32) * <uint64_t>(t.slot_count - PROBES)) >> 32]
    cdef Slot* last = slot + PROBES - 1
    t.work += 8
    while slot.tag != 0 and slot != last:
        if slot.tag == tag and lines[slot.line].size == lines[k].size:
            merge(t, slot.line, k)
            if lines[k].size == GONE:
                return 0
            if lines[slot.line].size == GONE or t.budget == 0:
                break
        slot += 1
    slot.tag, slot.line = tag, k
    return 0


cdef void clear_slots(Table t, int lines) noexcept nogil:
    t.slot_count = slots_for(lines)
    memset(t.slots, 0, t.slot_count * sizeof(Slot))


cdef int match_row(Table t, int i) except -1 nogil:
    if t.rows[i].size < 2:
        return 0
    cdef Sketch sketch = Sketch(0, 0)
    cdef int e = in_row(t, &t.rows[i].head)
    t.work += t.rows[i].size
    while e != END:
        sketch_entry(&sketch, t.entries[e].value, weight_of(t.entries[e].column))
        e = in_row(t, &t.entries[e].next)
    return match(t, t.rows, i, sketch, merge_rows)


cdef void hash_columns(Table t, int i) noexcept nogil:
    """Add row i to the sketches of its columns."""
    cdef double weight = weight_of(i)
    cdef int e = in_row(t, &t.rows[i].head)
    t.work += t.rows[i].size
    while e != END:
        sketch_entry(&t.sketches[t.entries[e].column], t.entries[e].value, weight)
        e = in_row(t, &t.entries[e].next)


cdef int match_column(Table t, int j) except -1 nogil:
    return match(t, t.columns, j, t.sketches[j], merge_columns) if t.columns[j].size > 0 else 0


cdef double ratio_of(Table t, Line* line, Line* twin) noexcept nogil:
    """The factor that turns a line into another of its kind and size, or 0 if there is none."""
    cdef bint rows = line >= t.rows
    cdef double ratio = 0, value
    cdef int e = first_of(t, twin, rows)
    while e != END:
        t.marks[across(t, e, rows)] = END
        e = next_of(t, e, rows)
    e = first_of(t, line, rows)
    while e != END:
        t.marks[across(t, e, rows)] = e
        e = next_of(t, e, rows)
    t.work += 3 * <int64_t>line.size
    e = first_of(t, twin, rows)
    while e != END:
        if t.marks[across(t, e, rows)] == END:
            return 0
        value = t.entries[e].value / t.entries[t.marks[across(t, e, rows)]].value
        if ratio == 0:
            ratio = value
        if not fabs(value - ratio) < ROUNDING * fabs(ratio):
            return 0
        e = next_of(t, e, rows)
    return ratio


cdef inline int first_of(Table t, Line* line, bint rows) noexcept nogil:
    return in_row(t, &line.head) if rows else in_column(t, &line.head)


cdef inline int next_of(Table t, int e, bint rows) noexcept nogil:
    return in_row(t, &t.entries[e].next) if rows else in_column(t, &t.links[e].next)


cdef inline int across(Table t, int e, bint rows) noexcept nogil:
    return t.entries[e].column if rows else t.links[e].row


cdef int merge_rows(Table t, int i, int k) except -1 nogil:
    cdef double ratio = ratio_of(t, &t.rows[i], &t.rows[k])
    if ratio == 0:
        return 0
    if fabs(ratio) > 1:  # keep the larger row, whose violation bounds the other's
        i, k, ratio = k, i, 1 / ratio
    cdef Line* row = &t.rows[i]
    cdef Interval sides = over(t.rows[k].bounds, ratio)
    cdef double mass = max(row.mass, t.rows[k].mass / fabs(ratio))
    cdef int sign = clash(row.bounds, sides, mass)
    if sign:
        note_ray(t, &t.farkas, i, -sign)
        return note_ray(t, &t.farkas, k, sign / ratio)
    cdef Step* step = t.tape.add(TWIN_ROW, i, END, ratio)
    step.twin, step.sides, row.mass = k, tighten(row, sides), mass
    if not exceeds(row.bounds.upper, row.bounds.lower, ROUNDING, 0):
        row.bounds.upper = row.bounds.lower
    wake(t, row)
    return drop_row(t, k)


cdef int merge_columns(Table t, int j, int k) except -1 nogil:
    cdef double ratio = ratio_of(t, &t.columns[j], &t.columns[k])
    if ratio == 0:
        return 0
    if fabs(ratio) > 1:  # keep the larger column, whose dual violation bounds the other's
        j, k, ratio = k, j, 1 / ratio
    cdef Line* column = &t.columns[j]
    cdef Line* twin = &t.columns[k]
    cdef double mass = max(fabs(twin.cost), twin.mass, fabs(ratio) * column.mass)
    cdef double excess = twin.cost - ratio * column.cost
    if fabs(excess) > ROUNDING * mass:
        if fabs(excess) > LENIENCE * mass:
            trade_columns(t, j, ratio if excess > 0 else -ratio, k, -1 if excess > 0 else 1)
        return 0
    cdef Step* step = t.tape.add(TWIN_COLUMN, END, j, ratio)
    cdef Interval share = times(twin.bounds, ratio)
    step.twin, step.bounds, step.sides = k, column.bounds, twin.bounds
    column.bounds = between(column.bounds.lower + share.lower, column.bounds.upper + share.upper)
    column.priced |= twin.priced
    drop_column(t, k, clip(0, twin.bounds))
    touch(t, column)
    return 0


cdef int trade_columns(Table t, int j, double move_j, int k, double move_k) except -1 nogil:
    """Together these moves lower the cost and change no row. If one has no end, the other meets its own."""
    cdef double end_j = t.columns[j].bounds.upper if move_j > 0 else t.columns[j].bounds.lower
    cdef double end_k = t.columns[k].bounds.upper if move_k > 0 else t.columns[k].bounds.lower
    if isfinite(end_j):
        return 0 if isfinite(end_k) else fix_column(t, j, end_j)
    if isfinite(end_k):
        return fix_column(t, k, end_k)
    note_ray(t, &t.direction, j, move_j)
    return note_ray(t, &t.direction, k, move_k)

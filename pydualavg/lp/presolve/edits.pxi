# The changes to the table that the reductions are made of.

cdef inline void delete_entry(Table t, int e) noexcept nogil:
    cdef Line* row = &t.rows[t.links[e].row]
    cdef Line* column = &t.columns[t.entries[e].column]
    t.entries[e].column = t.links[e].row = END
    t.entry_count -= 1
    t.work += 4
    row.size -= 1
    column.size -= 1
    touch(t, row)
    touch(t, column)


cdef inline void shift_sides(Line* row, double term) noexcept nogil:
    row.bounds = between(minus(row.bounds.lower, term, row.mass), minus(row.bounds.upper, term, row.mass))
    row.mass = max(row.mass, fabs(term))


cdef int drop_row(Table t, int i) noexcept nogil:
    cdef Line* row = &t.rows[i]
    cdef int e = in_row(t, &row.head)
    row.queued = True
    while e != END:
        delete_entry(t, e)
        e = in_row(t, &t.entries[e].next)
    row.size = GONE
    t.row_count -= 1
    return 0


cdef void drop_column(Table t, int j, double resting) noexcept nogil:
    cdef Line* column = &t.columns[j]
    cdef int e = in_column(t, &column.head)
    column.queued = True
    while e != END:
        delete_entry(t, e)
        e = in_column(t, &t.links[e].next)
    column.size = GONE
    t.column_count -= 1
    t.tape.resting[j] = resting


cdef int fix_column(Table t, int j, double value) except -1 nogil:
    cdef Line* column = &t.columns[j]
    cdef int e = in_column(t, &column.head)
    if column.priced:
        t.tape.add(FIX, END, j, 0).cost = column.cost
    while e != END and (column.priced or value != 0):
        if column.priced:
            t.tape.add_term(t.links[e].row, t.entries[e].value)
        shift_sides(&t.rows[t.links[e].row], t.entries[e].value * value)
        e = in_column(t, &t.links[e].next)
    t.offset += column.cost * value
    drop_column(t, j, value)
    return 0


cdef int record_row(Table t, int i, int without) except -1 nogil:
    """Give the last step the entries of row i as its terms, but for one column."""
    cdef int e = in_row(t, &t.rows[i].head)
    t.work += t.rows[i].size
    while e != END:
        if t.entries[e].column != without:
            t.tape.add_term(t.entries[e].column, t.entries[e].value)
        e = in_row(t, &t.entries[e].next)
    return 0


cdef int release(Table t, int i, bint lower, bint upper) except -1 nogil:
    """Drop the sides of row i that are redundant, and the row with its last side."""
    cdef Line* row = &t.rows[i]
    cdef Interval sides = between(
        -INFINITY if lower else row.bounds.lower, INFINITY if upper else row.bounds.upper
    )
    if not (isfinite(sides.lower) or isfinite(sides.upper)):
        return drop_row(t, i)
    if sides.lower != row.bounds.lower or sides.upper != row.bounds.upper:
        t.tape.add(RELEASE, i, END, 0).sides = sides
        row.bounds = sides
        touch_columns(t, i)
    return 0


cdef void touch_columns(Table t, int i) noexcept nogil:
    cdef int e = in_row(t, &t.rows[i].head)
    t.work += t.rows[i].size
    while e != END:
        touch(t, &t.columns[t.entries[e].column])
        e = in_row(t, &t.entries[e].next)


cdef Interval tighten(Line* line, Interval bounds) noexcept nogil:
    """Intersect a line's bounds with these. Returns those that were tighter, with the others infinite."""
    cdef Interval old = line.bounds
    line.bounds = between(clip(bounds.lower, old), clip(bounds.upper, old))
    return between(
        bounds.lower if bounds.lower > old.lower else -INFINITY,
        bounds.upper if bounds.upper < old.upper else INFINITY,
    )


cdef inline int clash(Interval values, Interval sides, double mass) noexcept nogil:
    """+1 if the values are clearly below the sides, -1 if above, else 0: the sign of a Farkas multiplier."""
    if exceeds(sides.lower, values.upper, LENIENCE, mass):
        return 1
    return -exceeds(values.lower, sides.upper, LENIENCE, mass)

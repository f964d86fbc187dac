# The reductions that one column shows.

cdef inline bint is_fixed(const Line* column) noexcept nogil:
    return not exceeds(column.bounds.upper, column.bounds.lower, ROUNDING, 0)


cdef int visit_column(Table t, int j) except -1 nogil:
    cdef Line* column = &t.columns[j]
    if is_fixed(column):
        return fix_column(t, j, column.bounds.lower)
    if column.size == 0 and fabs(column.cost) <= ROUNDING * column.mass:
        return fix_column(t, j, clip(0, column.bounds))
    if column.cost >= 0 and is_unlocked(t, j, -1):
        return push_column(t, j, -1)
    if column.cost <= 0 and is_unlocked(t, j, 1):
        return push_column(t, j, 1)
    if column.moved or column.size == 1:
        column.moved = False
        touch_rows(t, j)
    return 0


cdef void touch_rows(Table t, int j) noexcept nogil:
    cdef int e = in_column(t, &t.columns[j].head)
    while e != END:
        touch(t, &t.rows[t.links[e].row])
        e = in_column(t, &t.links[e].next)


cdef inline bint is_unlocked(Table t, int j, double sign) noexcept nogil:
    """Whether no row stands against moving column j up (+1) or down (-1)."""
    cdef int e = in_column(t, &t.columns[j].head)
    while e != END:
        if backs(t.rows[t.links[e].row].bounds, -sign * t.entries[e].value):
            return False
        e = in_column(t, &t.links[e].next)
    return True


cdef int push_column(Table t, int j, double sign) except -1 nogil:
    """Dual fixing: move a column as far as it goes in a direction that neither its cost nor a row opposes."""
    cdef Line* column = &t.columns[j]
    cdef double bound = column.bounds.upper if sign > 0 else column.bounds.lower
    if isfinite(bound):
        return fix_column(t, j, bound)
    if fabs(column.cost) > LENIENCE * column.mass:
        return note_ray(t, &t.direction, j, sign)
    column.cost = 0
    cdef int e = in_column(t, &column.head)
    while e != END:  # going far enough satisfies each of its rows
        record_slack(t, e)
        drop_row(t, t.links[e].row)
        e = in_column(t, &t.links[e].next)
    return fix_column(t, j, clip(0, column.bounds))

"""The changes to the table that the reductions are made of."""

from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport uint8_t

from pydualavg.pipeline.presolve._intervals cimport Interval, between, minus, without
from pydualavg.pipeline.presolve._postsolve cimport FIXED_COLUMN, REDUNDANT_SIDE, push_step, push_term
from pydualavg.pipeline.presolve._table cimport (
    END, GONE, OFF_ZERO, PRICED, QUEUED, Column, Row, Table, enqueue, in_column, in_row, touch_row,
)


cdef inline void lock(Column* column, double value, Interval sides, int count) noexcept nogil:
    """Add (+1) or take away (-1) the locks of one entry."""
    column.locks[value < 0] += count * (sides.lower > -INFINITY)
    column.locks[value > 0] += count * (sides.upper < INFINITY)


cdef inline uint8_t off_zero(const Column* column) noexcept nogil:
    """The flag that a column gives to its rows."""
    return OFF_ZERO * ((column.bounds.lower > 0) | (column.bounds.upper < 0))


cdef inline void touch_column(Table t, int j) noexcept nogil:
    """Queue a column that has lost an entry or a lock, or changed its cost, if a rule may now apply."""
    if t.columns[j].size <= 1 or t.columns[j].locks[0] == 0 or t.columns[j].locks[1] == 0:
        enqueue(t, j)


cdef inline void delete_entry(Table t, int e) noexcept nogil:
    cdef int i = t.links[e].row
    cdef int j = t.entries[e].column
    lock(&t.columns[j], t.entries[e].value, t.rows[i].bounds, -1)
    t.entries[e].column = t.links[e].row = END
    t.entry_count -= 1
    t.work += 4
    t.rows[i].size -= 1
    t.columns[j].size -= 1


cdef inline void shift_sides(Row* row, double term) noexcept nogil:
    row.bounds = between(minus(row.bounds.lower, term, row.mass), minus(row.bounds.upper, term, row.mass))
    row.mass = max(row.mass, fabs(term))


cdef inline void set_sides(Table t, int i, Interval sides) noexcept nogil:
    """Give a row other sides, of which more or fewer may be finite."""
    cdef Row* row = &t.rows[i]
    cdef int e = in_row(t, &row.head)
    t.work += row.size
    while e != END:
        lock(&t.columns[t.entries[e].column], t.entries[e].value, row.bounds, -1)
        lock(&t.columns[t.entries[e].column], t.entries[e].value, sides, 1)
        touch_column(t, t.entries[e].column)
        e = in_row(t, &t.entries[e].next)
    row.bounds = sides


cdef inline int drop_row(Table t, int i) noexcept nogil:
    cdef int j, e = in_row(t, &t.rows[i].head)
    while e != END:
        j = t.entries[e].column
        delete_entry(t, e)
        touch_column(t, j)
        e = in_row(t, &t.entries[e].next)
    t.rows[i].size, t.flags[t.n + i] = GONE, QUEUED
    t.row_count -= 1
    return 0


cdef inline void drop_column(Table t, int j, double removed_value) noexcept nogil:
    cdef int i, e = in_column(t, &t.columns[j].head)
    while e != END:
        i = t.links[e].row
        delete_entry(t, e)
        touch_row(t, i)
        e = in_column(t, &t.links[e].next)
    t.columns[j].size, t.flags[j] = GONE, QUEUED
    t.column_count -= 1
    t.stack.removed_value[j] = removed_value


cdef inline int fix_column(Table t, int j, double value) except -1 nogil:
    cdef bint priced = t.flags[j] & PRICED
    cdef int e = in_column(t, &t.columns[j].head)
    if priced:
        push_step(t.stack, FIXED_COLUMN, END, j, 0).cost = t.costs[j].value
    while e != END and (priced or value != 0):
        if priced:
            push_term(t.stack, t.links[e].row, t.entries[e].value)
        shift_sides(&t.rows[t.links[e].row], t.entries[e].value * value)
        e = in_column(t, &t.links[e].next)
    t.offset += t.costs[j].value * value
    drop_column(t, j, value)
    return 0


cdef inline int record_row(Table t, int i, int omitted) except -1 nogil:
    """Give the last step the entries of row i as its terms, but for one column."""
    cdef int e = in_row(t, &t.rows[i].head)
    t.work += t.rows[i].size
    while e != END:
        if t.entries[e].column != omitted:
            push_term(t.stack, t.entries[e].column, t.entries[e].value)
        e = in_row(t, &t.entries[e].next)
    return 0


cdef inline int drop_sides(Table t, int i, bint lower, bint upper) except -1 nogil:
    """Drop the sides of row i that are redundant, and the row with its last side."""
    cdef Interval sides = without(t.rows[i].bounds, lower, upper)
    if not (isfinite(sides.lower) or isfinite(sides.upper)):
        return drop_row(t, i)
    if sides.lower != t.rows[i].bounds.lower or sides.upper != t.rows[i].bounds.upper:
        push_step(t.stack, REDUNDANT_SIDE, i, END, 0).sides = sides
        set_sides(t, i, sides)
    return 0

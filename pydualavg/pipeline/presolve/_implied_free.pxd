"""Implied free columns: their rows imply their bounds, so an equation can be solved for one, and both go."""

from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan

from pydualavg.pipeline.presolve._activity cimport (
    Activity, MaxActivity, activity_of, lower_is_implied, upper_is_implied,
)
from pydualavg.pipeline.presolve._edits cimport drop_row, set_sides
from pydualavg.pipeline.presolve._intervals cimport Interval, between, hash_bits, times, without
from pydualavg.pipeline.presolve._parameters cimport (
    COLUMN_PIVOT, FEASIBILITY, LONGEST_COLUMN, LONGEST_ROW, MOST_UPDATES, ROW_PIVOT,
)
from pydualavg.pipeline.presolve._postsolve cimport IMPLIED_SIDE, Step, push_step
from pydualavg.pipeline.presolve._substitution cimport eliminate, plan_elimination
from pydualavg.pipeline.presolve._table cimport END, Column, Implied, Row, Table, find, in_column, in_row


cdef inline bint implies(Table t, int e, const Activity* activity, bint upper) noexcept nogil:
    """Whether the row of entry e implies the lower or the upper bound of its column."""
    cdef Interval term = times(t.columns[t.entries[e].column].bounds, t.entries[e].value)
    if upper == (t.entries[e].value > 0):
        return upper_is_implied(activity, t.rows[t.links[e].row].bounds, term)
    return lower_is_implied(activity, t.rows[t.links[e].row].bounds, term)


cdef inline double least_width(const MaxActivity* bound, double side) noexcept nogil:
    """A term must range about this widely for sum >= side to bound it. NaN if the sum bounds no term."""
    return (1 - FEASIBILITY) * (bound.rest + bound.peak - side) if isfinite(bound.rest - side) else NAN


cdef inline void note_implied_bounds(Table t, int i) noexcept nogil:
    cdef Row* row = &t.rows[i]
    if not 2 <= row.size <= LONGEST_ROW:
        return
    cdef Activity activity = activity_of(t, i)
    cdef double up = least_width(&activity.up, row.bounds.lower)
    cdef double down = least_width(&activity.down, -row.bounds.upper)
    cdef double width
    cdef Column* column
    cdef int e = END if isnan(up) and isnan(down) else in_row(t, &row.head)
    t.work += row.size
    while e != END:
        column = &t.columns[t.entries[e].column]
        width = fabs(t.entries[e].value) * (column.bounds.upper - column.bounds.lower)
        if column.size <= LONGEST_COLUMN:
            if width >= up:
                note_implied_bound(t, e, &activity, t.entries[e].value < 0)
            if width >= down:
                note_implied_bound(t, e, &activity, t.entries[e].value > 0)
        e = in_row(t, &t.entries[e].next)


cdef inline void note_implied_bound(Table t, int e, const Activity* activity, bint upper) noexcept nogil:
    cdef int* by = &t.implied[t.entries[e].column].by[upper]
    cdef Interval sides = t.rows[t.links[e].row].bounds
    if (by[0] == END or sides.lower == sides.upper) and implies(t, e, activity, upper):
        by[0] = t.links[e].row


cdef inline int sample_substitution(Table t) except -1 nogil:
    """Try one column, drawn at random, without a sweep over all rows."""
    cdef int j = (hash_bits(t.work) >> 32) % t.n
    if not 1 <= t.columns[j].size <= LONGEST_COLUMN:
        return 0
    cdef int e = in_column(t, &t.columns[j].head)
    while e != END:
        note_implied_bounds(t, t.links[e].row)
        e = in_column(t, &t.links[e].next)
    return substitute_column(t, j)


cdef inline int substitute_column(Table t, int j) except -1 nogil:
    cdef Column* column = &t.columns[j]
    cdef Implied implied = t.implied[j]
    cdef int upper
    t.implied[j].by[0] = t.implied[j].by[1] = END
    for upper in range(2):
        if not isfinite(column.bounds.upper if upper else column.bounds.lower):
            implied.by[upper] = END
        elif implied.by[upper] == END:
            return 0
    return substitute_free_column(t, j, implied.by) if 1 <= column.size <= LONGEST_COLUMN else 0


cdef inline int substitute_free_column(Table t, int j, const int* by) except -1 nogil:
    """Remove column j and one of its rows, if the rows `by` still imply its finite bounds."""
    cdef double least = COLUMN_PIVOT * largest_in_column(t, j)
    cdef int pivot = shortest_equation(t, j, least)
    cdef int e, upper
    cdef int targets[MOST_UPDATES]
    if pivot == END or not plan_elimination(t, pivot, targets):
        return 0
    cdef int i = t.links[pivot].row
    cdef double value = t.entries[pivot].value
    cdef double side = active_side(t, pivot)
    cdef double share[2]
    cdef Activity activity, own = activity_of(t, i)
    if fabs(value) < ROW_PIVOT * own.largest:
        return 0
    for upper in range(2):
        if by[upper] != END:
            e = pivot if by[upper] == i else find(t, by[upper], j)
            if e == END or fabs(t.entries[e].value) < least:
                return 0
            activity = own if e == pivot else activity_of(t, by[upper])
            if not implies(t, e, &activity, upper):
                return 0
            share[upper] = -value / t.entries[e].value
    set_sides(t, i, between(side, side))
    eliminate(t, pivot, targets)
    cdef Step* step
    for upper in range(2):
        if by[upper] != END and by[upper] != i:
            step = push_step(t.stack, IMPLIED_SIDE, i, END, share[upper])
            step.other = by[upper]
            step.sides = without(between(0, 0), upper == (value > 0), upper != (value > 0))
    return drop_row(t, i)


cdef inline double largest_in_column(Table t, int j) noexcept nogil:
    cdef double largest = 0
    cdef int e = in_column(t, &t.columns[j].head)
    while e != END:
        largest = max(largest, fabs(t.entries[e].value))
        e = in_column(t, &t.links[e].next)
    return largest


cdef inline double active_side(Table t, int e) noexcept nogil:
    """The side at which some optimum holds the row of e, whose column is implied free; or an infinity.

    If the row is the only lock on a move that does not raise the cost, some optimum has it active.
    """
    cdef Interval sides = t.rows[t.links[e].row].bounds
    cdef int j = t.entries[e].column
    cdef bint positive = t.entries[e].value > 0
    if sides.lower == sides.upper:
        return sides.lower
    if t.columns[j].locks[0] == 1 and t.costs[j].value >= 0:
        return sides.lower if positive else sides.upper
    if t.columns[j].locks[1] == 1 and t.costs[j].value <= 0:
        return sides.upper if positive else sides.lower
    return INFINITY


cdef inline int shortest_equation(Table t, int j, double least) noexcept nogil:
    """The entry of column j, no smaller than `least`, in the shortest row that is tight; or END."""
    cdef int best = END
    cdef int length = LONGEST_ROW + 1
    cdef int e = in_column(t, &t.columns[j].head)
    cdef int size
    while e != END:
        size = t.rows[t.links[e].row].size
        if size < length and fabs(t.entries[e].value) >= least and isfinite(active_side(t, e)):
            best, length = e, size
        e = in_column(t, &t.links[e].next)
    return best

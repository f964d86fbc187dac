"""Activity bounds: the least and the greatest value of a row within the bounds of its columns."""

from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memset

from pydualavg.pipeline.presolve._intervals cimport Interval, between, exceeds, times
from pydualavg.pipeline.presolve._parameters cimport FEASIBILITY, ROUNDING
from pydualavg.pipeline.presolve._table cimport (
    END, OFF_ZERO, Column, Row, Table, column_ahead, in_row, prefetch,
)


cdef struct MaxActivity:  # of a sum, with its largest term apart, since that may be infinite
    double peak
    double rest
    double mass  # of the rest


cdef struct Activity:
    MaxActivity up
    MaxActivity down  # of minus the row
    double largest  # entry


cdef inline void extend(MaxActivity* bound, double term) noexcept nogil:
    cdef double smaller = min(bound.peak, term)
    bound.peak = max(term, bound.peak)
    bound.rest += smaller
    bound.mass += fabs(smaller)


cdef inline Activity activity_of(Table t, int i) noexcept nogil:
    cdef Activity activity
    cdef Interval term
    cdef Column* column
    cdef int e = in_row(t, &t.rows[i].head)
    memset(&activity, 0, sizeof(Activity))
    activity.up.mass = activity.down.mass = t.rows[i].mass
    t.work += t.rows[i].size
    while e != END:
        prefetch(&t.columns[column_ahead(t, e)])
        column = &t.columns[t.entries[e].column]
        term = times(column.bounds, t.entries[e].value)
        extend(&activity.up, term.upper)
        extend(&activity.down, -term.lower)
        activity.largest = max(activity.largest, fabs(t.entries[e].value))
        e = in_row(t, &t.entries[e].next)
    return activity


cdef inline bint straddles(Table t, int i) noexcept nogil:
    """A quick sign that row i can pass its sides both ways, so that it is neither redundant nor forcing.

    While every column can be 0, each term only widens the range, and the first few settle the matter.
    """
    cdef Row* row = &t.rows[i]
    if t.flags[t.n + i] & OFF_ZERO:
        return False
    cdef double low = row.bounds.lower if row.bounds.lower > -INFINITY else row.bounds.upper
    cdef double high = row.bounds.upper if row.bounds.upper < INFINITY else row.bounds.lower
    cdef Interval term, total = between(0, 0)
    cdef int e = in_row(t, &row.head)
    low = low - FEASIBILITY * fabs(low)
    high = high + FEASIBILITY * fabs(high)
    while e != END:
        term = times(t.columns[t.entries[e].column].bounds, t.entries[e].value)
        total = between(total.lower + term.lower, total.upper + term.upper)
        t.work += 1
        if (total.lower < low) & (total.upper > high):
            return True
        e = in_row(t, &t.entries[e].next)
    return False


cdef inline bint stays_within(const MaxActivity* bound, double limit) noexcept nogil:
    return not exceeds(bound.rest + bound.peak, limit, ROUNDING, bound.mass)


cdef inline bint implies_least(
    const MaxActivity* bound, double side, double least, double most
) noexcept nogil:
    """Whether sum >= side implies term >= least, for a term of the sum within [least, most]."""
    cdef double others = bound.rest if most == bound.peak else bound.rest + (bound.peak - most)
    return not exceeds(least, side - others, ROUNDING, bound.mass) if isfinite(others) else least == -INFINITY


cdef inline bint lower_is_implied(const Activity* activity, Interval sides, Interval term) noexcept nogil:
    return implies_least(&activity.up, sides.lower, term.lower, term.upper)


cdef inline bint upper_is_implied(const Activity* activity, Interval sides, Interval term) noexcept nogil:
    return implies_least(&activity.down, -sides.upper, -term.upper, -term.lower)

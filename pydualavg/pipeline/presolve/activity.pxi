# The values that a row can take within the bounds of its columns.

cdef struct Reach:  # the greatest value of a sum, with its largest term apart, since that may be infinite
    double peak
    double rest
    double mass  # of the rest


cdef struct Activity:
    Reach up
    Reach down  # of minus the row
    double largest  # entry


cdef inline void extend(Reach* reach, double term) noexcept nogil:
    cdef double smaller = min(reach.peak, term)
    reach.peak = max(term, reach.peak)
    reach.rest += smaller
    reach.mass += fabs(smaller)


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
    low, high = low - LENIENCE * fabs(low), high + LENIENCE * fabs(high)
    while e != END:
        term = times(t.columns[t.entries[e].column].bounds, t.entries[e].value)
        total = between(total.lower + term.lower, total.upper + term.upper)
        t.work += 1
        if (total.lower < low) & (total.upper > high):
            return True
        e = in_row(t, &t.entries[e].next)
    return False


cdef inline bint stays_within(const Reach* reach, double limit) noexcept nogil:
    return not exceeds(reach.rest + reach.peak, limit, ROUNDING, reach.mass)


cdef inline bint holds_up(const Reach* reach, double side, double least, double most) noexcept nogil:
    """Whether sum >= side keeps its term in [least, most] from going below `least`."""
    cdef double others = reach.rest if most == reach.peak else reach.rest + (reach.peak - most)
    return not exceeds(least, side - others, ROUNDING, reach.mass) if isfinite(others) else least == -INFINITY


cdef inline bint floor_is_implied(const Activity* activity, Interval sides, Interval term) noexcept nogil:
    return holds_up(&activity.up, sides.lower, term.lower, term.upper)


cdef inline bint ceiling_is_implied(const Activity* activity, Interval sides, Interval term) noexcept nogil:
    return holds_up(&activity.down, -sides.upper, -term.upper, -term.lower)

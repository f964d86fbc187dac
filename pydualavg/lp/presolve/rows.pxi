# The reductions that one row shows.

cdef enum:
    MOST_SLACKS = 3  # for each row, since each puts the row on the tape


cdef int visit_row(Table t, int i) except -1 nogil:
    cdef Line* row = &t.rows[i]
    if row.size == 1:
        return reduce_singleton_row(t, i)
    cdef Activity activity = activity_of(t, i)
    cdef double most = activity.up.rest + activity.up.peak, least = -activity.down.rest - activity.down.peak
    if exceeds(row.bounds.lower, most, LENIENCE, activity.up.mass):
        return note_ray(t, &t.farkas, i, 1)
    if exceeds(least, row.bounds.upper, LENIENCE, activity.down.mass):
        return note_ray(t, &t.farkas, i, -1)
    cdef bint lower_is_idle = stays_within(&activity.down, -row.bounds.lower)
    cdef bint upper_is_idle = stays_within(&activity.up, row.bounds.upper)
    if row.size == 0 or (lower_is_idle and upper_is_idle):
        return drop_row(t, i)
    if stays_within(&activity.up, row.bounds.lower):
        return force_row(t, i, 1)
    if stays_within(&activity.down, -row.bounds.upper):
        return force_row(t, i, -1)
    release(t, i, lower_is_idle, upper_is_idle)
    if row.size == 2 and row.bounds.lower == row.bounds.upper:
        return reduce_doubleton(t, i)
    if activity.singletons and row.slacks < MOST_SLACKS:
        return reduce_singleton_column(t, i, &activity)
    return 0


cdef int reduce_singleton_row(Table t, int i) except -1 nogil:
    """Turn a row with one entry into bounds."""
    cdef Line* row = &t.rows[i]
    cdef Entry* entry = &t.entries[in_row(t, &row.head)]
    cdef Line* column = &t.columns[entry.column]
    cdef Interval bounds = over(row.bounds, entry.value)
    cdef int sign = clash(times(column.bounds, entry.value), row.bounds, row.mass)
    if sign:
        return note_ray(t, &t.farkas, i, sign)
    if bounds.lower == INFINITY or bounds.upper == -INFINITY:  # the division overflowed
        return 0
    bounds = tighten(column, bounds)
    if isfinite(bounds.lower) or isfinite(bounds.upper):
        t.tape.add(BOUND, i, entry.column, entry.value).bounds = bounds
        column.priced = column.moved = True
        if is_fixed(column):
            wake(t, column)
    return drop_row(t, i)


cdef int force_row(Table t, int i, double sign) except -1 nogil:
    """Fix the columns of a row that only its greatest (+1) or least (-1) value satisfies."""
    cdef int e = in_row(t, &t.rows[i].head)
    cdef Line* column
    t.tape.add(FORCE, i, END, sign)
    record_row(t, i, END)
    while e != END:
        column = &t.columns[t.entries[e].column]
        if sign * t.entries[e].value > 0:
            column.bounds.lower = column.bounds.upper
        else:
            column.bounds.upper = column.bounds.lower
        column.priced = True
        wake(t, column)
        e = in_row(t, &t.entries[e].next)
    return drop_row(t, i)


cdef bint can_be_slack(Table t, int e, const Activity* activity) noexcept nogil:
    """Whether a singleton column is free of cost, or its row is tight at every optimum."""
    cdef Line* column = &t.columns[t.entries[e].column]
    cdef Interval sides = t.rows[t.links[e].row].bounds, term = times(column.bounds, t.entries[e].value)
    if column.cost == 0:
        return True
    if fabs(t.entries[e].value) < PIVOT * activity.largest:
        return False
    if sides.lower == sides.upper:
        return True
    if column.cost / t.entries[e].value > 0:
        return isfinite(sides.lower) and floor_is_implied(activity, sides, term)
    return isfinite(sides.upper) and ceiling_is_implied(activity, sides, term)


cdef int reduce_singleton_column(Table t, int i, const Activity* activity) except -1 nogil:
    """Absorb the cheapest column of row i that can be its slack."""
    cdef Line* row = &t.rows[i]
    cdef Line* column
    cdef int e = in_row(t, &row.head), best = END
    cdef double price = INFINITY
    t.work += row.size
    while e != END and price != 0:
        column = &t.columns[t.entries[e].column]
        if column.size == 1 and fabs(column.cost / t.entries[e].value) < fabs(price):
            if can_be_slack(t, e, activity):
                best, price = e, column.cost / t.entries[e].value
        e = in_row(t, &t.entries[e].next)
    if best == END:
        return 0
    if price == 0 or row.bounds.lower == row.bounds.upper:
        return absorb_slack(t, best)
    row.bounds.lower = row.bounds.upper = row.bounds.lower if price > 0 else row.bounds.upper
    absorb_slack(t, best)
    return release(t, i, price < 0, price > 0)

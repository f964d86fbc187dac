# Columns whose bounds follow from their rows. An equation can be solved for such a column, and both go.

cdef extern from *:
    """
    #define STEADY 0.1
    """
    const double STEADY  # the least share of the column's largest entry that the entries relied on have

cdef enum:
    TALLEST = 8  # column that is substituted
    LONGEST = 64  # row that is relied on


cdef struct Implied:  # rows that implied a column's bounds when last seen, or END
    int by[2]  # lower, upper


cdef inline bint implies(Table t, int e, const Activity* activity, bint upper) noexcept nogil:
    """Whether the row of entry e implies the lower or upper bound of its column."""
    cdef Interval term = times(t.columns[t.entries[e].column].bounds, t.entries[e].value)
    if upper == (t.entries[e].value > 0):
        return ceiling_is_implied(activity, t.rows[t.links[e].row].bounds, term)
    return floor_is_implied(activity, t.rows[t.links[e].row].bounds, term)


cdef void note_implied_bounds(Table t, int i) noexcept nogil:
    if not 2 <= t.rows[i].size <= LONGEST:
        return
    cdef Activity activity = activity_of(t, i)
    if not (isfinite(activity.up.rest + t.rows[i].bounds.lower) or isfinite(activity.down.rest + t.rows[i].bounds.upper)):
        return
    cdef int j, upper, e = in_row(t, &t.rows[i].head)
    t.work += t.rows[i].size
    while e != END:
        j = t.entries[e].column
        if t.columns[j].size <= TALLEST:
            for upper in range(2):
                if t.implied[j].by[upper] == END or t.rows[i].bounds.lower == t.rows[i].bounds.upper:
                    if implies(t, e, &activity, upper):
                        t.implied[j].by[upper] = i
        e = in_row(t, &t.entries[e].next)


cdef int substitute_column(Table t, int j) except -1 nogil:
    cdef Column* column = &t.columns[j]
    cdef bint[2] bounded = [isfinite(column.bounds.lower), isfinite(column.bounds.upper)]
    cdef int* by = t.implied[j].by
    if not 1 <= column.size <= TALLEST or (bounded[0] and by[0] == END) or (bounded[1] and by[1] == END):
        return 0
    cdef double least = STEADY * largest_in_column(t, j)
    cdef int pivot = shortest_equation(t, j, least), e, upper
    if pivot == END:
        return 0
    cdef int i = t.links[pivot].row
    cdef double value = t.entries[pivot].value
    cdef double[2] share
    cdef Activity activity
    for upper in range(2):
        if bounded[upper]:
            e = find(t, by[upper], j)
            if e == END or fabs(t.entries[e].value) < least:
                return 0
            activity = activity_of(t, by[upper])
            if not implies(t, e, &activity, upper):
                return 0
            share[upper] = -value / t.entries[e].value
    cdef int targets[MOST_UPDATES]
    if fabs(value) < PIVOT * activity_of(t, i).largest or not plan_elimination(t, pivot, targets):
        return 0
    cdef double side = tight_side(t, pivot)
    set_sides(t, i, between(side, side))
    eliminate(t, pivot, targets)
    cdef Step* step
    for upper in range(2):
        if bounded[upper] and by[upper] != i:
            step = t.tape.add(HAND_OVER, i, END, share[upper])
            step.twin, step.sides = by[upper], without(between(0, 0), upper == (value > 0), upper != (value > 0))
    return drop_row(t, i)


cdef double largest_in_column(Table t, int j) noexcept nogil:
    cdef double largest = 0
    cdef int e = in_column(t, &t.columns[j].head)
    while e != END:
        largest = max(largest, fabs(t.entries[e].value))
        e = in_column(t, &t.links[e].next)
    return largest


cdef inline double tight_side(Table t, int e) noexcept nogil:
    """The side at which some optimum holds the row of e, whose column is implied free; or infinity.

    A row that alone stands against a move that does not raise the cost is as good as an equation.
    """
    cdef Interval sides = t.rows[t.links[e].row].bounds
    cdef int j = t.entries[e].column
    cdef bint positive = t.entries[e].value > 0
    if sides.lower == sides.upper:
        return sides.lower
    if K[0]: return INFINITY
    if t.columns[j].locks[0] == 1 and t.costs[j].value >= 0:
        return sides.lower if positive else sides.upper
    if t.columns[j].locks[1] == 1 and t.costs[j].value <= 0:
        return sides.upper if positive else sides.lower
    return INFINITY


cdef int shortest_equation(Table t, int j, double least) noexcept nogil:
    """The entry of column j, no smaller than `least`, in the shortest equation; or END."""
    cdef int best = END, length = LONGEST + 1, e = in_column(t, &t.columns[j].head)
    cdef Row* row
    while e != END:
        row = &t.rows[t.links[e].row]
        if row.size < length and fabs(t.entries[e].value) >= least and isfinite(tight_side(t, e)):
            best, length = e, row.size
        e = in_column(t, &t.links[e].next)
    return best

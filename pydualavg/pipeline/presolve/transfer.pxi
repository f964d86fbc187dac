# From CSR arrays to the table, and back.

cdef void load_column(Table t, int j) noexcept nogil:
    cdef Column* column = &t.columns[j]
    column.bounds, column.head = between(t.arrays.lower[j], t.arrays.upper[j]), END
    column.size = column.locks[0] = column.locks[1] = 0
    t.costs[j], t.flags[j] = Cost(t.arrays.c[j], 0), UNSEEN
    t.implied[j].by[0] = t.implied[j].by[1] = END
    t.work += 2


cdef void load_row(Table t, int i) noexcept nogil:
    cdef Arrays lp = t.arrays
    cdef int e, first = lp.indptr[i], last = lp.indptr[i + 1], final = t.entries_used - 1
    cdef Interval sides = between(lp.row_lower[i], lp.row_upper[i])
    cdef Column* column
    cdef uint8_t flags = UNSEEN
    for e in range(first, last):
        prefetch(&t.columns[lp.indices[e + min(AHEAD, final - e)]])
        column = &t.columns[lp.indices[e]]
        t.entries[e], t.links[e] = Entry(lp.data[e], lp.indices[e], e + 1), Link(i, column.head)
        column.head = e
        column.size += 1
        lock(column, lp.data[e], sides, 1)
        flags |= off_zero(column)
    cdef Row* row = &t.rows[i]
    row.bounds, row.head, row.size, t.flags[t.n + i] = sides, END, last - first, flags
    row.mass, row.changes, row.slacks = 0, 0, 0
    if last > first:
        row.head, t.entries[last - 1].next = first, END
    t.work += 2 * <int64_t>(last - first)


cdef void write_column(Table t, int j) noexcept nogil:
    cdef Column* column = &t.columns[j]
    cdef int k = t.written
    if column.size != GONE:
        t.arrays.lower[k], t.arrays.upper[k] = column.bounds.lower, column.bounds.upper
        t.arrays.c[k], t.kept_columns[k], t.marks[j] = t.costs[j].value, j, k
        t.written += 1


cdef void write_row(Table t, int i) noexcept nogil:
    cdef Row* row = &t.rows[i]
    if row.size == GONE:
        return
    cdef int k = t.written, position = t.arrays.indptr[k], e = in_row(t, &row.head)
    while e != END:
        t.arrays.data[position], t.arrays.indices[position] = t.entries[e].value, t.marks[t.entries[e].column]
        position += 1
        e = in_row(t, &t.entries[e].next)
    t.arrays.row_lower[k], t.arrays.row_upper[k] = row.bounds.lower, row.bounds.upper
    t.arrays.indptr[k + 1], t.kept_rows[k] = position, i
    t.written += 1
    t.work += row.size

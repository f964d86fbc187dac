# From CSR arrays to the table, and back.

cdef inline void start_line(Line* line, double lower, double upper, double cost) noexcept nogil:
    memset(line, 0, sizeof(Line))
    line.bounds, line.cost, line.head = between(lower, upper), cost, END
    line.queued = UNSEEN


cdef void load_column(Table t, int j) noexcept nogil:
    start_line(&t.columns[j], t.arrays.lower[j], t.arrays.upper[j], t.arrays.c[j])


cdef void load_row(Table t, int i) noexcept nogil:
    cdef int e, j, first = t.arrays.indptr[i], last = t.arrays.indptr[i + 1]
    start_line(&t.rows[i], t.arrays.row_lower[i], t.arrays.row_upper[i], 0)
    for e in range(first, last):
        j = t.arrays.indices[e]
        t.entries[e].value, t.entries[e].column, t.entries[e].next = t.arrays.data[e], j, e + 1
        t.links[e].row, t.links[e].next = i, t.columns[j].head
        t.columns[j].head = e
        t.columns[j].size += 1
    if last > first:
        t.rows[i].head, t.rows[i].size, t.entries[last - 1].next = first, last - first, END
    t.work += 2 * <int64_t>(last - first)


cdef void write_column(Table t, int j) noexcept nogil:
    cdef Line* column = &t.columns[j]
    cdef int k = t.written
    if column.size != GONE:
        t.arrays.lower[k], t.arrays.upper[k] = column.bounds.lower, column.bounds.upper
        t.arrays.c[k], t.kept_columns[k], t.marks[j] = column.cost, j, k
        t.written += 1


cdef void write_row(Table t, int i) noexcept nogil:
    cdef Line* row = &t.rows[i]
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

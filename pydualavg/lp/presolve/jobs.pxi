# Sweeps over the table that can pause after any row or column.

cpdef enum Job:
    LOAD_COLUMNS
    LOAD_ROWS
    WRITE_COLUMNS
    WRITE_ROWS
    REVISIT  # the lines that have changed. This job and those below reduce, and may be cut short
    DRAIN  # the queue
    MATCH_ROWS
    HASH_COLUMNS
    MATCH_COLUMNS


cdef bint run_job(Table t, Job job, int64_t piece) except -1 nogil:
    if t.cursor == 0:
        prepare(t, job)
    while t.cursor < length_of(t, job) and (job < REVISIT or t.work < t.budget):
        perform(t, job, t.cursor)
        t.cursor += 1
        t.work += 2
        if t.work - t.pause >= piece:
            t.pause = t.work
            return False
    t.cursor = 0
    return True


cdef void prepare(Table t, Job job) noexcept nogil:
    if job == WRITE_COLUMNS or job == WRITE_ROWS:
        t.written = 0
    elif job == MATCH_ROWS:
        clear_slots(t, t.row_count)
    elif job == HASH_COLUMNS:
        memset(t.sketches, 0, t.n * sizeof(Sketch))
    elif job == MATCH_COLUMNS:
        clear_slots(t, t.column_count)


cdef inline int64_t length_of(Table t, Job job) noexcept nogil:
    if job == DRAIN:
        return t.cursor + t.queue_back - t.queue_front
    if job == REVISIT:
        return <int64_t>t.m + t.n
    return t.n if job in (LOAD_COLUMNS, WRITE_COLUMNS, MATCH_COLUMNS) else t.m


cdef inline int perform(Table t, Job job, int64_t k) except -1 nogil:
    if job == LOAD_COLUMNS:
        load_column(t, k)
    elif job == LOAD_ROWS:
        load_row(t, k)
    elif job == WRITE_COLUMNS:
        write_column(t, k)
    elif job == WRITE_ROWS:
        write_row(t, k)
    elif job == REVISIT:
        if t.columns[k].queued == UNSEEN or (t.columns[k].changes and not t.columns[k].queued):
            visit(t, k)
    elif job == DRAIN:
        t.queue_front += 1
        visit(t, t.queue[(t.queue_front - 1) % (t.m + t.n)])
    elif job == MATCH_ROWS:
        match_row(t, k)
    elif job == HASH_COLUMNS:
        hash_columns(t, k)
    elif job == MATCH_COLUMNS:
        match_column(t, k)
    return 0


cdef inline int visit(Table t, int k) except -1 nogil:
    cdef Line* line = &t.columns[k]
    if line.size == GONE:
        return 0
    line.changes = line.queued = 0
    return visit_column(t, k) if k < t.n else visit_row(t, k - t.n)

"""Presolve's sweeps over the table, each of which can pause after any row or column."""

from libc.stdint cimport int64_t

from pydualavg.pipeline.presolve._columns cimport visit_column
from pydualavg.pipeline.presolve._implied_free cimport (
    note_implied_bounds, sample_substitution, substitute_column,
)
from pydualavg.pipeline.presolve._parallel cimport clear_sketch, match_line, sketch_row
from pydualavg.pipeline.presolve._parameters cimport SAMPLE_SIZE
from pydualavg.pipeline.presolve._rows cimport visit_row
from pydualavg.pipeline.presolve._table cimport (
    AHEAD, GONE, QUEUED, STALE, UNSEEN, Table, dequeue, size_of, slots_for,
)
from pydualavg.pipeline.presolve._transfer cimport load_column, load_row, write_column, write_row


cpdef enum Job:
    LOAD_COLUMNS
    LOAD_ROWS
    WRITE_COLUMNS
    WRITE_ROWS
    REVISIT  # the lines that have changed. This job and those below stop at the work limit
    DRAIN  # the queue
    CLEAR
    SKETCH
    MATCH
    SAMPLE
    IMPLY
    SUBSTITUTE


def run(Table t, Job job, int64_t piece):
    """Carry on with a job. True when it is done, False at the end of each `piece` of work."""
    cdef bint done
    with nogil:
        done = run_job(t, job, piece)
    return done


cdef bint run_job(Table t, Job job, int64_t piece) except -1 nogil:
    cdef int64_t k = t.cursor
    cdef int64_t length = length_of(t, job)
    if k == 0:
        prepare(t, job)
    while (t.queue_length > 0 if job == DRAIN else k < length) and (job < REVISIT or t.work < t.budget):
        perform(t, job, k)
        k += 1
        t.work += 1
        if t.work - t.pause >= piece:
            t.cursor, t.pause = k, t.work
            return False
    t.cursor = 0
    return True


cdef void prepare(Table t, Job job) noexcept nogil:
    if job == WRITE_COLUMNS or job == WRITE_ROWS:
        t.written = 0
    elif job == CLEAR:
        t.slot_count = slots_for(t.row_count + t.column_count)


cdef inline int64_t length_of(Table t, Job job) noexcept nogil:
    if job == SAMPLE:
        return min(SAMPLE_SIZE, t.n)
    if job == CLEAR:
        return t.m + t.n + AHEAD
    if job in (REVISIT, MATCH):
        return t.m + t.n
    return t.n if job in (LOAD_COLUMNS, WRITE_COLUMNS, SUBSTITUTE) else t.m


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
        if t.flags[k] & (UNSEEN | STALE) and not t.flags[k] & QUEUED:
            visit(t, k)
    elif job == DRAIN:
        visit(t, dequeue(t))
    elif job == CLEAR:
        clear_sketch(t, k)
    elif job == SKETCH:
        sketch_row(t, k)
    elif job == MATCH:
        match_line(t, k)
    elif job == SAMPLE:
        sample_substitution(t)
    elif job == IMPLY:
        note_implied_bounds(t, k)
    elif job == SUBSTITUTE:
        substitute_column(t, k)
    return 0


cdef inline int visit(Table t, int line) except -1 nogil:
    if size_of(t, line) == GONE:
        return 0
    t.work += 2
    t.flags[line] &= ~(QUEUED | STALE | UNSEEN)
    return visit_column(t, line) if line < t.n else visit_row(t, line - t.n)

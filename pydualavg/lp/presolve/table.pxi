# The LP while it shrinks. Each entry is in two singly linked lists, its row's and its column's.
# Deleting marks it, and the next walk along a list unlinks it. A row starts out contiguous in memory.

cdef enum:
    END = -1  # of a list; also marks a deleted entry
    GONE = -1  # the size of a removed row or column
    UNSEEN = 2  # in place of `queued`: the first sweep has yet to come to this line
    PATIENCE = 8  # a line is queued once one in this many of its entries has changed
    EFFORT = 40  # the reductions stop after this many visits for each entry and line


cdef struct Entry:
    double value
    int column
    int next  # in the row


cdef struct Link:  # the rest of an entry, which row walks need not load
    int row
    int next  # in the column


cdef struct Line:  # a row or a column
    Interval bounds
    double cost
    double mass  # the largest term taken from a row's sides or a column's cost, which sets their rounding
    int head
    int size
    int changes  # since the last visit
    uint8_t queued
    uint8_t moved  # a column's rows have not yet seen its new bounds
    uint8_t priced  # postsolve needs this column's reduced cost
    uint8_t slacks  # columns that this row has absorbed


cdef struct Ray:  # of the table, with one or two entries
    int count
    int index[2]
    double value[2]


cdef struct Arrays:  # an LP in CSR form
    double* c
    double* data
    int* indices
    int* indptr
    double* row_lower
    double* row_upper
    double* lower
    double* upper


cdef void* address(array) except? NULL:
    cdef const uint8_t[::1] raw = array.view(np.uint8)
    return <void*>&raw[0]


@cython.final
cdef class Table:
    cdef readonly Tape tape
    cdef readonly double offset
    cdef dict memory  # owns what the pointers point to
    cdef Arrays arrays  # the original LP while loading, the reduced one while writing
    cdef int m, n, row_count, column_count, entry_count
    cdef Line* columns  # followed by the rows, so one index names any line
    cdef Line* rows
    cdef Entry* entries
    cdef Link* links
    cdef int entries_used, entry_room
    cdef int* queue  # a ring of the lines to visit
    cdef int64_t queue_front, queue_back
    cdef int* marks  # scratch, one for each row or column
    cdef Sketch* sketches
    cdef Slot* slots
    cdef int64_t slot_count
    cdef int* kept_rows
    cdef int* kept_columns
    cdef int written
    cdef int64_t cursor, work, pause, budget
    cdef Ray farkas, direction

    def __init__(self, program):
        A = program.A
        self.m, self.n = self.row_count, self.column_count = A.shape
        self.entries_used = self.entry_count = A.nnz
        self.entry_room = min(A.nnz + A.nnz // 6 + 1000, INT32_MAX)
        self.offset, self.tape, self.memory = program.offset, Tape(self.m, self.n), {}
        self.budget = EFFORT * (self.size + 10_000)
        self.point_at(program.c, A.data, A.indices, A.indptr, *program[2:6])
        cdef int64_t lines = <int64_t>self.m + self.n
        self.columns = <Line*>self.allocate("lines", lines * sizeof(Line))
        self.rows = self.columns + self.n
        self.entries = <Entry*>self.allocate("entries", self.entry_room * sizeof(Entry))
        self.links = <Link*>self.allocate("links", self.entry_room * sizeof(Link))
        self.queue = <int*>self.allocate("queue", lines * sizeof(int))
        self.marks = <int*>self.allocate("marks", max(self.m, self.n) * sizeof(int))
        self.sketches = <Sketch*>self.allocate("sketches", self.n * sizeof(Sketch))
        self.slots = <Slot*>self.allocate("slots", slots_for(max(self.m, self.n)) * sizeof(Slot))
        if lines > INT32_MAX:
            self.budget = 0

    cdef void* allocate(self, name, size_t size) except? NULL:
        self.memory[name] = np.empty(size, dtype=np.uint8)  # NumPy asks for huge pages
        return address(self.memory[name])

    def point_at(self, c, data, indices, indptr, *bounds):
        c, data, *bounds = [np.ascontiguousarray(array, np.float64) for array in (c, data, *bounds)]
        indices, indptr = [np.ascontiguousarray(array, np.int32) for array in (indices, indptr)]
        self.memory["arrays"] = c, data, indices, indptr, *bounds
        self.arrays.c, self.arrays.data = <double*>address(c), <double*>address(data)
        self.arrays.indices, self.arrays.indptr = <int*>address(indices), <int*>address(indptr)
        self.arrays.row_lower = <double*>address(bounds[0])
        self.arrays.row_upper = <double*>address(bounds[1])
        self.arrays.lower, self.arrays.upper = <double*>address(bounds[2]), <double*>address(bounds[3])

    def make_room(self):
        """End the reductions. The writing jobs fill the arrays returned."""
        for name in ("links", "queue", "sketches", "slots"):
            del self.memory[name]
        m, n, count = self.row_count, self.column_count, self.entry_count
        self.tape.rows, self.tape.columns = np.empty(m, np.int32), np.empty(n, np.int32)
        self.kept_rows, self.kept_columns = <int*>address(self.tape.rows), <int*>address(self.tape.columns)
        matrix = np.empty(count), np.empty(count, np.int32), np.zeros(m + 1, np.int32)
        self.point_at(np.empty(n), *matrix, np.empty(m), np.empty(m), np.empty(n), np.empty(n))
        self.budget = 0
        return self.memory["arrays"]

    def run(self, Job job, int64_t piece):
        """Carry on with a job. True when it is done, False at the end of each `piece` of work."""
        cdef bint done
        with nogil:
            done = run_job(self, job, piece)
        return done

    @property
    def size(self):
        """The cost of a solver's step on what is left, in entries."""
        return self.entry_count + 2 * (<int64_t>self.row_count + self.column_count)

    @property
    def conflict(self):
        """Multipliers of the rows found to be infeasible."""
        return {self.farkas.index[k]: self.farkas.value[k] for k in range(self.farkas.count)}

    @property
    def descent(self):
        """Entries of the direction found to be unbounded."""
        return {self.direction.index[k]: self.direction.value[k] for k in range(self.direction.count)}


cdef inline int in_row(Table t, int* link) noexcept nogil:
    """The first live entry from this link of a row on, or END."""
    while link[0] != END and t.entries[link[0]].column == END:
        link[0] = t.entries[link[0]].next
    return link[0]


cdef inline int in_column(Table t, int* link) noexcept nogil:
    """The first live entry from this link of a column on, or END."""
    t.work += 4  # a likely cache miss
    while link[0] != END and t.links[link[0]].row == END:
        link[0] = t.links[link[0]].next
    return link[0]


cdef int find(Table t, int i, int j) noexcept nogil:
    """The entry in row i and column j, or END."""
    cdef int e
    if t.rows[i].size <= 4 * <int64_t>t.columns[j].size:
        t.work += t.rows[i].size
        e = in_row(t, &t.rows[i].head)
        while e != END and t.entries[e].column != j:
            e = in_row(t, &t.entries[e].next)
    else:
        e = in_column(t, &t.columns[j].head)
        while e != END and t.links[e].row != i:
            e = in_column(t, &t.links[e].next)
    return e


cdef inline void wake(Table t, Line* line) noexcept nogil:
    if not line.queued:
        line.queued = True
        t.queue[t.queue_back % (t.m + t.n)] = line - t.columns
        t.queue_back += 1


cdef inline void touch(Table t, Line* line) noexcept nogil:
    """Note a change. A long line waits for more of them, so its visits cost a constant for each change."""
    line.changes += 1
    if line.changes > (line.size - 1) // PATIENCE:
        wake(t, line)


cdef inline int note_ray(Table t, Ray* ray, int index, double value) noexcept nogil:
    """Add an entry to a ray. The reductions end here, so it is a ray of the reduced LP."""
    ray.index[ray.count], ray.value[ray.count] = index, value
    ray.count += 1
    t.budget = 0
    return 0

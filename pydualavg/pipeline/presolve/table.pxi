# The LP while it shrinks. Each entry is in two singly linked lists, its row's and its column's.
# Deleting marks it, and the next walk along a list unlinks it. A row starts out contiguous in memory.

cdef extern from *:
    """
    #ifdef __GNUC__
    #define prefetch __builtin_prefetch
    #else
    #define prefetch(address)
    #endif
    """
    void prefetch(const void* address) nogil

cdef enum:
    END = -1  # of a list; also marks a deleted entry
    GONE = -1  # the size of a removed row or column
    PATIENCE = 8  # a row is queued once one in this many of its entries has changed
    INDIFFERENCE = 128  # and waits for the next sweep once one in this many has
    EFFORT = 40  # the reductions stop after this many visits for each entry and line
    AHEAD = 16  # how far sweeps prefetch
    CACHE_LINE = 64

cdef enum:  # flags of a line, that is, a row or a column
    QUEUED = 1  # or in no need of the queue
    STALE = 2  # the next sweep visits it
    UNSEEN = 4  # the first sweep has yet to come to it
    MOVED = 8  # a column's rows have not yet seen its new bounds
    PRICED = 16  # postsolve needs this column's reduced cost
    OFF_ZERO = 32  # a row may have a column whose bounds exclude 0
    SINGLE = 64  # a row may have a column with no other entry


cdef struct Entry:
    double value
    int column
    int next  # in the row


cdef struct Link:  # the rest of an entry, which row walks need not load
    int row
    int next  # in the column


cdef struct Row:
    Interval bounds
    double mass  # the largest term taken from the sides, which sets their rounding
    int head
    int size
    int changes  # since the last visit
    int slacks  # columns that it has absorbed


cdef struct Column:  # half a cache line
    Interval bounds
    int head
    int size
    int locks[2]  # rows that stand against a move down, and up


cdef struct Cost:
    double value
    double mass  # the largest term taken from it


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
    cdef Row* rows
    cdef Column* columns
    cdef Cost* costs
    cdef uint8_t* flags  # of the lines: column j is line j, and row i is line n + i
    cdef Entry* entries
    cdef Link* links
    cdef int entries_used, entry_room
    cdef int* queue  # a ring of the lines to visit
    cdef int queue_front, queue_back, queue_length
    cdef int* marks  # scratch, one for each row or column
    cdef Sketch* sketches
    cdef Slot* slots
    cdef int64_t slot_count
    cdef Implied* implied
    cdef int* kept_rows
    cdef int* kept_columns
    cdef int written
    cdef int64_t cursor, work, pause, budget
    cdef Ray farkas, direction

    def __init__(self, program):
        A = program.A
        self.m, self.n = self.row_count, self.column_count = A.shape
        self.entries_used = self.entry_count = A.nnz
        self.entry_room = min(A.nnz + A.nnz // 6 + 1000, max(A.nnz, INT32_MAX - AHEAD))
        self.offset, self.tape, self.memory = program.offset, Tape(self.m, program.c), {}
        self.budget = EFFORT * (self.size + 10_000)
        self.point_at(program.c, A.data, A.indices, A.indptr, *program[2:6])
        cdef int64_t lines = <int64_t>self.m + self.n
        if lines > INT32_MAX - AHEAD:
            raise ValueError("presolve takes fewer than 2**31 rows and columns together")
        self.rows = <Row*>self.allocate("rows", self.m, sizeof(Row))
        self.columns = <Column*>self.allocate("columns", self.n, sizeof(Column))
        self.costs = <Cost*>self.allocate("costs", self.n, sizeof(Cost))
        self.flags = <uint8_t*>self.allocate("flags", lines, 1)
        self.entries = <Entry*>self.allocate("entries", self.entry_room, sizeof(Entry))
        self.links = <Link*>self.allocate("links", self.entry_room, sizeof(Link))
        self.queue = <int*>self.allocate("queue", lines, sizeof(int))
        self.marks = <int*>self.allocate("marks", max(self.m, self.n), sizeof(int))
        self.sketches = <Sketch*>self.allocate("sketches", lines, sizeof(Sketch))
        self.slots = <Slot*>self.allocate("slots", slots_for(lines), sizeof(Slot))
        self.implied = <Implied*>self.allocate("implied", self.n, sizeof(Implied))

    cdef void* allocate(self, name, int64_t count, size_t item) except NULL:
        """An aligned array with room to look AHEAD. It comes from NumPy, which asks for huge pages."""
        self.memory[name] = np.empty((count + AHEAD) * item + CACHE_LINE, dtype=np.uint8)
        cdef char* start = <char*>address(self.memory[name])
        return start + (-<size_t>start) % CACHE_LINE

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
        for name in ("links", "queue", "sketches", "slots", "implied"):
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


cdef inline int column_ahead(Table t, int e) noexcept nogil:
    """The column that a sweep along the rows will soon meet. Good for prefetching only."""
    return t.entries[<int64_t>e + AHEAD].column


cdef inline void wake(Table t, int line) noexcept nogil:
    if not t.flags[line] & (QUEUED | UNSEEN):
        t.flags[line] |= QUEUED
        t.queue[t.queue_back] = line
        t.queue_back = 0 if t.queue_back + 1 == t.m + t.n else t.queue_back + 1
        t.queue_length += 1


cdef inline int next_awake(Table t) noexcept nogil:
    cdef int line = t.queue[t.queue_front]
    t.queue_front = 0 if t.queue_front + 1 == t.m + t.n else t.queue_front + 1
    t.queue_length -= 1
    return line


cdef inline void touch_row(Table t, int i) noexcept nogil:
    """Note a change. A long row waits for more of them, so its visits cost a constant for each change."""
    t.rows[i].changes += 1
    if t.rows[i].changes > (t.rows[i].size - 1) // PATIENCE:
        wake(t, t.n + i)
    elif t.rows[i].changes > t.rows[i].size // INDIFFERENCE:
        t.flags[t.n + i] |= STALE


cdef inline int note_ray(Table t, Ray* ray, int index, double value) noexcept nogil:
    """Add an entry to a ray. The reductions end here, so it is a ray of the reduced LP."""
    ray.index[ray.count], ray.value[ray.count] = index, value
    ray.count += 1
    t.budget = 0
    return 0

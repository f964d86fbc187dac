# What the parsers of both formats collect.

cdef struct Row:
    double lower
    double upper
    char kind  # N for a row that is no constraint


cdef struct Column:
    double lower
    double upper
    char integer
    char has_lower
    char has_upper


ROW = np.dtype([("lower", "f8"), ("upper", "f8"), ("kind", "S1")], align=True)
COLUMN = np.dtype(
    [("lower", "f8"), ("upper", "f8"), ("integer", "?"), ("has_lower", "?"), ("has_upper", "?")], align=True
)


cdef class Parser:
    cdef Lines lines
    cdef Names row_names, column_names
    cdef Records rows, columns, entry_rows, entry_columns, entry_values
    cdef int32_t objective  # its row, or -1
    cdef double offset
    cdef bint maximize
    cdef dict notes

    def __init__(self, blocks):
        self.lines = Lines(blocks)
        self.row_names, self.column_names = Names(), Names()
        self.rows, self.columns = Records(), Records()
        self.entry_rows, self.entry_columns, self.entry_values = Records(), Records(), Records()
        self.objective = -1
        self.notes = {}

    cdef inline Row* row(self, int32_t index) noexcept:
        return <Row*>self.rows.data + index

    cdef inline Column* column(self, int32_t index) noexcept:
        return <Column*>self.columns.data + index

    cdef int32_t add_row(self, Word name, char kind) except -1:
        cdef int32_t index = self.row_names.count
        if self.row_names.number(name) != index:
            raise self.error(f"the row name {quoted(name)} is used twice")
        (<Row*>self.rows.append(sizeof(Row)))[0] = Row(-INFINITY, INFINITY, kind)
        return index

    cdef int32_t find_or_add_column(self, Word name) except -1:
        cdef int32_t known = self.column_names.count
        cdef int32_t index = self.column_names.number(name)
        if index == known:
            (<Column*>self.columns.append(sizeof(Column)))[0] = Column(0, INFINITY, False, False, False)
        return index

    cdef inline int add_entry(self, int32_t row, int32_t column, double value) except -1:
        (<int32_t*>self.entry_rows.append(sizeof(int32_t)))[0] = row
        (<int32_t*>self.entry_columns.append(sizeof(int32_t)))[0] = column
        (<double*>self.entry_values.append(sizeof(double)))[0] = value
        return 0

    cdef inline Py_ssize_t entry_count(self) noexcept:
        return self.entry_values.used // <Py_ssize_t>sizeof(double)

    cdef object error(self, str message):
        return FormatError(message, self.lines.number or None)

    cdef int note(self, str kind, Word example) except -1:
        """Count one case toward a warning."""
        if kind not in self.notes:
            self.notes[kind] = [0, quoted(example)]
        self.notes[kind][0] += 1
        return 0

    cdef object draft(self):
        return Draft(
            rows=np.frombuffer(self.rows.release(), ROW),
            columns=np.frombuffer(self.columns.release(), COLUMN),
            entry_rows=np.frombuffer(self.entry_rows.release(), np.int32),
            entry_columns=np.frombuffer(self.entry_columns.release(), np.int32),
            entry_values=np.frombuffer(self.entry_values.release(), np.float64),
            names=self.row_names.letters.release() + self.column_names.letters.release(),
            objective=self.objective,
            offset=self.offset,
            maximize=self.maximize,
            notes={kind: tuple(note) for kind, note in self.notes.items()},
        )

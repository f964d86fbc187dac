# The sections of an MPS file.

cdef enum Section:
    OUTSIDE, NAME, OBJSENSE, OBJNAME, REFUSED, ROWS, COLUMNS, RHS, RANGES, BOUNDS, ENDATA


cdef dict REFUSALS = {
    **dict.fromkeys([b"QUADOBJ", b"QMATRIX", b"QSECTION", b"QCMATRIX"], "quadratic terms"),
    **dict.fromkeys([b"SOS", b"SETS"], "special ordered sets (SOS)"),
    b"CSECTION": "cones",
    b"INDICATORS": "indicator constraints",
    b"USERCUTS": "user cuts",
    b"GENCONS": "general constraints",
    b"PWLOBJ": "piecewise-linear costs",
}
cdef dict SECTIONS = {
    b"NAME": NAME, b"OBJSENSE": OBJSENSE, b"OBJNAME": OBJNAME, b"ROWS": ROWS, b"LAZYCONS": ROWS,
    b"COLUMNS": COLUMNS, b"RHS": RHS, b"RANGES": RANGES, b"BOUNDS": BOUNDS, b"ENDATA": ENDATA,
    **dict.fromkeys(REFUSALS, REFUSED),
}
cdef str CUT_MPS = "the file ends without ENDATA, so it may be cut short"

cdef enum:
    LONG_RANGE = 26  # characters: no double needs so many


cdef struct Side:
    double rhs
    double width  # the entry of RANGES, or NaN


cdef struct SetChoice:
    bint started
    bint skipping


@cython.final
cdef class MpsParser(Parser):
    cdef bint fixed, ended, in_marker, has_sense, maximize_comment
    cdef Section section
    cdef bytes header, objective_name
    cdef Py_ssize_t objective_line
    cdef Fields fields
    cdef Records sides
    cdef int32_t last_column
    cdef Names set_names
    cdef SetChoice[ENDATA] sets
    cdef int32_t[ENDATA] first_set
    cdef dict long_ranges

    def __init__(self, blocks, bint fixed):
        Parser.__init__(self, blocks)
        self.fixed, self.last_column = fixed, -1
        self.sides, self.set_names, self.long_ranges = Records(), Names(), {}

    cdef object parse(self):
        while self.lines.advance():
            try:
                self.read_line(self.lines.text)
            except FormatError as error:
                if self.section >= ROWS and not self.ended and not self.lines.advance():
                    raise self.error(f"{CUT_MPS}; and {error}") from None
                raise
        if not self.ended:
            raise self.error(CUT_MPS)
        self.settle_objective()
        self.settle_rows()
        self.settle_columns()
        return self.draft()

    cdef int read_line(self, Word line) except -1:
        cdef Word card = line
        if line.start[0] == c'*':
            self.maximize_comment |= spells(trimmed(line, 0, line.size), "*sense:maximize")
            return 0
        if self.fixed:
            card.size = min(line.size, CARD_WIDTH)
        split_at_blanks(card, &self.fields)
        if self.fields.count == 0 or (line.start[0] > c' ' and self.read_header(card)):
            return 0
        if self.section == COLUMNS and self.read_marker():
            return 0
        if self.fixed and ROWS <= self.section < ENDATA:
            self.cut_fields(line)
        if self.fields.count:
            self.read_data(card)
        return 0

    cdef int cut_fields(self, Word line) except -1:
        cdef bint typed = self.section == ROWS or self.section == BOUNDS
        cdef Fields* fields = &self.fields
        if cut_at_columns(line, typed, True, fields) or cut_at_columns(line, typed, False, fields):
            return 0
        raise self.error(f"{quoted(trimmed(line, 0, line.size))} fits neither free nor fixed MPS")

    cdef bint read_header(self, Word line) except -1:
        """Start the section that an unindented line names. False if the line is data."""
        cdef Word word = self.fields.at[0]
        cdef int count = self.fields.count
        if count > 2 and ROWS <= self.section < ENDATA and not spells(word, "csection"):
            return False
        keyword = as_bytes(word).upper()
        cdef Section section = SECTIONS.get(keyword, OUTSIDE)
        if section == OUTSIDE:
            if count > 1 or self.ended or self.section == OBJSENSE or self.section == OBJNAME:
                return False
            raise self.error(f"{quoted(word)} is not a section of MPS")
        if count > 1 and section >= ROWS:
            return False
        self.ended |= section == ENDATA
        self.section, self.header = ENDATA if self.ended and section != REFUSED else section, keyword
        if count > 1 and (self.section == OBJSENSE or self.section == OBJNAME):
            line = trimmed(line, word.size, line.size)
            split_at_blanks(line, &self.fields)
            self.read_data(line)
        return True

    cdef inline int read_data(self, Word line) except -1:
        if self.section == COLUMNS:
            self.read_entries()
        elif self.section == ROWS:
            self.read_row()
        elif self.section == RHS or self.section == RANGES:
            self.read_sides()
        elif self.section == BOUNDS:
            self.read_bound()
        elif self.section == OBJSENSE:
            self.read_sense()
        elif self.section == OBJNAME:
            self.objective_name = as_bytes(
                self.fields.at[0] if self.fields.count == 1 else trimmed(line, 0, line.size)
            )
            self.objective_line, self.section = self.lines.number, OUTSIDE
        elif self.section == REFUSED:
            raise self.error(
                f"section {self.header.decode()} holds {REFUSALS[self.header]}, which an LP cannot have"
            )
        elif self.section == ENDATA:
            self.note("lines after ENDATA are ignored", trimmed(line, 0, line.size))
        else:
            raise self.error(f"expected a section of MPS in column 1, not {quoted(self.fields.at[0])}")
        return 0

    cdef object wrong_fields(self, str wanted):
        line = quoted(trimmed(self.lines.text, 0, self.lines.text.size))
        return self.error(f"a line of {self.header.decode()} holds {wanted}, unlike {line}")

    cdef inline double number(self, Word word) except? -1:
        cdef double value
        if not to_number(word, &value):
            raise self.error(f"{quoted(word)} is not a number")
        return value

    cdef inline int32_t declared_row(self, Word name) except -1:
        cdef int32_t row = self.row_names.find(name)
        if row < 0:
            raise self.error(f"the row {quoted(name)} is not declared in ROWS")
        return row

    cdef int read_sense(self) except -1:
        cdef Word word = self.fields.at[self.fields.count - 1]
        self.maximize = spells(word, "max") or spells(word, "maximize")
        if self.fields.count > 1 or not (self.maximize or spells(word, "min") or spells(word, "minimize")):
            raise self.error(f"OBJSENSE must be MAX or MIN alone, not {quoted(word)}")
        self.has_sense, self.section = True, OUTSIDE
        return 0

    cdef int read_row(self) except -1:
        cdef Word kind = self.fields.at[0]
        if self.fields.count != 2:
            raise self.wrong_fields("a type and a name")
        if kind.size != 1 or kind.start[0] not in b"NLGEnlge":
            raise self.error(f"the row type {quoted(kind)} is none of N, L, G and E")
        self.add_row(self.fields.at[1], kind.start[0] & ~32)
        (<Side*>self.sides.append(sizeof(Side)))[0] = Side(0, NAN)
        return 0

    cdef inline bint read_marker(self) except -1:
        cdef int count = self.fields.count
        cdef double value
        if count < 2 or not spells(unquoted(self.fields.at[count - 2]), "marker"):
            return False
        cdef Word kind = unquoted(self.fields.at[count - 1])
        if to_number(kind, &value):  # an entry in a row of that name
            return False
        if spells(kind, "sosorg") or spells(kind, "sosend"):
            raise self.error(f"{quoted(kind)} marks a special ordered set (SOS), which an LP cannot have")
        self.in_marker = spells(kind, "intorg")
        if not (self.in_marker or spells(kind, "intend")):
            raise self.error(f"the marker {quoted(kind)} is neither INTORG nor INTEND")
        return True

    cdef inline int read_entries(self) except -1:
        cdef Word name = self.fields.at[0]
        cdef int32_t row
        cdef double value
        cdef int i
        if self.fields.count not in (3, 5) or (name.size == 0 and self.last_column < 0):
            raise self.wrong_fields("a column, then one or two pairs of a row and a number")
        if name.size and (self.last_column < 0 or not self.column_names.is_at(self.last_column, name)):
            self.last_column = self.find_or_add_column(name)
        if self.in_marker:
            self.column(self.last_column).integer = True
        for i in range(1, self.fields.count, 2):
            row, value = self.declared_row(self.fields.at[i]), self.number(self.fields.at[i + 1])
            if not isfinite(value):
                raise self.error(f"the coefficient {quoted(self.fields.at[i + 1])} is infinite")
            self.add_entry(row, self.last_column, value)
        return 0

    cdef bint in_first_set(self, Word name) except -1:
        """Whether a line of RHS, RANGES or BOUNDS counts. A blank name repeats the one above."""
        cdef SetChoice* choice = &self.sets[<int>self.section]
        cdef int32_t* first = &self.first_set[<int>self.section]
        if not choice.started:
            choice.started, first[0] = True, self.set_names.number(name)
        elif name.size:
            choice.skipping = not self.set_names.is_at(first[0], name)
        if choice.skipping:
            self.note("lines of a second RHS, RANGES or BOUNDS set are ignored", name)
        return not choice.skipping

    cdef int read_sides(self) except -1:
        cdef int i, named = self.fields.count % 2
        cdef int32_t row
        cdef double value
        cdef Word word
        if not 2 <= self.fields.count <= 5 or (self.fixed and not named):
            raise self.wrong_fields("a set name, then one or two pairs of a row and a number")
        cdef bint counts = self.in_first_set(Word(self.fields.at[0].start, named * self.fields.at[0].size))
        for i in range(named, self.fields.count, 2):
            word = self.fields.at[i + 1]
            row, value = self.declared_row(self.fields.at[i]), self.number(word)
            if not counts:
                continue
            if self.section == RHS:
                (<Side*>self.sides.data)[row].rhs = value
            elif self.row(row).kind == c'N':
                self.note("ranges on N rows are ignored", self.fields.at[i])
            else:
                (<Side*>self.sides.data)[row].width = value
                if word.size >= LONG_RANGE and 0 < fabs(value) < HUGE_BOUND:
                    self.long_ranges[row] = as_bytes(word).decode().lower().replace("d", "e").lstrip("+-")
                elif self.long_ranges:
                    self.long_ranges.pop(row, None)
        return 0

    cdef int read_bound(self) except -1:
        cdef Word kind = self.fields.at[0]
        cdef int count = self.fields.count
        cdef double value = 0
        if spells(kind, "sc") or spells(kind, "si"):
            raise self.error(f"{quoted(kind)} is a semi-continuous bound, which an LP cannot have")
        cdef bint lower = spells(kind, "lo") or spells(kind, "li") or spells(kind, "fx")
        cdef bint upper = spells(kind, "up") or spells(kind, "ui") or spells(kind, "fx")
        cdef bint no_lower = spells(kind, "mi") or spells(kind, "fr")
        cdef bint no_upper = spells(kind, "pl") or spells(kind, "fr")
        cdef bint binary = spells(kind, "bv")
        if not (lower or upper or no_lower or no_upper or binary):
            raise self.error(f"{quoted(kind)} is not a type of bound")
        cdef bint valued = lower or upper
        cdef bint named = self.fixed or count == 4 or (count == 3 and not (valued or self.has_value()))
        if count > 4 or count < 2 + named + valued or self.fields.at[1 + named].size == 0:
            raise self.wrong_fields("a type, a set name, a column and a number")
        if count > 2 + named:
            value = self.number(self.fields.at[count - 1])
        if not self.in_first_set(Word(self.fields.at[1].start, named * self.fields.at[1].size)):
            return 0

        cdef int32_t known = self.column_names.count
        cdef int32_t index = self.find_or_add_column(self.fields.at[1 + named])
        if index == known:
            self.note("columns that appear only in BOUNDS are added, empty", self.fields.at[1 + named])
        cdef Column* column = self.column(index)
        if lower or no_lower or binary:
            column.lower, column.has_lower = value if lower else 0 if binary else -INFINITY, True
        if upper or no_upper or binary:
            column.upper, column.has_upper = value if upper else 1 if binary else INFINITY, True
        column.integer |= binary or spells(kind, "li") or spells(kind, "ui")
        return 0

    cdef bint has_value(self) except -1:
        """Whether a bound that needs no value, such as `BV a 1`, has a column and a value, and no set."""
        cdef double value
        if not to_number(self.fields.at[2], &value) or self.column_names.find(self.fields.at[1]) < 0:
            return False
        if self.column_names.find(self.fields.at[2]) < 0:
            return True
        return self.sets[<int>BOUNDS].started and self.set_names.name(self.first_set[<int>BOUNDS]).size == 0

    cdef int settle_objective(self) except -1:
        cdef int32_t row
        cdef Word name
        if self.objective_name is not None:
            name = Word(self.objective_name, len(self.objective_name))
            self.objective = self.row_names.find(name)
            if self.objective < 0 or self.row(self.objective).kind != c'N':
                raise FormatError(f"OBJNAME gives {quoted(name)}, which is no N row", self.objective_line)
        for row in range(self.row_names.count):
            if self.row(row).kind == c'N' and self.objective < 0:
                self.objective = row
            elif self.row(row).kind == c'N' and row != self.objective:
                self.note("N rows other than the objective are dropped", self.row_names.name(row))
        if self.objective >= 0:
            self.offset = 0 - (<Side*>self.sides.data)[self.objective].rhs
        if self.maximize_comment and not self.has_sense:
            self.maximize = True
            self.notes["a comment sets the sense to maximize; other solvers may minimize"] = [
                1, "'*SENSE:Maximize'"
            ]
        return 0

    cdef int settle_rows(self) except -1:
        cdef int32_t index
        cdef Row* row
        cdef Side side
        for index in range(self.row_names.count):
            row, side = self.row(index), (<Side*>self.sides.data)[index]
            if row.kind != c'L':
                row.lower = side.rhs
            if row.kind != c'G':
                row.upper = side.rhs
            if isnan(side.width):
                continue
            if row.kind == c'G' or (row.kind == c'E' and side.width > 0):
                row.upper = self.far_side(index, side, 1)
            else:
                row.lower = self.far_side(index, side, -1)
        return 0

    cdef double far_side(self, int32_t row, Side side, int direction) except? -1:
        if fabs(side.width) >= HUGE_BOUND:
            return direction * INFINITY
        if fabs(side.rhs) >= HUGE_BOUND:
            return side.rhs
        if self.long_ranges and row in self.long_ranges:
            # Some pairs of doubles differ by no double. Their range is written longer, and rounded once.
            width = decimal.Decimal(self.long_ranges[row])
            return float(decimal.Context(prec=60).fma(direction, width, decimal.Decimal.from_float(side.rhs)))
        return side.rhs + direction * fabs(side.width)

    cdef int settle_columns(self) except -1:
        cdef int32_t index
        cdef Column* column
        for index in range(self.column_names.count):
            column = self.column(index)
            if column.integer and not (column.has_lower or column.has_upper):
                column.upper = 1
            if column.upper < 0 and not column.has_lower:
                column.lower = -INFINITY
                self.note(
                    "columns with a negative upper bound and no lower bound get the lower bound -inf",
                    self.column_names.name(index),
                )
        return 0

# A least-squares fit, in logarithms, of the typical sizes in an LP.

cdef double MANTISSA = 4503599627370496.0


cdef inline double rough_log2(double value) noexcept nogil:
    """log2 |value| to within 0.01, and exact at powers of two."""
    cdef uint64_t bits
    memcpy(&bits, &value, sizeof(bits))
    cdef double fraction = <int64_t>(bits & 0xFFFFFFFFFFFFFULL) * (1 / MANTISSA)
    return <int64_t>((bits >> 52) & 0x7FF) - 1023 + fraction * (1.3466 - 0.3466 * fraction)


cdef inline double rough_exp2(double power) noexcept nogil:
    power = min(max(power, -250.0), 250.0)  # so that squares and products of units stay finite
    cdef int64_t exponent = <int64_t>(power + 1023)
    cdef double fraction = power + 1023 - exponent, whole
    exponent <<= 52
    memcpy(&whole, &exponent, sizeof(whole))
    return whole * (1 + fraction * (0.6569 + 0.3431 * fraction))


cdef inline double finite_size(double lower, double upper) noexcept nogil:
    return max(fabs(lower) if fabs(lower) < INFINITY else 0, fabs(upper) if fabs(upper) < INFINITY else 0)


cdef struct Line:
    # A row or a column of the table [[A, b], [c', 0], [I, bounds]].
    double unit  # log2; before the fit, its largest entry
    double logs  # the sum of its entries' log2
    double count
    double border  # 1 if its entry of b or c counts, else 0


@cython.final
cdef class UnitFit:
    """Fits |a_ij| x_j = row_i, |b_i| = row_i, |c_j| x_j = objective and |bound_j| = x_j.

    The fit follows any rescaling of rows, columns, costs or right-hand sides. Each `sweep` sets every
    row to the mean that its entries ask for, and then every column.

    Over MPI, `program` is one block of the matrix `shared`, with zeros for the costs and bounds that other
    ranks own. Its sums are then partial, until `shared` has completed them.
    """

    cdef Line[::1] rows, columns
    cdef Line objective, sides
    cdef int32_t[::1] indptr, indices
    cdef double[::1] bound, unit, total
    cdef object shared

    def __init__(self, program, shared=None, pause=None):
        cdef const int32_t[::1] indptr = program.A.indptr, indices = program.A.indices
        cdef const double[::1] data = program.A.data, c = program.c
        cdef const double[::1] lower = program.lower, upper = program.upper
        cdef const double[::1] row_lower = program.row_lower, row_upper = program.row_upper
        cdef Py_ssize_t m = row_lower.shape[0], n = c.shape[0], kept = 0, i, j, k
        self.rows, self.columns = np.zeros(m, LINE), np.zeros(n, LINE)
        self.indptr, self.indices = np.zeros(m + 1, np.int32), np.empty(indices.shape[0], np.int32)
        self.bound, self.unit, self.total = np.empty(n), np.zeros(n), np.empty(n)
        self.shared = shared
        cdef double size
        with nogil:
            for j in range(n):
                self.bound[j] = finite_size(lower[j], upper[j])
                meet(&self.objective, &self.columns[j], c[j])
                self.sides.unit = max(self.sides.unit, self.bound[j])
            for i in range(m):
                if pause is not None and crosses_a_mark(indptr[i], indptr[i + 1]):
                    with gil:
                        pause()
                meet(&self.rows[i], &self.sides, finite_size(row_lower[i], row_upper[i]))
                for k in range(indptr[i], indptr[i + 1]):
                    meet(&self.rows[i], &self.columns[indices[k]], data[k])
        if shared is not None:
            self.complete("unit", True)
        with nogil:
            for j in range(n):
                self.columns[j].border = enter(&self.objective, &self.columns[j], c[j])
                size = self.bound[j]
                if is_negligible(size, max(size, 1.0), self.sides.unit):
                    self.bound[j] = NAN
                else:
                    self.bound[j] = rough_log2(size)
                    self.columns[j].count += 1
                    self.sides.count += 1
                    self.sides.logs += self.bound[j]
            for i in range(m):
                if pause is not None and crosses_a_mark(indptr[i], indptr[i + 1]):
                    with gil:
                        pause()
                size = finite_size(row_lower[i], row_upper[i])
                self.rows[i].border = enter(&self.rows[i], &self.sides, size)
                for k in range(indptr[i], indptr[i + 1]):
                    self.indices[kept] = indices[k]
                    kept += enter(&self.rows[i], &self.columns[indices[k]], data[k])
                self.indptr[i + 1] = kept
            self.sides.unit = 0
        if shared is not None:
            self.complete("count", False)

    cdef complete(self, str field, bint largest):
        """Make one field of every line that of the whole LP."""
        self.shared.rows.complete(np.asarray(self.rows)[field], largest)
        self.shared.columns.complete(np.asarray(self.columns)[field], largest)
        if largest:
            self.objective.unit, self.sides.unit = self.shared.ranks.combine(
                (self.objective.unit, self.sides.unit), 0
            )
        else:
            self.objective.count, self.sides.count = self.shared.ranks.combine(
                (self.objective.count, self.sides.count), 2
            )

    cdef double over_ranks(self, double total) except? -1:
        return total if self.shared is None else self.shared.ranks.sum(total)

    cdef inline double row_total(self, Py_ssize_t i) noexcept nogil:
        cdef double total = self.rows[i].logs + self.rows[i].border * self.sides.unit
        for k in range(self.indptr[i], self.indptr[i + 1]):
            total += self.unit[self.indices[k]]
        return total

    def sweep(self):
        cdef Py_ssize_t i, j, k
        cdef double total, objective_total = 0, sides_total = 0, bound_row
        cdef bint alone = self.shared is None
        cdef Line* line
        with nogil:
            for j in range(self.columns.shape[0]):
                objective_total += self.columns[j].border * self.unit[j]
                self.total[j] = 0
        self.objective.unit = self.over_ranks(self.objective.logs + objective_total)
        self.objective.unit /= max(self.objective.count, 1.0)
        if not alone:
            for i in range(self.rows.shape[0]):
                self.rows[i].unit = self.row_total(i)
            self.shared.rows.complete(np.asarray(self.rows)["unit"], False)
        with nogil:
            for i in range(self.rows.shape[0]):
                line = &self.rows[i]
                line.unit = total = (self.row_total(i) if alone else line.unit) / max(line.count, 1.0)
                sides_total += line.border * total
                for k in range(self.indptr[i], self.indptr[i + 1]):
                    self.total[self.indices[k]] += total
            for j in range(self.columns.shape[0]):
                line = &self.columns[j]
                total = self.total[j] + line.border * self.objective.unit - line.logs
                if self.bound[j] == self.bound[j]:
                    bound_row = (self.unit[j] + self.bound[j] + self.sides.unit) / 2
                    total, sides_total = total + bound_row, sides_total + bound_row
                self.unit[j] = total / max(line.count, 1.0)
        if not alone:
            self.shared.columns.complete(np.asarray(self.unit), False)
        self.sides.unit = self.over_ranks(sides_total - self.sides.logs) / max(self.sides.count, 1.0)

    def units(self):
        """The typical size of a term of each row, of each x_j, and of a term of the objective."""
        row_units, x_units = np.empty(self.rows.shape[0]), np.empty(self.columns.shape[0])
        cdef double[::1] row = row_units, x = x_units
        for i in range(row.shape[0]):
            row[i] = rough_exp2(self.rows[i].unit - self.sides.unit)
        for i in range(x.shape[0]):
            x[i] = rough_exp2(self.unit[i] - self.sides.unit)
        objective = rough_exp2(self.objective.unit - self.sides.unit) if self.objective.count else 1.0
        return row_units, x_units, objective


LINE = np.dtype([(name, float) for name in ("unit", "logs", "count", "border")])


cdef inline bint crosses_a_mark(int32_t start, int32_t end) noexcept nogil:
    """True once in a million entries, which is often enough to look at the clock."""
    return start >> 20 != end >> 20


cdef inline void meet(Line* row, Line* column, double entry) noexcept nogil:
    row.unit, column.unit = max(row.unit, fabs(entry)), max(column.unit, fabs(entry))


cdef inline bint is_negligible(double entry, double row_largest, double column_largest) noexcept nogil:
    return entry * entry <= 1e-24 * row_largest * column_largest


cdef inline bint enter(Line* row, Line* column, double entry) noexcept nogil:
    """Count an entry in the fit, unless it is round-off beside its row and column."""
    if is_negligible(entry, row.unit, column.unit):
        return False
    cdef double size = rough_log2(entry)
    row.logs, row.count = row.logs + size, row.count + 1
    column.logs, column.count = column.logs + size, column.count + 1
    return True

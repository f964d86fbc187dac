"""The shape and the cost of a factor, in time and memory that grow only with the matrix."""

cimport cython
from libc.stdint cimport int32_t, int64_t

import numpy as np

cdef enum:
    NARROWEST = 4  # a call to BLAS does not pay on fewer columns,
    SMALLEST = 200  # or on fewer entries;
    CHEAPEST = 100_000  # and loading it does not pay for a factor of fewer multiply-adds
    LENGTHS = 16  # columns are sorted by their length up to here


@cython.final
cdef class Analysis:
    """Analyses the factor of a symmetric pattern with no diagonal, given as CSR, in the given order.

    The final `order` has the same fill. In it, a *supernode* is a run of columns that share their rows below
    the run, and are stored as one dense panel. Any other column is *thin*.

    At the first column of a supernode, `width` is its number of columns and `count` that of the rows below
    it; at the others both are 0. `parent` is the elimination tree.
    """

    def __init__(self, const int32_t[::1] indptr, const int32_t[::1] indices, order):
        self.indptr = indptr
        self.indices = indices
        self.size = len(order)
        self.order = np.array(order, np.int32)
        self.node = self.order
        self.position = np.empty(self.size, np.int32)
        self.parent = np.empty(self.size, np.int32)
        self.count = np.zeros(self.size, np.int32)
        self.width = np.zeros(self.size, np.int32)
        self.scratch = np.empty((5, self.size + LENGTHS + 1), np.int32)

    def advance(self):
        """Make one pass over the matrix. True once the analysis is complete."""
        with nogil:
            if self.passes == 0:
                self.build_tree()
                self.postorder()
            elif self.passes == 1:
                self.count_columns()
                self.find_supernodes()
                self.sort_by_level()
                self.predict()
        self.passes += 1
        if self.passes == 2:
            self.scratch = None
        return self.passes >= 2

    cdef void build_tree(self) noexcept nogil:
        """Liu's algorithm, with path compression."""
        cdef int32_t *ancestor = &self.scratch[0, 0]
        cdef int32_t i, j, k, above
        for i in range(self.size):
            self.position[self.node[i]] = i
        for i in range(self.size):
            self.parent[i] = ancestor[i] = NONE
            for k in range(self.indptr[self.node[i]], self.indptr[self.node[i] + 1]):
                j = self.position[self.indices[k]]
                while j < i:
                    above = ancestor[j]
                    ancestor[j] = i
                    if above == NONE:
                        self.parent[j] = i
                        break
                    j = above

    cdef void postorder(self) noexcept nogil:
        """Number each subtree in one run. The child eliminated last, as a rule the longest, comes last."""
        cdef int32_t *subtree = &self.scratch[0, 0]
        cdef int32_t *end = &self.scratch[1, 0]
        cdef int32_t *new = &self.scratch[2, 0]
        cdef int32_t j, above, size = self.size
        for j in range(size):
            subtree[j] = 1
        for j in range(size):
            if self.parent[j] != NONE:
                subtree[self.parent[j]] += subtree[j]
        end[size] = size
        for j in range(size - 1, -1, -1):
            above = size if self.parent[j] == NONE else self.parent[j]
            new[j] = end[j] = end[above] - 1
            end[above] -= subtree[j]
        self.renumber(new)

    cdef void renumber(self, const int32_t *new) noexcept nogil:
        cdef int32_t *old = &self.scratch[4, 0]
        cdef int32_t *arrays[4]
        cdef int32_t j, k
        for j in range(self.size):
            self.position[self.node[j]] = new[j]
            if self.parent[j] != NONE:
                self.parent[j] = new[self.parent[j]]
        arrays[:] = [&self.node[0], &self.parent[0], &self.count[0], &self.width[0]]
        for k in range(4):
            for j in range(self.size):
                old[j] = arrays[k][j]
            for j in range(self.size):
                arrays[k][new[j]] = old[j]

    cdef void count_columns(self) noexcept nogil:
        """The entries below the diagonal in each column (Gilbert, Ng and Peyton, 1994).

        Row i of the factor is a subtree with the root i. It adds 1 at each of its leaves, and takes 1 off
        where two consecutive leaves meet, and at i. A column's count is the sum over its descendants.
        """
        cdef int32_t *first = &self.scratch[0, 0]  # descendant
        cdef int32_t *last_leaf = &self.scratch[1, 0]
        cdef int32_t *ancestor = &self.scratch[2, 0]
        cdef int32_t i, j, k, meeting
        for j in range(self.size):
            first[j] = ancestor[j] = j
            last_leaf[j] = NONE
        for j in range(self.size):
            for k in range(self.indptr[self.node[j]], self.indptr[self.node[j] + 1]):
                i = self.position[self.indices[k]]
                if i < j or last_leaf[i] >= first[j]:
                    continue
                meeting = i if last_leaf[i] == NONE else last_leaf[i]
                while ancestor[meeting] != meeting:
                    ancestor[meeting] = ancestor[ancestor[meeting]]
                    meeting = ancestor[meeting]
                self.count[j] += 1
                self.count[meeting] -= 1
                last_leaf[i] = j
            i = self.parent[j]
            if i != NONE:
                ancestor[j] = i
                first[i] = min(first[i], first[j])
                self.count[i] += self.count[j]

    cdef void find_supernodes(self) noexcept nogil:
        """Grow each supernode down a chain of the tree while at most a quarter of it is padding."""
        cdef int64_t last = self.size - 1, first, j, width, entries, padded
        cdef double products = 0
        for j in range(self.size):
            products += 0.5 * self.count[j] * self.count[j]
        cdef int64_t widest = WIDEST if products >= CHEAPEST else 1
        while last >= 0:
            first = last
            entries = padded = self.count[last]
            while first > 0 and self.parent[first - 1] == first and last - first + 1 < widest:
                padded += self.count[last] + last - first + 1
                if 4 * (entries + self.count[first - 1]) < 3 * padded:
                    break
                first -= 1
                entries += self.count[first]
            width = last - first + 1
            if width < NARROWEST or entries < SMALLEST:
                self.width[last] = 1
                last -= 1
                continue
            self.width[first] = width
            self.count[first] = self.count[last]
            for j in range(first + 1, last + 1):
                self.count[j] = 0
            last = first - 1

    cdef void sort_by_level(self) noexcept nogil:
        """Order the supernodes by their height in the tree, and then by their length.

        Neighbours are then independent and their loops equally long, which the CPU predicts and overlaps.
        """
        cdef int32_t *level = &self.scratch[0, 0]
        cdef int32_t *start = &self.scratch[1, 0]
        cdef int32_t *by_length = &self.scratch[2, 0]
        cdef int32_t *new = &self.scratch[3, 0]
        cdef int32_t j, k, first = 0, size = self.size
        for j in range(size):
            level[j] = 0
        for j in range(size):
            if self.parent[j] != NONE:
                level[self.parent[j]] = max(level[self.parent[j]], level[j] + 1)
        for j in range(size - 1, -1, -1):  # a supernode takes the level of its last column
            if j + 1 < size and self.width[j + 1] == 0:
                level[j] = level[j + 1]
        for j in range(size):
            first = j if self.width[j] else first
            new[j] = min(self.count[first], LENGTHS)
        _offsets(new, size, start, LENGTHS + 1)
        for j in range(size):
            by_length[start[new[j]]] = j
            start[new[j]] += 1
        _offsets(level, size, start, size)
        for k in range(size):
            j = by_length[k]
            new[j] = start[level[j]]
            start[level[j]] += 1
        self.renumber(new)

    cdef void predict(self) noexcept nogil:
        cdef int64_t j, width, count
        for j in range(self.size):
            width = self.width[j]
            count = self.count[j]
            self.row_indices += count
            self.entries += width * count + width * (width - 1) // 2
            self.tallest = max(self.tallest, count + width)
            if width == 1:
                self.thin_products += count * (count + 1.0) / 2
            elif width:
                self.panel_entries += width * (width + count)
                self.wide_products += width * (count * (count + width + 1.0) / 2 + width * width / 6.0)


cdef void _offsets(const int32_t *keys, int32_t size, int32_t *start, int32_t key_count) noexcept nogil:
    """Where each key starts, in a counting sort."""
    cdef int32_t k, total = 0
    for k in range(key_count):
        start[k] = 0
    for k in range(size):
        start[keys[k]] += 1
    for k in range(key_count):
        total += start[k]
        start[k] = total - start[k]

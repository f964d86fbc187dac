"""Approximate minimum degree (Amestoy, Davis and Duff, 1996), in pieces of counted work.

The graph is held as a quotient graph. An eliminated node becomes an *element*, which stands for the clique
of its neighbours. The others are *variables*; those with the same neighbours merge, and add up their weights.
"""

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint32_t

import numpy as np

cdef enum:
    NONE = -1
    ABSORBED = 0  # the mark of an element that a later one covers
    VISIT = 8  # the work of reaching a node, in entries of a list


cdef struct Node:
    int64_t start  # of its list: a variable's elements and then its variables, or an element's variables
    int64_t mark
    int32_t length
    int32_t elements
    int32_t degree  # of a variable, a bound on its neighbours' weight; of an element, its variables' weight
    int32_t weight  # 0 unless it is a variable; negative while it is in the pivot's element
    int32_t next  # in the list of its degree, or of its hash
    int32_t previous  # in the list of its degree; or the hash itself
    int32_t follower  # the next of the nodes that are ordered with it
    int32_t last_follower


@cython.final
cdef class MinimumDegree:
    """Orders the nodes of a symmetric pattern with no diagonal and no repeated entry, given as CSR.

    Nodes with over 10 sqrt(size) neighbours come last. So do all that are left once `budget` is spent, in
    the order of their degrees. `work` counts the entries visited.
    """

    cdef readonly int64_t work
    cdef readonly object order
    cdef object storage
    cdef Node *nodes
    cdef int32_t[::1] lists, by_degree, by_hash, pivots, placed
    cdef const int32_t[::1] indptr, indices
    cdef int64_t budget, free, clock
    cdef int32_t size, loaded, measured, pivot_count, placed_count, dense_count, least_degree

    def __init__(self, const int32_t[::1] indptr, const int32_t[::1] indices, int64_t budget):
        self.indptr = indptr
        self.indices = indices
        self.budget = budget
        self.size = indptr.shape[0] - 1
        self.storage = np.zeros((self.size + 1) * sizeof(Node), np.uint8)
        cdef unsigned char[::1] raw = self.storage
        self.nodes = <Node *>&raw[0]
        # Variables keep their place. New elements follow them, and never hold more than the graph did.
        self.free = indptr[self.size]
        self.lists = np.empty(2 * self.free + 2 * <int64_t>self.size + 1, np.int32)
        self.by_degree = np.full(self.size + 1, NONE, np.int32)
        self.by_hash = np.full(1 << int(self.size).bit_length(), NONE, np.int32)
        self.pivots = np.empty(self.size, np.int32)
        self.order = np.empty(self.size, np.int32)
        self.placed = self.order
        self.clock = 2

    def advance(self, int64_t work):
        """Go on until so much more work is done. True once `order` lists the nodes, first pivot first."""
        cdef int64_t stop = self.work + work
        with nogil:
            while self.work < stop and self.loaded < self.size:
                self.load(self.loaded)
                self.loaded += 1
            while self.work < stop and self.measured < self.size:
                self.measure(self.measured)
                self.measured += 1
            while self.work < stop and self.remaining() > 0:
                self.eliminate(self.take_least())
        return self.measured == self.size and self.remaining() == 0

    cdef inline int32_t remaining(self) noexcept nogil:
        return self.size - self.placed_count - self.dense_count

    cdef inline int32_t neighbours(self, int32_t i) noexcept nogil:
        return self.indptr[i + 1] - self.indptr[i]

    cdef void load(self, int32_t i) noexcept nogil:
        """Set a dense node aside, and eliminate at once one that has far fewer neighbours than they have.

        Taken one by one, each such pivot would scan its neighbours' long lists: quadratic work.
        """
        cdef Node *node = &self.nodes[i]
        cdef int32_t count = self.neighbours(i), larger = 0, k, j
        cdef double dense = max(16.0, 10 * sqrt(self.size))
        cdef bint independent = True
        node.start = self.indptr[i]
        node.follower = NONE
        node.last_follower = i
        self.work += VISIT + count
        if count > dense:
            self.dense_count += 1
            self.placed[self.size - self.dense_count] = i
            return
        for k in range(self.indptr[i], self.indptr[i + 1]):
            j = self.indices[k]
            if self.neighbours(j) <= dense:
                self.lists[node.start + node.length] = j
                node.length += 1
                larger += self.neighbours(j) >= 3 * count
                independent &= self.nodes[j].mark == ABSORBED
        if independent and (node.length <= 1 or 3 * larger >= 2 * node.length):
            node.degree = node.length
            node.mark = 1
            self.place(i)
        else:
            node.weight = 1

    cdef void measure(self, int32_t i) noexcept nogil:
        """Sort a variable's list into elements and variables, and find its exact degree."""
        cdef Node *nodes = self.nodes
        cdef Node *node = &nodes[i]
        cdef int32_t *own = &self.lists[node.start]
        cdef int32_t *members
        cdef int32_t *seen = &self.pivots[0]  # not yet in use
        cdef int32_t k, p, j, degree = 0
        if i == 0:
            for k in range(self.size):
                seen[k] = NONE
        self.work += VISIT
        if node.weight == 0:
            return
        seen[i] = i
        for k in range(node.length):
            j = own[k]
            if nodes[j].weight:
                degree += seen[j] != i
                seen[j] = i
                continue
            own[k] = own[node.elements]
            own[node.elements] = j
            node.elements += 1
            members = &self.lists[nodes[j].start]
            for p in range(nodes[j].length):
                degree += seen[members[p]] != i
                seen[members[p]] = i
            self.work += nodes[j].length // 2
        self.work += node.length
        self.enlist(i, degree)

    cdef inline void enlist(self, int32_t i, int32_t degree) noexcept nogil:
        cdef Node *node = &self.nodes[i]
        node.degree = degree
        node.previous = NONE
        node.next = self.by_degree[degree]
        if node.next != NONE:
            self.nodes[node.next].previous = i
        self.by_degree[degree] = i
        self.least_degree = min(self.least_degree, degree)

    cdef inline void delist(self, Node *node) noexcept nogil:
        if node.next != NONE:
            self.nodes[node.next].previous = node.previous
        if node.previous != NONE:
            self.nodes[node.previous].next = node.next
        else:
            self.by_degree[node.degree] = node.next

    cdef int32_t take_least(self) noexcept nogil:
        while self.by_degree[self.least_degree] == NONE:
            self.least_degree += 1
        cdef int32_t pivot = self.by_degree[self.least_degree]
        self.delist(&self.nodes[pivot])
        return pivot

    cdef void place(self, int32_t i) noexcept nogil:
        """Append i and its followers to the order."""
        while i != NONE:
            self.placed[self.placed_count] = i
            self.placed_count += 1
            i = self.nodes[i].follower

    cdef inline void follow(self, Node *leader, int32_t i) noexcept nogil:
        self.nodes[leader.last_follower].follower = i
        leader.last_follower = self.nodes[i].last_follower
        self.nodes[i].weight = 0

    cdef void eliminate(self, int32_t p) noexcept nogil:
        cdef Node *pivot = &self.nodes[p]
        pivot.weight = 0
        self.work += VISIT
        if self.work > self.budget:
            self.place(p)
            return
        self.form_element(pivot)
        self.pivots[self.pivot_count] = p
        self.pivot_count += 1
        self.weigh_elements(pivot)
        self.update_variables(p)
        self.clock += self.size + 1  # above every mark that `weigh_elements` set
        self.merge_variables(pivot)
        self.place(p)
        self.finish_element(pivot)

    cdef void form_element(self, Node *pivot) noexcept nogil:
        """The union of the pivot's variables and its elements, which it absorbs."""
        cdef int32_t *own = &self.lists[pivot.start]
        cdef Node *element
        cdef int32_t k
        if self.free + self.size > self.lists.shape[0]:
            self.compact()
        pivot.start = self.free
        pivot.degree = 0
        for k in range(pivot.elements):
            element = &self.nodes[own[k]]
            if element.mark != ABSORBED:
                self.gather(pivot, &self.lists[element.start], element.length)
                element.mark = ABSORBED
        self.gather(pivot, own + pivot.elements, pivot.length - pivot.elements)
        pivot.length = self.free - pivot.start
        pivot.mark = 1

    cdef inline void gather(self, Node *pivot, const int32_t *variables, int32_t count) noexcept nogil:
        cdef Node *node
        cdef int32_t k
        for k in range(count):
            node = &self.nodes[variables[k]]
            if node.weight > 0:
                pivot.degree += node.weight
                node.weight = -node.weight
                self.delist(node)
                self.lists[self.free] = variables[k]
                self.free += 1
        self.work += count

    cdef void compact(self) noexcept nogil:
        cdef Node *element
        cdef int32_t k, p, kept = 0
        self.free = self.indptr[self.size]
        for k in range(self.pivot_count):
            element = &self.nodes[self.pivots[k]]
            if element.mark != ABSORBED:
                for p in range(element.length):
                    self.lists[self.free + p] = self.lists[element.start + p]
                element.start = self.free
                self.free += element.length
                self.pivots[kept] = self.pivots[k]
                kept += 1
        self.work += self.pivot_count + self.free - self.indptr[self.size]
        self.pivot_count = kept

    cdef void weigh_elements(self, Node *pivot) noexcept nogil:
        """Set mark - clock, for each element that meets the pivot's, to the weight that lies outside it."""
        cdef Node *nodes = self.nodes
        cdef Node *node
        cdef Node *element
        cdef int32_t *own
        cdef int64_t clock = self.clock, k, mark
        cdef int32_t p, weight
        for k in range(pivot.start, pivot.start + pivot.length):
            node = &nodes[self.lists[k]]
            own = &self.lists[node.start]
            weight = -node.weight
            for p in range(node.elements):
                element = &nodes[own[p]]
                mark = element.mark if element.mark >= clock else clock + element.degree
                element.mark = mark - weight if element.mark != ABSORBED else ABSORBED
            self.work += VISIT + node.elements + node.length

    cdef void update_variables(self, int32_t p) noexcept nogil:
        """Prune and hash the lists of the pivot's variables, and bound their degrees outside its element.

        Those with no neighbour outside it are eliminated along with the pivot.
        """
        cdef Node *nodes = self.nodes
        cdef Node *pivot = &nodes[p]
        cdef Node *node
        cdef int32_t *own
        cdef int64_t k, outside, degree
        cdef int32_t i, j, q, kept, elements
        cdef uint32_t code
        for k in range(pivot.start, pivot.start + pivot.length):
            i = self.lists[k]
            node = &nodes[i]
            own = &self.lists[node.start]
            degree = kept = code = 0
            for q in range(node.elements):
                j = own[q]
                outside = nodes[j].mark - self.clock
                if outside > 0:
                    degree += outside
                    code += j
                    own[kept] = j
                    kept += 1
                else:
                    nodes[j].mark = ABSORBED
            elements = kept
            for q in range(node.elements, node.length):
                j = own[q]
                if nodes[j].weight > 0:
                    degree += nodes[j].weight
                    code += j
                    own[kept] = j
                    kept += 1
            if kept == 0:
                pivot.degree += node.weight
                self.follow(pivot, i)
                continue
            # The list lost the pivot, or one of the pivot's elements, so there is room.
            own[kept] = own[elements]
            own[elements] = p
            node.elements = elements + 1
            node.length = kept + 1
            node.degree = min(degree, node.degree)
            node.previous = code & (self.by_hash.shape[0] - 1)
            node.next = self.by_hash[node.previous]
            self.by_hash[node.previous] = i

    cdef void merge_variables(self, Node *pivot) noexcept nogil:
        cdef Node *node
        cdef int64_t k
        cdef int32_t i
        for k in range(pivot.start, pivot.start + pivot.length):
            node = &self.nodes[self.lists[k]]
            if node.weight == 0:
                continue
            i = self.by_hash[node.previous]
            self.by_hash[node.previous] = NONE
            while i != NONE and self.nodes[i].next != NONE:
                self.merge_equals(&self.nodes[i])
                i = self.nodes[i].next

    cdef void merge_equals(self, Node *leader) noexcept nogil:
        """Merge into a variable those after it in its hash list that have the same neighbours."""
        cdef Node *nodes = self.nodes
        cdef Node *before = leader
        cdef Node *other
        cdef int32_t j, k
        for k in range(leader.length):
            nodes[self.lists[leader.start + k]].mark = self.clock
        while before.next != NONE:
            j = before.next
            other = &nodes[j]
            k = 0
            if other.length == leader.length and other.elements == leader.elements:
                while k < other.length and nodes[self.lists[other.start + k]].mark == self.clock:
                    k += 1
            self.work += 1 + k
            if k == leader.length:
                leader.weight += other.weight
                self.follow(leader, j)
                before.next = other.next
            else:
                before = other
        self.work += leader.length
        self.clock += 1

    cdef void finish_element(self, Node *pivot) noexcept nogil:
        cdef Node *node
        cdef int64_t k
        cdef int32_t i
        self.free = pivot.start
        for k in range(pivot.start, pivot.start + pivot.length):
            i = self.lists[k]
            node = &self.nodes[i]
            if node.weight:
                node.weight = -node.weight
                self.enlist(i, min(node.degree + pivot.degree, self.remaining()) - node.weight)
                self.lists[self.free] = i
                self.free += 1
        pivot.length = self.free - pivot.start

"""The postsolve stack: a record of each reduction that postsolve must undo."""

cimport cython
from libc.stdint cimport int64_t
from libc.stdlib cimport realloc

from pydualavg.pipeline.presolve._intervals cimport Interval


cdef enum Kind:
    FIXED_COLUMN  # `column` left with the `cost` and the entries in the terms
    SINGLETON_ROW  # `row`, with the one entry `pivot`, gave `column` the finite ends of `bounds`
    FIXING_ROW  # the same, where the one new bound meets the column's other
    FORCING_ROW  # `row` held its terms at their least (`pivot` = -1) or greatest (+1) values
    SLACK  # `column`, within `bounds`, left `row`, which had `sides`; the terms are the rest of the row
    REDUNDANT_SIDE  # `row` lost a redundant side, and has `sides` left
    IMPLIED_SIDE  # the same, where `other` implies that side, and takes `pivot` times its multiplier
    ELIMINATE  # each term's row lost that multiple of the equation `row`
    PARALLEL_ROW  # `other`, `pivot` times `row`, gave it the sides that are finite in `sides`
    PARALLEL_COLUMN  # `column`, within `bounds`, took in `pivot` times `other`, which was within `sides`


cdef struct Step:
    Kind kind
    int row
    int column
    int other
    int terms
    double pivot
    double cost
    Interval sides
    Interval bounds


cdef packed struct Term:
    int index
    double value


@cython.final
cdef class PostsolveStack:
    cdef Step* steps
    cdef Term* terms
    cdef int64_t step_count, step_room, term_count, term_room
    cdef Py_ssize_t row_count
    cdef double huge
    cdef double[::1] removed_value  # of each removed column, until a step moves it
    cdef readonly object rows, columns


cdef inline void* grown(void* block, int64_t* room, size_t item) except NULL nogil:
    cdef int64_t wanted = 2 * room[0] + 256
    block = realloc(block, wanted * item)
    if block == NULL:
        with gil:
            raise MemoryError("no memory left for presolve")
    room[0] = wanted
    return block


cdef inline Step* push_step(
    PostsolveStack stack, Kind kind, int row, int column, double pivot
) except NULL nogil:
    """A new step. The pointer holds until the next one."""
    if stack.step_count == stack.step_room:
        stack.steps = <Step*>grown(stack.steps, &stack.step_room, sizeof(Step))
    cdef Step* step = &stack.steps[stack.step_count]
    stack.step_count += 1
    step.kind = kind
    step.row = row
    step.column = column
    step.pivot = pivot
    step.terms = 0
    return step


cdef inline int push_term(PostsolveStack stack, int index, double value) except -1 nogil:
    if stack.term_count == stack.term_room:
        stack.terms = <Term*>grown(stack.terms, &stack.term_room, sizeof(Term))
    stack.terms[stack.term_count].index = index
    stack.terms[stack.term_count].value = value
    stack.term_count += 1
    stack.steps[stack.step_count - 1].terms += 1
    return 0

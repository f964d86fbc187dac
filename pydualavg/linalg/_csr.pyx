"""Rearrangements of CSR arrays, each given and returned as (indptr, indices, data)."""

from libc.stdint cimport int32_t

from pydualavg.linalg._packed cimport PAUSE_ENTRIES

import numpy as np


cdef Py_ssize_t end_of_piece(const int32_t[::1] indptr, Py_ssize_t row) noexcept nogil:
    cdef Py_ssize_t last = min(indptr.shape[0] - 1, row + PAUSE_ENTRIES), start = indptr[row]
    if indptr[last] - start <= PAUSE_ENTRIES:
        return last
    while indptr[row] - start <= PAUSE_ENTRIES:
        row += 1
    return row


def transposed(csr, Py_ssize_t columns, pause):
    cdef const int32_t[::1] indptr = csr[0], indices = csr[1]
    cdef const double[::1] data = csr[2]
    cdef Py_ssize_t rows = indptr.shape[0] - 1, entries = indptr[rows], first = 0, last, i, k, to
    result = np.zeros(columns + 2, np.int32), np.empty(entries, np.int32), np.empty(entries)
    cdef int32_t[::1] starts = result[0], new_indices = result[1]
    cdef double[::1] new_data = result[2]
    with nogil:
        for k in range(entries):
            starts[indices[k] + 2] += 1
        for i in range(columns):
            starts[i + 2] += starts[i + 1]
    while first < rows:
        pause()
        with nogil:
            last = end_of_piece(indptr, first)
            for i in range(first, last):
                for k in range(indptr[i], indptr[i + 1]):
                    to = starts[indices[k] + 1]
                    starts[indices[k] + 1] = to + 1
                    new_indices[to], new_data[to] = i, data[k]
            first = last
    return result[0][:columns + 1], result[1], result[2]


def submatrix(csr, Py_ssize_t width, const int32_t[::1] rows, const int32_t[::1] columns):
    """The given rows and columns, in the given order."""
    cdef const int32_t[::1] indptr = csr[0], indices = csr[1]
    cdef const double[::1] data = csr[2]
    cdef int32_t[::1] position = np.full(width, -1, np.int32)
    cdef Py_ssize_t most = 1, count = 0, i, k
    cdef int32_t column
    for i in range(rows.shape[0]):
        most += indptr[rows[i] + 1] - indptr[rows[i]]
    result = np.zeros(rows.shape[0] + 1, np.int32), np.empty(most, np.int32), np.empty(most)
    cdef int32_t[::1] starts = result[0], new_indices = result[1]
    cdef double[::1] new_data = result[2]
    with nogil:
        for i in range(columns.shape[0]):
            position[columns[i]] = i
        for i in range(rows.shape[0]):
            for k in range(indptr[rows[i]], indptr[rows[i] + 1]):
                column = position[indices[k]]
                new_indices[count], new_data[count] = column, data[k]
                count += column >= 0  # a branch here would be mispredicted
            starts[i + 1] = count
    return result[0], result[1][:count], result[2][:count]


def without_empty(csr, int32_t[::1] rows, int32_t[::1] columns, spare_rows, spare_columns):
    """Drop the empty rows and columns whose labels are flagged as spare. In place, on the labels too."""
    cdef int32_t[::1] indptr = csr[0], indices = csr[1], position = np.zeros(columns.shape[0], np.int32)
    cdef const unsigned char[::1] spare_row = spare_rows.view(np.uint8)
    cdef const unsigned char[::1] spare_column = spare_columns.view(np.uint8)
    cdef Py_ssize_t height = 0, width = 0, i, k
    cdef bint kept
    with nogil:
        for i in range(rows.shape[0]):
            kept = (indptr[i + 1] > indptr[height]) | (spare_row[rows[i]] == 0)
            rows[height], indptr[height + 1] = rows[i], indptr[i + 1]
            height += kept
        for k in range(indices.shape[0]):
            position[indices[k]] = 1
        for i in range(columns.shape[0]):
            kept = position[i] | (spare_column[columns[i]] == 0)
            columns[width], position[i] = columns[i], width
            width += kept
        if width < columns.shape[0]:
            for k in range(indices.shape[0]):
                indices[k] = position[indices[k]]
    return (csr[0][:height + 1], csr[1], csr[2]), np.asarray(rows)[:height], np.asarray(columns)[:width]


def column_band(csr, const int32_t[::1] order, int32_t low, int32_t high):
    """The entries with low <= column < high, of the rows that have any; and those rows' places in `order`."""
    cdef const int32_t[::1] indptr = csr[0], indices = csr[1]
    cdef const double[::1] data = csr[2]
    cdef Py_ssize_t rows = order.shape[0], most = 1, height = 0, count = 0, i, k
    with nogil:
        for k in range(indptr[rows]):
            most += (low <= indices[k]) & (indices[k] < high)
    result = np.zeros(rows + 2, np.int32), np.empty(most, np.int32), np.empty(most)
    places = np.empty(rows + 1, np.int32)
    cdef int32_t[::1] starts = result[0], new_indices = result[1], place = places
    cdef double[::1] new_data = result[2]
    with nogil:
        for i in range(rows):
            for k in range(indptr[order[i]], indptr[order[i] + 1]):
                new_indices[count], new_data[count] = indices[k], data[k]
                count += (low <= indices[k]) & (indices[k] < high)
            place[height], starts[height + 1] = i, count
            height += count > starts[height]
    return (result[0][:height + 1], result[1][:count], result[2][:count]), places[:height]

"""Cuts the matrix into one block for each rank, so that the slowest rank's step is short."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pydualavg._inputs import INDEX_LIMIT, Csr
from pydualavg.distributed.communicator import MPICommunicator

# What a step costs, in units of one entry of the matrix, which it multiplies twice.
LINE_COST = 4  # a row or a column
WORD_COST = 2  # a number sent
MESSAGE_COST = 1000

MARKS = 2**16  # the work is counted at this many places along each side, and interpolated between them
WORTH_REBUILDING = 1.03
PIECE = 2**20  # entries handled at once, which bounds NumPy's temporaries

Counts = NDArray[np.int64]


class Place(NamedTuple):
    """A rank's place along one side: the range of its block, and the ranks whose blocks have that range."""

    span: range
    members: range
    cuts: list[int]  # the k-th member owns cuts[k] to cuts[k + 1], counted from the start of the span

    def owned(self, rank: int) -> slice:
        k = self.members.index(rank)
        return slice(self.span.start + self.cuts[k], self.span.start + self.cuts[k + 1])


class Grid(NamedTuple):
    """Ranks fill the grid row by row."""

    row_cuts: list[int]
    column_cuts: list[int]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.row_cuts) - 1, len(self.column_cuts) - 1

    def places(self, rank: int) -> tuple[Place, Place]:
        (height, width), (r, c) = self.shape, divmod(rank, self.shape[1])
        rows, columns = range(*self.row_cuts[r : r + 2]), range(*self.column_cuts[c : c + 2])
        return (
            Place(rows, range(r * width, (r + 1) * width), even_cuts(len(rows), width)),
            Place(columns, range(c, height * width, width), even_cuts(len(columns), height)),
        )


def even_cuts(length: int, parts: int) -> list[int]:
    return [length * k // parts for k in range(parts + 1)]


def shapes_of(ranks: int) -> list[tuple[int, int]]:
    return [(height, ranks // height) for height in range(1, ranks + 1) if ranks % height == 0]


def even_grid(size: tuple[int, int], shapes: list[tuple[int, int]]) -> Grid:
    """The grid to start from, while only the LP's shape is known."""
    height, width = min(shapes, key=lambda shape: size[0] * shape[1] + size[1] * shape[0])
    return Grid(even_cuts(size[0], height), even_cuts(size[1], width))


def balanced_grid(ranks: MPICommunicator, first: Grid, block: Csr, shapes: list[tuple[int, int]]) -> Grid:
    """The cheapest grid of one of these shapes, from each rank's block of the `first`."""
    rows, columns = (place.span for place in first.places(ranks.rank))
    by_column = np.concatenate([[0], np.cumsum(column_counts(block))])
    row_cuts = _equal_work(ranks, block.indptr.astype(np.int64), rows, first.row_cuts[-1])
    column_cuts = _equal_work(ranks, by_column, columns, first.column_cuts[-1])
    # Every grid's cuts are among these, so one table of nonzeros prices them all.
    table = ranks.add_counts(_table(block, row_cuts - rows.start, column_cuts - columns.start))
    costs = {shape: _costs(table, np.diff(row_cuts), np.diff(column_cuts), shape) for shape in shapes}
    height, width = best = min(shapes, key=lambda shape: costs[shape][1])
    work = ranks.max(block.nnz + LINE_COST * (len(rows) / first.shape[1] + len(columns) / first.shape[0]))
    if best == first.shape and work <= WORTH_REBUILDING * costs[best][0]:
        return first
    return Grid(row_cuts[::width].tolist(), column_cuts[::height].tolist())


def column_counts(block: Csr) -> Counts:
    counts = np.zeros(block.shape[1], np.int64)
    for piece in pieces(0, block.nnz):
        np.add.at(counts, block.indices[piece], 1)
    return counts


def pieces(start: int, stop: int, length: int = PIECE) -> Iterator[slice]:
    return (slice(first, min(first + length, stop)) for first in range(start, stop, length))


def _equal_work(ranks: MPICommunicator, entries_before: Counts, span: range, length: int) -> Counts:
    """Cuts of one side of the whole matrix into as many parts as there are ranks."""
    marks = np.array(even_cuts(length, min(length, MARKS) or 1))
    work = ranks.add_counts(entries_before[np.clip(marks - span.start, 0, len(span))]) + LINE_COST * marks
    return np.array(np.rint(np.interp(np.linspace(0, work[-1], ranks.size + 1), work, marks)), np.int64)


def _table(block: Csr, row_cuts: Counts, column_cuts: Counts) -> Counts:
    table = np.zeros((len(row_cuts) - 1, len(column_cuts) - 1), np.int64)
    starts = block.indptr[np.clip(row_cuts, 0, block.shape[0])].tolist()
    for line, ends in zip(table, itertools.pairwise(starts), strict=True):
        for piece in pieces(*ends):
            line += np.bincount(
                np.searchsorted(column_cuts[1:], block.indices[piece], "right"), None, len(line)
            )
    return table


def _costs(table: Counts, heights: Counts, widths: Counts, shape: tuple[int, int]) -> tuple[float, float]:
    """The most that any rank computes in a step, and the most that it computes and sends."""
    height, width = shape
    cells = table.reshape(height, width, width, height)  # a block has `width` strips down, `height` across
    heights, widths = heights.reshape(height, width, 1), widths.reshape(1, width, height)
    entries, rows, columns = cells.sum(axis=(1, 3)), heights.sum(axis=1), widths.sum(axis=2)
    if max(entries.max(), rows.max(), columns.max()) > INDEX_LIMIT:
        return np.inf, np.inf
    # A block touches no more of a strip's lines than it has entries there.
    touched_rows = np.minimum(cells.sum(axis=3), heights).sum(axis=1)
    touched_columns = np.minimum(cells.sum(axis=1), widths).sum(axis=2)
    words = 2 * (touched_rows * (1 - 1 / width) + touched_columns * (1 - 1 / height))
    work = entries + LINE_COST * (rows / width + columns / height)
    return float(work.max()), float((work + WORD_COST * words).max()) + 2 * MESSAGE_COST * (
        height + width - 2
    )

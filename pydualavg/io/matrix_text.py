"""A matrix in a table of text, with any title, comments, labels and margins.

The first rows decide the layout. Then one pass reads the entries, and holds every row to that layout.
"""

import array
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pydualavg._errors import FormatError
from pydualavg.io.cells import Numbers, value_of
from pydualavg.io.matrix_layout import Layout, find_layout
from pydualavg.io.matrix_margins import Matrix, count_margins, is_margin_label, possible_totals
from pydualavg.io.table import Row, cell_at, extent, indent

MOST_LINES = 10_000_000

_BATCH_CELLS = 4096


class MatrixFile(NamedTuple):
    """`notes` say what was skipped, or read as something other than entries. `cautions` need a warning."""

    A: Any
    row_labels: list[str] | None = None
    column_labels: list[str] | None = None
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()


def parse_table(text: str, labels: str | None = None) -> MatrixFile:
    """`labels` is a choice of --labels. By default the table itself tells."""
    if text.count("\n") > MOST_LINES:
        raise FormatError(f"the table has more than {MOST_LINES:,} lines, which is the limit; use .npy")
    layout = find_layout(text, labels)
    A, row_labels = _entries(layout.rows(text), layout, Numbers(layout.separator))
    return _without_margins(A, row_labels, layout.column_labels, layout.notes)


def _entries(rows: Iterator[Row], layout: Layout, numbers: Numbers) -> tuple[Matrix, list[str] | None]:
    """The matrix and its row labels. Where two margins may cross, a cell that holds no number is NaN."""
    start, end, width = layout.entries.start, layout.entries.stop, len(layout.entries)
    blank = start - layout.has_row_labels
    values, labels = array.array("d"), []
    while batch := list(itertools.islice(rows, 1 + _BATCH_CELLS // width)):
        if layout.has_row_labels:
            labels += [cell_at(row.cells, blank) for row in batch]
        cells = [cell for row in batch for cell in row.cells[start:end]]
        outside = "".join([cell for row in batch for cell in row.cells[:blank] + row.cells[end:]])
        plain = numbers.many(cells) if len(cells) == width * len(batch) and not outside.strip() else None
        if plain is not None:
            values.frombytes(plain.tobytes())
            continue
        for row in batch:
            values.extend(_checked_row(row, len(values) // width + 1, layout, numbers))
    numbers.finish()
    return np.frombuffer(values).reshape(-1, width), labels if layout.has_row_labels else None


def _checked_row(row: Row, position: int, layout: Layout, numbers: Numbers) -> Iterator[float]:
    (line, cells, _), entries = row, layout.entries
    blank = entries.start - layout.has_row_labels
    margin = layout.has_row_labels and is_margin_label(cell_at(cells, blank))
    found = extent(cells) - entries.start + max(0, blank - indent(cells))
    if found > len(entries) or indent(cells) < blank or (len(cells) < entries.stop and not margin):
        raise FormatError(f"row {position} has {found} columns, but the table has {len(entries)}", line)
    for column, index in enumerate(entries):
        cell = cells[index] if index < len(cells) else ""
        crossing = margin and layout.column_labels and is_margin_label(layout.column_labels[column])
        if crossing and math.isnan(value_of(cell)):
            yield math.nan
            continue
        try:
            yield numbers.one(cell, f"row {position}, column {column + 1}", line)
        except FormatError as error:
            edge = (position == 1 and not layout.column_labels) or (column == 0 and not layout.has_row_labels)
            if edge and cell.strip() and math.isnan(value_of(cell)):
                raise FormatError(f"{error}. If it is a label, say so with --labels", line) from None
            raise


def _without_margins(
    A: Matrix, rows: list[str] | None, columns: list[str] | None, notes: list[str]
) -> MatrixFile:
    m, n = np.subtract(A.shape, count_margins(A, rows, columns))
    skipped = [
        f"the {kind} {label!r} is skipped as a margin"
        for kind, labels, end in (("row", rows, m), ("column", columns, n))
        for label in (labels or [])[end:]
    ]
    A, rows, columns = np.ascontiguousarray(A[:m, :n]), rows and rows[:m], columns and columns[:n]
    if math.isnan(A.max()):
        row, column = np.argwhere(np.isnan(A))[0] + 1
        raise FormatError(f"row {row}, column {column} holds no number, and is not in a margin that adds up")
    doubts = [f"{sign}, so it is read as a strategy" for sign in possible_totals(A, rows, columns)]
    return MatrixFile(
        A=A, row_labels=rows, column_labels=columns, notes=(*notes, *skipped), cautions=(*skipped, *doubts)
    )

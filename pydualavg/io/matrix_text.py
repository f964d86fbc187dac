"""A matrix in a table of text, with any title, comments, labels and margins.

The first rows decide the layout. Then one pass reads the entries, and holds every row to that layout.
"""

import array
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pydualavg._errors import FormatError
from pydualavg.io.cells import Numbers, is_numeric, value_of
from pydualavg.io.matrix_labels import CHOICES, are_words, find_labels
from pydualavg.io.matrix_margins import Matrix, count_margins, is_margin_label, possible_totals
from pydualavg.io.table import Row, extent, rows_of

MOST_LINES = 10_000_000

_SAMPLE_ROWS, _SAMPLE_COLUMNS = 200, 200
_SAMPLE_CELLS = 100_000  # ends the sample early, though not before five rows with numbers
_BATCH_CELLS = 4096


class MatrixFile(NamedTuple):
    """`notes` say what was skipped, or read as something other than entries. `cautions` need a warning."""

    A: Any
    row_labels: list[str] | None = None
    column_labels: list[str] | None = None
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()


class _Layout(NamedTuple):
    first_line: int  # of the entries
    entries: range  # the cells of a row that hold them
    has_row_labels: bool
    column_labels: list[str] | None
    notes: list[str]


def parse_table(text: str, labels: str | None = None) -> MatrixFile:
    """`labels` is one of `CHOICES`. By default the table itself tells."""
    if text.count("\n") > MOST_LINES:
        raise FormatError(f"the table has more than {MOST_LINES:,} lines, which is the limit; use .npy")
    separator = _separator(text)
    sample = _sample(rows_of(text, separator))
    data = [row.cells for row in sample if _has_numbers(row)]
    if not data:
        raise FormatError("the file holds no numbers")
    end = max(Counter(map(extent, data)).items(), key=lambda item: item[::-1])[0]
    start = min(map(_indent, data)) if len(sample) > 1 else 0  # empty columns at the left are skipped

    def rows() -> Iterator[Row]:
        return (row for row in rows_of(text, separator) if not _is_comment(row, end))

    layout = _layout(_sample(rows()), range(start, end), separator, labels)
    body = itertools.dropwhile(lambda row: row.line < layout.first_line, rows())
    A, row_labels = _entries(body, layout, Numbers(separator))
    notes = layout.notes
    if "#" in text:
        comments = [row.line for row in rows_of(text, separator) if _is_comment(row, end)]
        notes = [*_skipped(comments, "comment"), *notes]
    return _without_margins(A, row_labels, layout.column_labels, notes)


def _sample(rows: Iterable[Row]) -> list[Row]:
    """The first rows, up to some that hold numbers."""
    sample, cells, with_numbers = [], 0, 0
    for row in itertools.islice(rows, 100 * _SAMPLE_ROWS):
        sample.append(row)
        cells += len(row.cells)
        with_numbers += _has_numbers(row)
        if with_numbers == _SAMPLE_ROWS or (
            cells > _SAMPLE_CELLS and (with_numbers >= 5 or len(sample) > 20)
        ):
            break
    return sample


def _has_numbers(row: Row) -> bool:
    return not _is_comment(row, None) and any(map(is_numeric, row.cells[:_SAMPLE_COLUMNS]))


def _is_comment(row: Row, end: int | None) -> bool:
    """A `#` line is one, unless it splits into `end` cells and opens with a word: `#1 seed`, `#N/A`."""
    if not row.hashed or is_numeric(first := row.cells[0].lstrip()):
        return False
    if row.hashed[1].isspace() or not math.isnan(value_of(first[1:])):
        return True
    return extent(row.cells) < 2 or end not in (None, extent(row.cells))


def _indent(cells: list[str]) -> int:
    return next(index for index, cell in enumerate(cells) if cell.strip())


def _separator(text: str) -> str:
    """The first of tab, `;`, `,` and spaces that splits most rows of numbers."""
    head, widths, fallback = text[: text.find("\n", 1 << 20) + 1 or None], {}, ""
    for separator in "\t;, ":
        rows: list[Row] = []
        try:
            rows.extend(itertools.islice(filter(_has_numbers, rows_of(head, separator)), _SAMPLE_ROWS))
        except FormatError:  # quotes fit only the right separator, or they fail again when it is used
            fallback = fallback or separator
        filled = ([cell for cell in row.cells[:_SAMPLE_COLUMNS] if cell.strip()] for row in rows)
        widths[separator] = [
            len(row.cells)
            for row, cells in zip(rows, filled, strict=True)
            if len(cells) > 1 and not cells[0].endswith(",")
        ]
        if rows and not fallback and separator in head:
            fallback = separator
    most = max(map(len, widths.values()))
    separator = next((mark for mark, found in widths.items() if 2 * len(found) > most), fallback or ",")
    aligned = separator == "\t" and len(set(widths["\t"])) > 1 and len(set(widths[" "])) == 1
    return " " if aligned and "," not in head else separator


def _layout(sample: list[Row], span: range, separator: str, labels: str | None) -> _Layout:
    titles = _count_titles(sample, span, separator)
    if len(span) == 1 and titles and labels == "columns":
        titles -= 1
    notes = _skipped([row.line for row in sample[:titles]], "title")
    if len(sample) == titles:
        raise FormatError("the file holds no numbers")
    (line, top, _), *below = sample[titles:]
    top = [cell.strip() for cell in top]
    no_corner = bool(below) and len(top) < len(below[0].cells) and extent(top) == span.stop - 1
    if labels:
        has_rows, has_columns = CHOICES[labels]
    else:
        shown = span[:_SAMPLE_COLUMNS]
        grid = [[_cell(cells, index) for index in shown] for _, cells, _ in sample[titles:]]
        if no_corner and are_words(top):  # as R writes it
            grid[0] = ["/", *grid[0][:-1]]
        has_rows, has_columns = find_labels(grid, line)

    entries, names = span[has_rows:], None
    if not entries or (has_columns and not below):
        raise FormatError("the file holds labels, but no numbers")
    if has_columns:
        first = entries.start - (no_corner and has_rows)
        names = top[first : max(extent(top), first + len(entries))]
        if len(names) != len(entries):
            raise FormatError(f"there are {len(names)} labels for {len(entries)} columns", line)
    notes += ["the first row holds labels"] * has_columns + ["the first column holds labels"] * has_rows
    return _Layout(
        first_line=below[0].line if has_columns else line,
        entries=entries,
        has_row_labels=has_rows,
        column_labels=names,
        notes=notes,
    )


def _cell(cells: list[str], index: int) -> str:
    return cells[index].strip() if index < len(cells) else ""


def _count_titles(sample: list[Row], span: range, separator: str) -> int:
    """A title is one cell of words, or words that a separator has split and that cannot be the labels."""
    for count, (_, cells, _) in enumerate(sample):
        if not are_words(cells):
            return count
        alone = _indent(cells) + 1 == extent(cells) and not (len(span) == 2 and _indent(cells) == span[1])
        misfit = span.stop - extent(cells) not in (0, 1)
        words_below = count + 1 < len(sample) and are_words(sample[count + 1].cells)
        if not (alone or ((misfit or words_below) if separator == " " else (misfit and words_below))):
            return count
    return len(sample)


def _skipped(lines: list[int], what: str) -> list[str]:
    if len(lines) > 1:
        return [f"{len(lines):,} lines skipped as {what}s, the first line {lines[0]}"]
    return [f"line {line} skipped as a {what}" for line in lines]


def _entries(rows: Iterator[Row], layout: _Layout, numbers: Numbers) -> tuple[Matrix, list[str] | None]:
    """The matrix and its row labels. Where two margins may cross, a cell that holds no number is NaN."""
    start, end, width = layout.entries.start, layout.entries.stop, len(layout.entries)
    blank = start - layout.has_row_labels
    values, labels = array.array("d"), []
    while batch := list(itertools.islice(rows, 1 + _BATCH_CELLS // width)):
        if layout.has_row_labels:
            labels += [_cell(row.cells, blank) for row in batch]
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


def _checked_row(row: Row, position: int, layout: _Layout, numbers: Numbers) -> Iterator[float]:
    (line, cells, _), entries = row, layout.entries
    blank = entries.start - layout.has_row_labels
    margin = layout.has_row_labels and is_margin_label(_cell(cells, blank))
    found = extent(cells) - entries.start + max(0, blank - _indent(cells))
    if found > len(entries) or _indent(cells) < blank or (len(cells) < entries.stop and not margin):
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

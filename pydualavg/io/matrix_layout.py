"""Finds where a matrix stands in a table of text, from the table's first rows."""

import contextlib
import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pydualavg._errors import FormatError
from pydualavg.io.cells import is_numeric, value_of
from pydualavg.io.matrix_labels import CHOICES, are_words, find_labels
from pydualavg.io.table import QuoteError, Row, cell_at, extent, indent, rows_of

_SAMPLE_ROWS, _SAMPLE_COLUMNS = 200, 200
_SAMPLE_CELLS = 100_000  # ends the sample early, once it has three long rows
_SAMPLE_LETTERS = 1 << 20


class Layout(NamedTuple):
    separator: str
    first_line: int  # of the entries
    entries: range  # the cells of a row that hold them
    has_row_labels: bool
    column_labels: list[str] | None
    notes: list[str]

    def rows(self, text: str) -> Iterator[Row]:
        """The rows of entries."""
        for row in rows_of(text, self.separator):
            if row.line >= self.first_line and not _is_comment(row, self.entries.stop):
                yield row


def find_layout(text: str, labels: str | None) -> Layout:
    separator = _separator(text)
    span = _span(_sample(rows_of(text, separator)))
    sample = list(_sample(row for row in rows_of(text, separator) if not _is_comment(row, span.stop)))
    layout = _layout(sample, span, separator, labels)
    if "#" not in text:
        return layout
    comments = [row.line for row in rows_of(text, separator) if _is_comment(row, span.stop)]
    return layout._replace(notes=[*_skipped(comments, "comment"), *layout.notes])


def _sample(rows: Iterable[Row]) -> Iterator[Row]:
    """The first rows that are not comments."""
    cells = long_rows = 0
    for row in itertools.islice((row for row in rows if not _is_comment(row, None)), _SAMPLE_ROWS):
        yield row
        cells += len(row.cells)
        long_rows += len(row.cells) > _SAMPLE_COLUMNS
        if cells > _SAMPLE_CELLS and long_rows >= 3:
            return


def _has_numbers(row: Row) -> bool:
    return any(map(is_numeric, row.cells[:_SAMPLE_COLUMNS]))


def _span(sample: Iterable[Row]) -> range:
    """The cells that most rows of numbers fill. Empty columns on either side are left out."""
    spans = [(indent(row.cells), extent(row.cells), _has_numbers(row)) for row in sample]
    ends = Counter(end for _, end, numeric in spans if numeric)
    if not ends:
        raise FormatError("the file holds no numbers")
    start = min(start for start, _, numeric in spans if numeric) if len(spans) > 1 else 0
    return range(start, max(ends, key=lambda end: (ends[end], end)))


def _is_comment(row: Row, end: int | None) -> bool:
    """A `#` line is one, unless it splits into `end` cells and opens with a word: `#1 seed`, `#N/A`."""
    if not row.hashed or is_numeric(first := row.cells[0].lstrip()):
        return False
    if row.hashed[1].isspace() or not math.isnan(value_of(first[1:])):
        return True
    return extent(row.cells) < 2 or end not in (None, extent(row.cells), len(row.cells))


def _separator(text: str) -> str:
    """The first of tab, `;`, `,` and spaces that splits most rows of numbers."""
    head = text[: text.find("\n", _SAMPLE_LETTERS) + 1 or None]
    widths = {separator: _split_rows(head, separator) for separator in "\t;, "}
    # Spaces split titles and labels too, so they count only from the first row that another mark splits.
    first = min((line for mark in "\t;," for line in widths[mark]), default=0)
    widths[" "] = {line: width for line, width in widths[" "].items() if line >= first}
    most = max(map(len, widths.values()))
    separator = next((mark for mark, found in widths.items() if 2 * len(found) > most), ",")
    # Tabs that only line the columns up split the rows unevenly. Then no label may hold a space.
    aligned = len(set(widths["\t"].values())) > 1 and len(set(widths[" "].values())) == 1
    return " " if separator == "\t" and aligned and not re.search(r",|[^\W\d] ", head) else separator


def _split_rows(head: str, separator: str) -> dict[int, int]:
    """By line, the number of cells in each row of numbers that the separator splits."""
    widths = {}
    with contextlib.suppress(QuoteError):
        for line, cells, _ in filter(_has_numbers, _sample(rows_of(head, separator))):
            first = indent(cells)
            if first + 1 < len(cells) and not cells[first].endswith(","):
                widths[line] = len(cells)
    return widths


def _layout(sample: list[Row], span: range, separator: str, labels: str | None) -> Layout:
    titles = _count_titles(sample, span, separator)
    if len(span) == 1 and titles and labels == "columns":
        titles -= 1
    if len(sample) == titles:
        raise FormatError("the file holds no numbers")
    (line, top, _), *below = sample[titles:]
    top = [cell.strip() for cell in top]
    no_corner = bool(below) and len(top) < len(below[0].cells) and extent(top) == span.stop - 1
    if labels:
        has_rows, has_columns = CHOICES[labels]
    else:
        shown = span[:_SAMPLE_COLUMNS]
        grid = [[cell_at(cells, index) for index in shown] for _, cells, _ in sample[titles:]]
        if no_corner and are_words(top):  # as R writes it
            grid[0] = ["..." if separator == " " else "rows/columns", *grid[0][:-1]]
        has_rows, has_columns = find_labels(grid, line)
    if separator == " " and no_corner and are_words(top) and not has_rows:  # too few words to be labels
        titles, line, has_columns = titles + 1, below[0].line, False
    notes = _skipped([row.line for row in sample[:titles]], "title")

    entries, names = span[has_rows:], None
    if not entries or (has_columns and not below):
        raise FormatError("the file holds labels, but no numbers")
    if has_columns:
        first = entries.start - (no_corner and has_rows)
        names = top[first : max(extent(top), first + len(entries))]
        if len(names) != len(entries):
            raise FormatError(f"there are {len(names)} labels for {len(entries)} columns", line)
    notes += ["the first row holds labels"] * has_columns + ["the first column holds labels"] * has_rows
    return Layout(
        separator=separator,
        first_line=below[0].line if has_columns else line,
        entries=entries,
        has_row_labels=has_rows,
        column_labels=names,
        notes=notes,
    )


def _count_titles(sample: list[Row], span: range, separator: str) -> int:
    """A title is one cell of words, or words that a separator has split and that cannot be the labels."""
    for count, (_, cells, _) in enumerate(sample):
        if not are_words(cells):
            return count
        alone = indent(cells) + 1 == extent(cells) and not (len(span) == 2 and indent(cells) == span[1])
        misfit = span.stop - extent(cells) not in (0, 1)
        words_below = count + 1 < len(sample) and are_words(sample[count + 1].cells)
        if not (alone or ((misfit or words_below) if separator == " " else (misfit and words_below))):
            return count
    return len(sample)


def _skipped(lines: list[int], what: str) -> list[str]:
    if len(lines) > 1:
        return [f"{len(lines):,} lines skipped as {what}s, the first line {lines[0]}"]
    return [f"line {line} skipped as a {what}" for line in lines]

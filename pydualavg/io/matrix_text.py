"""A matrix as a spreadsheet or a script saves it: with any separator, labels, a title or decimal commas."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from pydualavg._errors import FormatError

SEPARATORS = "\t;, "
SAMPLE = 50  # the last lines choose the separator

# What is meant as a number, if not always a valid one. It is never taken for a label.
_NUMERIC = re.compile(r"[-+−]?([.,]?\d[\d.,]*(e[-+]?\d+)?|nan|inf|infinity)", re.IGNORECASE)

_TOTAL = re.compile(
    r"((grand|row|column) )?(total[se]?|totaal|sum|summe|somme|suma|gesamt|all)\W*", re.IGNORECASE
)

Line = tuple[int, str]


class MatrixFile(NamedTuple):
    """`notes` say what was skipped, or read as something other than entries."""

    A: Any
    row_labels: list[str] | None = None
    column_labels: list[str] | None = None
    notes: tuple[str, ...] = ()


def parse_table(text: Iterable[str]) -> MatrixFile:
    lines = [(n, line) for n, line in enumerate(text, 1) if line.strip(SEPARATORS) and not _is_comment(line)]
    separator = _separator(lines)
    titles = _count_titles(lines, separator)
    notes = [f"line {n} skipped as a title" for n, _ in lines[:titles]]
    if not (lines := lines[titles:]):
        raise FormatError("the file holds no numbers")

    # Only the edges of the table are kept as text.
    edges = [(cells[0], cells[-1]) for cells in _split(lines, separator)]
    end = None if any(last for _, last in edges) else -1
    top = next(_split(lines, separator))[:end] or [""]
    has_header = not top[0] or not any(map(_NUMERIC.fullmatch, top))
    firsts = [first for first, _ in edges[has_header:]]
    if not firsts:
        raise FormatError("the file holds labels, but no numbers")
    has_labels = not top[0] or not any(map(_NUMERIC.fullmatch, firsts))
    notes += ["the first row holds labels"] * has_header + ["the first column holds labels"] * has_labels

    rows = (cells[has_labels:end] for cells in _split(lines[has_header:], separator))
    A = _numbers(rows, [n for n, _ in lines[has_header:]], commas=separator in "\t;")
    if has_header and len(top) not in (A.shape[1], A.shape[1] + has_labels):  # R leaves the corner out
        raise FormatError(f"there are {len(top) - has_labels} labels for {A.shape[1]} columns", lines[0][0])
    columns = top[-A.shape[1] :] if has_header else None
    return MatrixFile(A, firsts if has_labels else None, columns, tuple(notes))


def totals(table: MatrixFile) -> Iterator[str]:
    """The last row or column, where it looks like a spreadsheet's sum of the others."""
    for kind, lines, labels in (
        ("row", table.A, table.row_labels),
        ("column", table.A.T, table.column_labels),
    ):
        if labels and len(labels) > 1 and _TOTAL.fullmatch(labels[-1]):
            yield f"the last {kind} is labelled {labels[-1]!r}"
        elif len(lines) > 3 and np.count_nonzero(lines[-1]) > 1:
            with np.errstate(all="ignore"):
                if np.abs(lines[:-1].sum(axis=0) - lines[-1]).max() <= 1e-9 * np.abs(lines[-1]).max():
                    yield f"the last {kind} is the sum of the others"


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def _split(lines: list[Line], separator: str) -> Iterator[list[str]]:
    for number, line in lines:
        text = line.replace("\t", " ").strip() if separator == " " else line
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True, strict=False))
        except csv.Error as error:
            raise FormatError(str(error), number) from None
        yield [cell.strip() for cell in cells] or [""]


def _count_titles(lines: list[Line], separator: str) -> int:
    """A title is one cell of words. Spaces split it, so there it is words that cannot be the labels."""
    for count, (cells, below) in enumerate(pairwise(chain(_split(lines, separator), [[]]))):
        words = bool(cells[0]) and not any(map(_NUMERIC.fullmatch, cells))
        labels = len(below) - len(cells) in (0, 1) and any(map(_NUMERIC.fullmatch, below))
        if not (words and (not any(cells[1:]) or (separator == " " and not labels))):
            return count
    return len(lines)


def _separator(lines: list[Line]) -> str:
    """The first that splits the rows evenly. Failing that the first that splits any, to name the fault."""
    splitting = []
    for separator in SEPARATORS:
        try:
            rows = list(_split(lines[-SAMPLE:], separator))
        except FormatError:  # a whole line in one cell can be too long for csv
            continue
        widths = Counter(len(cells) for cells in rows if any(map(_NUMERIC.fullmatch, cells)))
        if max(widths, default=1) > 1:
            if len(widths) == 1:
                return separator
            splitting.append(separator)
    return splitting[0] if splitting else ","


def _numbers(rows: Iterator[list[str]], numbers: list[int], *, commas: bool) -> Any:
    values: list[Any] = []
    marks: set[str] = set()
    for row, (cells, line) in enumerate(zip(rows, numbers, strict=True), 1):
        if values and len(cells) != len(values[0]):
            raise FormatError(f"row {row} has {len(cells)} columns, but row 1 has {len(values[0])}", line)
        if not cells:
            raise FormatError(f"row {row} holds no numbers", line)
        values.append(np.empty(len(cells)))
        for column, cell in enumerate(cells):
            try:
                values[-1][column] = _number(cell, marks if commas else None)
            except ValueError as error:
                raise FormatError(f"row {row}, column {column + 1} {error}", line) from None
    return np.array(values)


def _number(cell: str, marks: set[str] | None) -> float:
    """`marks` collects the decimal marks of a file that may use commas."""
    text = cell.replace("−", "-")
    if marks is not None:
        marks.update(mark for mark in ".," if mark in text)
        if len(marks) == 2:
            raise ValueError(f"is {cell!r:.40}: the file mixes points and commas in its numbers")
        text = text.replace(",", ".")
    try:
        if abs(value := float(text)) < np.inf and "_" not in text:
            return value
    except ValueError:
        pass
    raise ValueError(f"is {cell!r:.40}, which is not a finite number" if cell else "is empty")

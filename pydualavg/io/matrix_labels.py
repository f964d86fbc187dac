"""Tells whether the first row and the first column of a table hold labels or entries."""

import re
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from pydualavg._errors import FormatError
from pydualavg._inputs import Vector
from pydualavg.io.cells import is_numeric, value_of
from pydualavg.io.matrix_margins import is_margin_label

# For each choice of --labels, whether the rows and the columns have labels.
CHOICES = {"rows": (True, False), "columns": (False, True), "both": (True, True), "none": (False, False)}

_HEADING = re.compile(  # a corner that no strategy would be called
    r"((row|pure|my|our) )?(strateg(y|ies|ie|ia)|actions?|players?|payoffs?|labels?|names?|index|id|rows?)"
    r"|#|no\.|nr\.?|unnamed: 0|[^\\]*\\[\s\S]*",
    re.IGNORECASE,
)
_TWO_PLAYERS = re.compile(r"/|\bvs\b", re.IGNORECASE)  # `us/them`; but `buy/sell` may be a strategy
_MISSING = {"", "na", "n/a", "null", "-", "–", "?"}


class _Edge(Enum):
    ENTRIES = auto()
    LABELS = auto()
    DOUBT = auto()


def are_words(cells: list[str]) -> bool:
    return not any(map(is_numeric, cells)) and not all(cell.strip().lower() in _MISSING for cell in cells)


def find_labels(grid: list[list[str]], line: int) -> tuple[bool, bool]:
    """Whether the rows and the columns have labels. `grid` is the table's top left, from `line` on."""
    corner, top, left = grid[0][0], grid[0][1:], [row[0] for row in grid[1:]]
    if not corner:
        return True, True
    if is_numeric(corner):
        return False, False
    inner = [row[1:] for row in grid[1:]]
    across = _judge(top, inner, corner)
    down = _judge(left, [list(column) for column in zip(*inner, strict=True)], corner)
    if not (top and left):  # the corner is the one label of a single row or column
        return bool(top) and not are_words(top), not top or are_words(top)
    if not (are_words(top) or are_words(left)):  # the corner is no entry, so it heads both or it is a fault
        return (_Edge.ENTRIES not in (across, down),) * 2
    if _Edge.DOUBT in (across, down):
        edge, cells, otherwise = (
            ("row", top, "rows") if across is _Edge.DOUBT else ("column", left, "columns")
        )
        shown = ", ".join([corner, *cells[:3]]) + ", ..." * (len(cells) > 3)
        raise FormatError(
            f"the first {edge} ({shown:.80}) may hold labels or entries: "
            f"pass --labels both if labels, or --labels {otherwise} if entries",
            line,
        )
    return down is _Edge.LABELS, across is _Edge.LABELS


@np.errstate(over="ignore")
def _judge(edge: list[str], others: list[list[str]], corner: str) -> _Edge:
    """The first row or column, beside a corner of text. `others` are the lines parallel to it."""
    if are_words(edge):
        return _Edge.LABELS
    while edge and is_margin_label(edge[-1]):
        edge = edge[:-1]
    values = np.array([value_of(cell) for cell in edge])
    steps = np.diff(values)
    if _HEADING.fullmatch(corner):
        return _Edge.LABELS if np.isnan(values).any() or (steps > 0).all() else _Edge.DOUBT
    if len(values) < 2 or not (steps > 0).all():
        return _Edge.ENTRIES

    entries = np.array([value_of(cell) for cells in others for cell in cells[: len(edge)]])
    beyond = not (entries >= values[0]).any() or not (entries <= values[-1]).any()
    counts = values[0] in (0, 1) and (steps == 1).all()
    # Years are labels for sure where they follow each other, and no entry is like them.
    alone = not _are_years(entries).any()
    years = _are_years(values).all() and (alone or (steps == 1).all())
    if years and alone and beyond and (steps == 1).all():
        return _Edge.LABELS
    if (counts or beyond or years) and _TWO_PLAYERS.search(corner):
        return _Edge.LABELS
    if len(values) == 2 and len(others) == 1 and not years:  # a 2 x 2 game is likelier than a 1 x 2
        return _Edge.ENTRIES
    return _Edge.DOUBT if counts or beyond or years else _Edge.ENTRIES


def _are_years(values: Vector) -> NDArray[np.bool_]:
    years: NDArray[np.bool_] = (values >= 1900) & (values <= 2100) & (values == np.rint(values))
    return years

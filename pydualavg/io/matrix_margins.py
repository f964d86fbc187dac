"""Finds the totals, minima and maxima that people add to the edge of a table."""

import itertools
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]

_SUM = r"(sub)?totals?|total[ei]|totaal|sums?|summe|somme|suma|gesamt(summe|ergebnis)?|all|σ|∑"
_EXTREME = r"(min|max)(s|imum|ima)?|minimax|maximin|worst|best|least|greatest|lowest|highest"
_AVERAGE = r"mean|average|avg"
_FILLER = r"(grand|rows?|col(umn)?s?|of|the|per|case|payoffs?|value)"
_TOTAL, _MEAN, _MARGIN = (
    re.compile(rf"\W*+({_FILLER}[\W_]*+)*({words})([\W_]*+{_FILLER})*\W*+", re.IGNORECASE)
    for words in (_SUM, _AVERAGE, f"{_SUM}|{_AVERAGE}|{_EXTREME}")
)
_MOST_MARGINS = 5  # on one side: the sum, the mean, the least and the greatest, and one to spare


def is_margin_label(label: str) -> bool:
    return _MARGIN.fullmatch(label) is not None


def count_margins(A: Matrix, rows: list[str] | None, columns: list[str] | None) -> tuple[int, int]:
    """How many of the last rows, and of the last columns, are margins by their labels and their values.

    Where two margins cross, the cell may hold anything, so it takes no part.
    """
    last_rows, last_columns = _last_labels(rows), _last_labels(columns)
    m, n = A.shape[0] - len(last_rows), A.shape[1] - len(last_columns)
    return _count(A[:, :n], last_rows), _count(A[:m].T, last_columns)


def _last_labels(labels: list[str] | None) -> list[str]:
    """The labels at the end that are like those of margins. The first label never is."""
    last = (labels or [])[1:][-_MOST_MARGINS:]
    return list(itertools.takewhile(is_margin_label, reversed(last)))[::-1]


def _count(lines: Matrix, labels: list[str]) -> int:
    """The most lines at the end that each sum up the lines before them. `labels` are those of the last."""
    for count in range(len(labels), 0, -1):
        margins = zip(labels[-count:], lines[-count:], strict=True)
        if all(_sums_up(label, line, lines[:-count]) for label, line in margins):
            return count
    return 0


@np.errstate(all="ignore")
def _sums_up(label: str, line: Matrix, others: Matrix) -> bool:
    if (line == others.min(axis=0)).all() or (line == others.max(axis=0)).all():
        return True
    sizes = np.abs(others).sum(axis=0)
    allowed, is_mean = 1e-9 * sizes, _MEAN.fullmatch(label)
    if len(others) > 1 and (is_mean or _TOTAL.fullmatch(label)):
        # A sheet saves its figures as it shows them, each off by up to half of the last digit.
        # That may come to 20 % of the terms; to 2 % for whole numbers, which are more often exact.
        digits = next((k for k in range(9) if (others.round(k) == others).all()), 9)
        allowed += np.minimum(10.0**-digits * len(others), (0.2 if digits else 0.02) * sizes)
    return bool((abs(line * (len(others) if is_mean else 1) - others.sum(axis=0)) <= allowed).all())


def possible_totals(A: Matrix, rows: list[str] | None, columns: list[str] | None) -> Iterator[str]:
    """The last row or column, where either its label or its values are those of a total, but not both."""
    for kind, lines, labels in (("row", A, rows), ("column", A.T, columns)):
        if labels and len(labels) > 1 and _TOTAL.fullmatch(labels[-1]):
            yield f"the last {kind} is labelled {labels[-1]!r} and is not the sum of the others"
        elif len(lines) > 3 and np.count_nonzero(lines[-1]) > 1:
            with np.errstate(all="ignore"):
                if np.abs(lines[:-1].sum(axis=0) - lines[-1]).max() <= 1e-9 * np.abs(lines[-1]).max():
                    yield f"the last {kind} is the sum of the others but is not labelled Total"

"""Finds the totals, minima and maxima that people add to the edge of a table."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]

_SUM = r"(sub)?totals?|total[ei]|totaal|sums?|summe|somme|suma|gesamt(summe|ergebnis)?|all|σ|∑"
_OTHER = r"(min|max)(s|imum|ima)?|minimax|maximin|worst|best|least|greatest|lowest|highest|mean|average|avg"
_FILLER = r"(grand|rows?|col(umn)?s?|of|the|per|case|payoffs?|value)"
_TOTAL, _MARGIN = (
    re.compile(rf"\W*+({_FILLER}[\W_]*+)*({words})([\W_]*+{_FILLER})*\W*+", re.IGNORECASE)
    for words in (_SUM, f"{_SUM}|{_OTHER}")
)
_MOST_MARGINS = 5  # on one side: the sum, the mean, the least and the greatest, and one to spare


def is_margin_label(label: str) -> bool:
    return _MARGIN.fullmatch(label) is not None


def count_margins(A: Matrix, rows: list[str] | None, columns: list[str] | None) -> tuple[int, int]:
    """How many of the last rows, and of the last columns, are margins by their labels and their values.

    Where two margins cross, the cell may hold anything, so it takes no part.
    """
    m, n = A.shape[0] - margin_labels(rows), A.shape[1] - margin_labels(columns)
    return _summaries(A[:, :n], m), _summaries(A[:m].T, n)


def margin_labels(labels: list[str] | None) -> int:
    """How many labels at the end are like those of margins. The first never is."""
    last = (labels or [])[1:][-_MOST_MARGINS:]
    return next(
        (count for count, label in enumerate(reversed(last)) if not is_margin_label(label)), len(last)
    )


def _summaries(lines: Matrix, sure: int) -> int:
    """The most lines at the end that each sum up the lines before them. The first `sure` are entries."""
    for end in range(sure, len(lines)):
        if all(_sums_up(line, lines[:end]) for line in lines[end:]):
            return len(lines) - end
    return 0


@np.errstate(all="ignore")
def _sums_up(line: Matrix, others: Matrix) -> bool:
    if (line == others.min(axis=0)).all() or (line == others.max(axis=0)).all():
        return True
    # A sheet saves its figures as it shows them, each off by up to half of the last digit.
    # Whole numbers are more often exact, so they may be off by no more than 2 % in all.
    sizes, count = np.abs(others).sum(axis=0), len(others)
    digits = next((k for k in range(9) if (others.round(k) == others).all()), 9)
    rounding = 0.5 * 10.0**-digits * (count + 1)
    allowed = np.minimum(rounding, (0.2 if digits else 0.02) * sizes) + 1e-9 * sizes
    total = others.sum(axis=0)
    return bool((abs(line - total) <= allowed).all() or (abs(line * count - total) <= allowed).all())


def possible_totals(A: Matrix, rows: list[str] | None, columns: list[str] | None) -> Iterator[str]:
    """The last row or column, where either its label or its values are those of a total, but not both."""
    for kind, lines, labels in (("row", A, rows), ("column", A.T, columns)):
        if labels and len(labels) > 1 and _TOTAL.fullmatch(labels[-1]):
            yield f"the last {kind} is labelled {labels[-1]!r} and is not the sum of the others"
        elif len(lines) > 3 and np.count_nonzero(lines[-1]) > 1:
            with np.errstate(all="ignore"):
                if np.abs(lines[:-1].sum(axis=0) - lines[-1]).max() <= 1e-9 * np.abs(lines[-1]).max():
                    yield f"the last {kind} is the sum of the others but is not labelled Total"

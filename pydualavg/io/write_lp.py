"""CPLEX LP, with every number to the bit, in the forms that most solvers read."""

import math
import re
from collections.abc import Iterable, Iterator

from pydualavg._inputs import Csr
from pydualavg.io.names import UPPER_SIDE, unused
from pydualavg.lp.model import LinearProgram

LINE_WIDTH = 100

_KEYWORDS = (
    r"(?:min|max)(?:imi[sz]e|imum)?|st\.?|s\.t\.?|subject|such|bounds?|gen|generals?|integers?|bin|binary"
    r"|binaries|semis?|sos|lazy|user|pwlobj|end|free|inf|infinity|nan"
)
_UNFIT_LETTER = re.compile(rf"[\x00-\x20\x7f-\xa0\u2212\ud800-\udfff+\-<>=:\\*^]|~(?={UPPER_SIDE[1:]}$)")
_UNFIT_START = re.compile(rf"[0-9.,;/]|(?:{_KEYWORDS})?$", re.IGNORECASE)


def fit_name(name: str) -> str:
    # We read square brackets in names, but HiGHS does not.
    name = _UNFIT_LETTER.sub("_", name).replace("[", "(").replace("]", ")")
    return "_" + name if _UNFIT_START.match(name) else name


def lines(lp: LinearProgram, A: Csr, rows: list[str], columns: list[str]) -> Iterator[str]:
    yield "Maximize\n" if lp.maximize else "Minimize\n"
    # Columns are numbered as they first appear, so the objective lists them all.
    costs = [f"{cost:+} {column}" for cost, column in zip(lp.c.tolist(), columns, strict=True)]
    yield from _wrapped([f"{unused('obj', set(rows))}:", *costs, *([f"{lp.offset:+}"] if lp.offset else [])])

    yield "Subject To\n"
    starts = A.indptr.tolist()
    for i, (row, lower, upper) in enumerate(
        zip(rows, lp.row_lower.tolist(), lp.row_upper.tolist(), strict=True)
    ):
        span = slice(starts[i], starts[i + 1])
        entries = zip(A.indices[span].tolist(), A.data[span].tolist(), strict=True)
        terms = [f"{value:+} {columns[j]}" for j, value in entries] or [" ".join(["0", *columns[:1]])]
        for label, side in _sides(row, lower, upper):
            yield from _wrapped([f"{label}:", *terms, side])

    yield "Bounds\n"
    for column, lower, upper in zip(columns, lp.lower.tolist(), lp.upper.tolist(), strict=True):
        if (lower, upper) == (-math.inf, math.inf):
            yield f" {column} free\n"
        elif (lower, upper) != (0, math.inf) or math.copysign(1, lower) < 0:
            yield f" {lower!r} <= {column} <= {upper:+}\n"
    if lp.integer.any():
        yield "General\n"
        yield from _wrapped(column for column, integer in zip(columns, lp.integer, strict=True) if integer)
    yield "End\n"


def _sides(row: str, lower: float, upper: float) -> list[tuple[str, str]]:
    """HiGHS refuses `2 <= x + y <= 5`, so two sides make two rows, which our reader joins again."""
    if upper == math.inf:
        return [(row, f">= {lower!r}")]
    if lower == -math.inf:
        return [(row, f"<= {upper!r}")]
    if lower == upper:
        return [(row, f"= {upper!r}")]
    return [(row, f">= {lower!r}"), (row + UPPER_SIDE, f"<= {upper!r}")]


def _wrapped(words: Iterable[str]) -> Iterator[str]:
    line = ""
    for word in words:
        if line and len(line) + len(word) >= LINE_WIDTH:
            yield line + "\n"
            line = "  "
        line += " " + word
    yield line + "\n"

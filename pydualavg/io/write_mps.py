"""Free MPS, with every number to the bit."""

import decimal
import math
import re
from collections.abc import Iterator

from pydualavg._inputs import Csr
from pydualavg.io.names import unused
from pydualavg.lp.model import HUGE, LinearProgram

_UNFIT = re.compile(r"^\$|^$|^'(?=MARKER'$)|[\x00-\x20\x7f-\xa0\u2212\ud800-\udfff]")
# HiGHS takes these for headers even where they are indented.
_HEADERS = {"NAME", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION"}


def fit_name(name: str) -> str:
    return "_" + name if name.upper() in _HEADERS else _UNFIT.sub("_", name)


def lines(lp: LinearProgram, A: Csr, rows: list[str], columns: list[str]) -> Iterator[str]:
    # Some readers take a set name that is also a row's or a column's for that row or column.
    taken = {*rows, *columns}
    objective, rhs_set, range_set, bound_set = (unused(name, taken) for name in ("OBJ", "RHS", "RNG", "BND"))
    sides = list(map(_sides, rows, lp.row_lower.tolist(), lp.row_upper.tolist()))

    yield "NAME MODEL\n" + ("OBJSENSE\n    MAX\n" if lp.maximize else "") + f"ROWS\n N  {objective}\n"
    yield from (f" {kind}  {row}\n" for row, (kind, _, _) in zip(rows, sides, strict=True))
    yield "COLUMNS\n"
    yield from _entries(lp, A, objective, rows, columns)
    yield "RHS\n"
    if lp.offset:
        yield f"    {rhs_set}  {objective}  {-lp.offset!r}\n"
    for row, (_, rhs, _) in zip(rows, sides, strict=True):
        if not _is_default(rhs):
            yield f"    {rhs_set}  {row}  {_number(rhs)}\n"
    ranges = [
        f"    {range_set}  {row}  {side[2]}\n" for row, side in zip(rows, sides, strict=True) if side[2]
    ]
    yield from ["RANGES\n", *ranges] if ranges else []
    yield "BOUNDS\n"
    for column, *bounds in zip(
        columns, lp.lower.tolist(), lp.upper.tolist(), lp.integer.tolist(), strict=True
    ):
        for kind, value in _bounds(*bounds):
            yield f" {kind} {bound_set}  {column}{'' if value is None else '  ' + _number(value)}\n"
    yield "ENDATA\n"


def _is_default(value: float) -> bool:
    return value == 0 and math.copysign(1, value) > 0


def _number(value: float) -> str:
    return repr(math.copysign(1e30, value) if math.isinf(value) else value)


def _entries(lp: LinearProgram, A: Csr, objective: str, rows: list[str], columns: list[str]) -> Iterator[str]:
    by_column = A.tocsc()
    starts, in_marker = by_column.indptr.tolist(), False
    for j, (column, cost, integer) in enumerate(
        zip(columns, lp.c.tolist(), lp.integer.tolist(), strict=True)
    ):
        if integer != in_marker:
            in_marker = integer
            yield f"    MARKER  'MARKER'  '{'INTORG' if integer else 'INTEND'}'\n"
        span = slice(starts[j], starts[j + 1])
        if not _is_default(cost) or span.start == span.stop:
            yield f"    {column}  {objective}  {cost!r}\n"
        for i, value in zip(by_column.indices[span].tolist(), by_column.data[span].tolist(), strict=True):
            yield f"    {column}  {rows[i]}  {value!r}\n"
    if in_marker:
        yield "    MARKER  'MARKER'  'INTEND'\n"


def _sides(row: str, lower: float, upper: float) -> tuple[str, float, str]:
    """A row's type, right-hand side and range. A free row is an L row, since readers drop N rows."""
    if lower == -math.inf:
        return "L", upper, ""
    if upper == math.inf:
        return "G", lower, ""
    if lower == upper:
        return "E", lower, ""
    width = upper - lower
    if not 0 < width < HUGE:
        raise ValueError(
            f"MPS cannot hold the row {row!r}, whose sides are {lower:g} and {upper:g}: write an .lp file"
        )
    # From the side nearer to zero, the range is at most twice the other side, and so loses few digits.
    kind, rhs, reached = (
        ("G", lower, lower + width == upper)
        if abs(lower) <= abs(upper)
        else ("L", upper, upper - width == lower)
    )
    if reached:
        return kind, rhs, repr(width)
    exact = decimal.Context(prec=25).subtract(*map(decimal.Decimal.from_float, (upper, lower)))
    return kind, rhs, f"{exact:.24e}"


def _bounds(lower: float, upper: float, integer: bool) -> Iterator[tuple[str, float | None]]:
    """Also states the defaults on which readers disagree: of integers, and under a negative upper bound."""
    if lower == upper:
        yield "FX", lower
    elif (lower, upper) == (-math.inf, math.inf):
        yield "FR", None
    else:
        if lower == -math.inf:
            yield "MI", None
        elif upper < 0 or not _is_default(lower):
            yield "LO", lower
        if upper < math.inf:
            yield "UP", upper
        elif integer:
            yield "PL", None

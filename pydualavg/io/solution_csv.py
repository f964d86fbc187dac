"""A solution as a table for spreadsheets."""

import csv
import io
import math
import re
from collections.abc import Iterator
from typing import Any

from pydualavg._errors import FormatError

# A spreadsheet would run such a name as a formula. An apostrophe before it keeps it text.
_RISKY = re.compile(r"[=+\-@'\s]")
_TITLE_LINES = 20


def as_text_cell(name: str) -> str:
    return "'" + name if _RISKY.match(name) else name


def marked(text: str) -> str:
    """Without a byte order mark, Excel does not see UTF-8."""
    return text if text.isascii() else "\N{BYTE ORDER MARK}" + text


def lines(parts: dict[str, Any]) -> Iterator[str]:
    table = io.StringIO()
    writer = csv.writer(table)
    writer.writerow(["kind", "name", "value", "dual"])
    for kind, values, duals in (("column", "x", "reduced_costs"), ("row", "row_activity", "y")):
        writer.writerows(
            (kind, as_text_cell(name), value, parts[duals][name]) for name, value in parts[values].items()
        )
    yield marked(table.getvalue())


def parse(text: str) -> dict[str, Any]:
    """The finite values by name under "x" and "y". Only the columns `name` and `value` are required."""
    separator, header_line, header = _find_header(text)
    parts: dict[str, dict[str, float]] = {"x": {}, "y": {}}
    marks = {"."} if separator == "," else set()  # the decimal marks seen
    reader = csv.reader(
        io.StringIO(text).readlines()[header_line:], delimiter=separator, skipinitialspace=True
    )
    try:
        for cells in reader:
            if not "".join(cells).strip():
                continue
            if "".join(cells[len(header) :]).strip():
                raise ValueError("the line has more cells than the header")
            record = dict(zip(header, cells, strict=False))
            kind = record.get("kind", "column").strip().lower()
            if kind not in ("column", "row"):
                raise ValueError(f"the kind {kind!r:.60} is neither 'column' nor 'row'")
            part, field = ("x", "value") if kind == "column" else ("y", "dual")
            name = record.get("name", "").removeprefix("'")
            if name in parts[part]:
                raise ValueError(f"the {kind} {name!r} is given twice")
            if field in header:
                parts[part][name] = _number(record.get(field, ""), f"the {field} of {name!r}", marks)
    except (ValueError, csv.Error) as error:
        raise FormatError(str(error), header_line + reader.line_num) from None
    return parts


def _find_header(text: str) -> tuple[str, int, list[str]]:
    """The separator, the number of the header's line, and its cells."""
    for number, line in enumerate(text.split("\n", _TITLE_LINES)[:_TITLE_LINES], 1):
        for separator in ",;\t|":
            header = [cell.strip().strip('"').strip().lower() for cell in line.split(separator)]
            if header.count("name") == header.count("value") == 1:
                return separator, number, header[: max(i for i, cell in enumerate(header) if cell) + 1]
    raise FormatError("a solution is JSON, or CSV under a header such as kind,name,value,dual")


def _number(cell: str, what: str, marks: set[str]) -> float:
    marks.update(mark for mark in ".," if mark in cell)
    if len(marks) > 1:
        raise ValueError(
            f"{what}, {cell!r:.60}, is ambiguous: use one decimal mark and no thousands separator"
        )
    try:
        value = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{what} is {cell!r:.60}, not a finite number")
    return value

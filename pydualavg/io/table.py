"""Tables of text, as spreadsheets and scripts save them. Matrices, solutions and strategies all use this."""

import csv
import io
import itertools
import re
from collections.abc import Container, Iterable, Iterator
from typing import Any, NamedTuple

from pydualavg._errors import FormatError

MOST_CELLS = 2_000_000  # in a row. Each costs some 60 bytes while the row is split, however short it is
MOST_TITLES = 100  # rows above the header of a table with named columns

_BLOCK = 1 << 16
_VALUE = re.compile(r'(?<![^\s,;|"])value(?![^\s,;|"])', re.IGNORECASE)


class QuoteError(FormatError):
    """It may only mean that another separator is the right one."""


class Row(NamedTuple):
    line: int
    cells: list[str]  # with any blanks around them
    hashed: str  # its first two letters, if the first is an unquoted `#`


def rows_of(text: str, separator: str) -> Iterator[Row]:
    """The rows that are not blank, in the text that `whole_text` gives: each line ends in a line feed.

    As a separator, a space stands for any run of spaces and tabs.
    """
    lines = enumerate(_lines(text), 1)
    for number, line in lines:
        if separator == " ":
            line = line.replace("\t", " ").lstrip(" ")
        if len(line) > MOST_CELLS and line.count(separator) - line.count(2 * separator) > MOST_CELLS:
            raise FormatError(f"the row has more than {MOST_CELLS:,} cells, which is the limit", number)
        opening = line.lstrip()[:2]
        hashed = opening if opening.startswith("#") else ""
        if '"' in line:
            cells = _unquoted(line, () if hashed else (more for _, more in lines), separator, number)
        elif separator == " ":
            cells = list(filter(None, line[:-1].split(" ")))
        else:
            cells = line[:-1].split(separator)
        if any(map(str.strip, cells)):
            yield Row(number, cells, hashed)


def _lines(text: str) -> Iterator[str]:
    """In blocks, because a StringIO of the whole text would take four bytes for each letter."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _unquoted(line: str, more: Iterable[str], separator: str, number: int) -> list[str]:
    """A row that spans lines is read strictly, or a stray quote would swallow the rows after it."""
    dialect: dict[str, Any] = {"delimiter": separator, "skipinitialspace": True}
    try:
        cells = next(csv.reader([line], **dialect))
        if cells[-1].endswith("\n") and more:
            cells = next(csv.reader(itertools.chain([line], more), strict=True, **dialect))
    except csv.Error as error:
        raise QuoteError(f"a quote is not closed where it should be: {error}", number) from None
    return cells[:-1] if separator == " " and not cells[-1] else cells


def indent(cells: list[str]) -> int:
    """The number of blank cells at the start of a row."""
    return next(index for index, cell in enumerate(cells) if cell.strip())


def cell_at(cells: list[str], index: int) -> str:
    return cells[index].strip() if index < len(cells) else ""


def extent(cells: list[str]) -> int:
    """The number of cells, less the blank ones at the end."""
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return end


class Header(NamedTuple):
    """The row that names the columns of a saved answer. `name` and `value` are always among them."""

    separator: str
    line: int
    names: list[str]


def find_header(text: str) -> Header | None:
    for match in itertools.islice(_VALUE.finditer(text), MOST_TITLES):
        start = text.rfind("\n", 0, match.start()) + 1
        line = text[start : start + _BLOCK].partition("\n")[0].lower()
        for separator in ",;\t|":
            names = [cell.strip().strip('"').strip() for cell in line.split(separator)]
            if names.count("name") == names.count("value") == 1:
                return Header(separator, text.count("\n", 0, start) + 1, names[: extent(names)])
    return None


def records_of(text: str, header: Header, kinds: Container[str]) -> Iterator[tuple[int, dict[str, str]]]:
    """The line and the cells by column of each record. Without a column `kind`, each is a "column"."""
    titles, width = 0, len(header.names)
    for line, cells, hashed in rows_of(text, header.separator):
        if line == header.line or (hashed and (hashed[1].isspace() or extent(cells) < 2)):
            continue
        cells += [""] * (width - len(cells))
        record = dict(zip(header.names, cells, strict=False))
        kind = record["kind"] = record.get("kind", "column").strip().lower()
        # Sorting the lines of a file can put records above its header.
        if line < header.line and not (kind in kinds and "kind" in header.names):
            if (titles := titles + 1) > MOST_TITLES:
                raise FormatError(f"the header comes after more than {MOST_TITLES} other rows", header.line)
        elif len(cells) > width and extent(cells) > width:
            raise FormatError("the line has more cells than the header", line)
        elif kind not in kinds:
            raise FormatError(f"the kind {kind!r:.60} is neither 'column' nor 'row'", line)
        else:
            record["name"] = record["name"].lstrip(" ").removeprefix("'")
            yield line, record


def table_text(rows: Iterable[Iterable[object]], line_end: str = "\r\n") -> str:
    """The rows as CSV. Without a byte order mark, Excel does not see UTF-8."""
    csv.writer(table := io.StringIO(), lineterminator=line_end).writerows(rows)
    text = table.getvalue()
    return text if text.isascii() else "\N{BYTE ORDER MARK}" + text

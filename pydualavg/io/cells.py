"""What a cell of a table means: a number, something meant as one, or text."""

import math
import re

import numpy as np

from pydualavg._errors import FormatError
from pydualavg._inputs import Vector

# Dashes and Unicode signs as ASCII. Zero-width marks and marks of direction are dropped.
_SIGNS = str.maketrans("−‐‑‒–—﹣－＋．", "--------+.", "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff")

_SHEET_ERROR = r"\#(?:N/A|NV|[^\W\d_][\w/¡]*+[!?]|[¡¿][\w/]++[!?]|\#{3,}+)|Err:\d+"  # #DIV/0!, #NAME?, ####
_CURRENCY = r"(?:[$€£¥₹₩₽]|(?:R|US)\$|EUR\b|USD\b|GBP\b|CHF\b)"
_DIGITS = r"[.,]?\d(?:[\d.,'’_]|\s++[-+]?(?=\d))*+(?:e[-+]?\d++|d[-+]\d++)?"  # `2d6` is a label
_NUMERIC = re.compile(
    rf"""(?:[-+('\s]|{_CURRENCY})*+ {_DIGITS} (?:\s*+/\s*+{_DIGITS})? (?:[)%‰\s]|{_CURRENCY})*+ -?
    | [-+]?(?:nan|inf|infinity|∞|[¼-¾⅐-⅞]) | {_SHEET_ERROR}""",
    re.IGNORECASE | re.VERBOSE,
)
_FRACTION = re.compile(r"([-+]?\d+) ?/ ?(\d+)")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def is_numeric(cell: str) -> bool:
    """Whether the cell is meant as a number, valid or not. Such a cell is never a title or a label."""
    return _NUMERIC.fullmatch(cell.translate(_SIGNS).strip()) is not None


def value_of(cell: str) -> float:
    """The number, with either decimal mark; NaN if the cell holds no finite one."""
    text = cell.translate(_SIGNS).strip().lower().replace(",", ".").replace("d+", "e+").replace("d-", "e-")
    try:
        fraction = _FRACTION.fullmatch(text)
        value = int(fraction[1]) / int(fraction[2]) if fraction else float(text)
    except (ValueError, ArithmeticError):
        return math.nan
    return value if math.isfinite(value) and "_" not in text else math.nan


class Numbers:
    """Reads the numbers of one table, which must agree on their decimal mark. `finish` ends the table."""

    def __init__(self, separator: str) -> None:
        self._spaces = separator == " "
        self._thousands = "." if separator == ";" else ","  # in the countries that use this separator
        self._decimal = ""
        self._settled = False  # some number shows that the mark is not one of thousands
        self._doubt: FormatError | None = None

    def one(self, cell: str, place: str, line: int) -> float:
        try:
            if self._is_plain(cell) and math.isfinite(value := float(cell.replace(",", "."))):
                return value
        except ValueError:
            pass
        text = cell.translate(_SIGNS).strip()
        found = f"{place} is {cell.strip()!r:.60}"
        if not text:
            raise FormatError(f"{place} is empty", line)
        for mark in filter(text.__contains__, ".,"):
            if self._decimal not in ("", mark):
                advice = "use one decimal mark and no thousands marks"
                raise FormatError(f"{found}: the file mixes points and commas; {advice}", line)
            self._decimal = mark
        if math.isnan(value := value_of(text)) or (self._spaces and "," in text):
            marked = is_numeric(text) and re.search(r"\d", text) and not text.startswith("#")
            advice = "; write it plainly, as in -1234.5, with no unit or thousands marks" if marked else ""
            raise FormatError(f"{found}, which is not a finite number{advice}", line)
        if self._decimal and self._decimal in text and not self._settled:
            self._settled = self._decimal != self._thousands or not _THOUSANDS.fullmatch(text)
            whole = text.replace(self._decimal, "")
            advice = f"write {whole} if that marks thousands, or {text}0 if decimals"
            self._doubt = self._doubt or FormatError(f"{found}, which is ambiguous: {advice}", line)
        return value

    def many(self, cells: list[str]) -> Vector | None:
        """The values of plain cells, at speed. None if some cell has to go through `one`."""
        text = "\0".join(cells)
        if not self._is_plain(text):
            return None
        if "," in text or not text.isascii():
            cells = text.replace("\N{MINUS SIGN}", "-").replace(",", ".").split("\0")
        try:
            values = np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            return None
        return values if np.isfinite(values).all() else None

    def finish(self) -> None:
        if self._doubt and not self._settled:
            raise self._doubt

    def _is_plain(self, text: str) -> bool:
        """Whether the text tells nothing new of the marks, and has no `_`, which `float` would skip."""
        known = self._decimal if self._settled else ""
        return not ("_" in text or ("." in text and known != ".") or ("," in text and known != ","))

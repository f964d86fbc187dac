"""What people type or paste into an LP file, and that would pass for a name: `≤`, `2×x`, `cake/2`."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from pydualavg._errors import FormatError

_SPACES = "\x85\u1680\u2028\u2029\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
_INVISIBLE = "\xad\u200b\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u2060\u2066\u2067\u2068\u2069\ufeff"
_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2015\ufe63\uff0d"
_RELATIONS = {**dict.fromkeys("≤≦⩽", "<="), **dict.fromkeys("≥≧⩾", ">=")}
_UNSEEN = str.maketrans("", "", _INVISIBLE)
_PLAIN = _UNSEEN | str.maketrans(dict.fromkeys(_SPACES, " ") | dict.fromkeys(_DASHES, "-") | _RELATIONS)
_MARKS = "".join(map(chr, _PLAIN))

_ENDS_NAME = r"\x00- +\-<>=:\\*^"
_NUMBER = rf"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][{_DASHES}]?[0-9]++)?"
# Our writer signs each coefficient, and gives it a point or an exponent. The name after it is meant as it is.
_OUR_COEFFICIENT = r"(?<= )[+-][0-9]++(?:\.[0-9]++|[.0-9]*+e[+-][0-9]++) "
ENDS_IN_OUR_COEFFICIENT = re.compile(f"{_OUR_COEFFICIENT}$".encode())

_MARK = re.compile(f"[{_MARKS}]")
_WORD = re.compile(
    rf"""(?x)
        (?P<ours> ^[ ][^\x00- :]++: (?= $ | [ ]0[ ] | [ ](?-x:{_OUR_COEFFICIENT}) )
                | (?-x:{_OUR_COEFFICIENT}) [^{_ENDS_NAME}]++ (?= [ ] | $ ) )
      | ^[\x00- {_SPACES}{_INVISIBLE}]*+ (?P<label> [^\x00- :<>=\\]+? ) [{_SPACES}{_INVISIBLE}]? (?=:)
      | [^{_ENDS_NAME}]+"""
)


def _pieces(inner_marks: str) -> re.Pattern[str]:
    """Numbers, marks and names. A name goes on over its brackets, and over the marks that may be inside."""
    letter = rf"(?:\([^()]*+\)|\[[^\[\]]*+\]|[^{_MARKS}])"
    return re.compile(rf"{_NUMBER}|(?P<name>{letter}(?:[{inner_marks}]*+{letter})*+)|.")


_ROW_PIECES = _pieces(_DASHES + _INVISIBLE)
_OBJECTIVE_PIECES = _pieces(_DASHES + _INVISIBLE + "".join(_RELATIONS))

# A comma before a digit is part of an index. \x96 is the en dash of Windows, read as Latin-1.
_OPERATORS = f"+;/|)×÷·•⋅∙∗∕⁄√¼½¾⁰¹²³⁴⁵⁶⁷⁸⁹⁻，；\x96{_DASHES}-"
_FIRST_OPERAND = re.compile(
    rf"[({_OPERATORS}]*+(?:{_NUMBER})?((?:\([^()]*+\)|\[[^\[\]]*+\]|,[0-9]|(?!\.$)[^,{_OPERATORS}])*+)"
)
_PRODUCT = re.compile(r"[×÷·•⋅∙∗]|\(.*[+-]")


def respell(line: bytes, is_column: Callable[[bytes], bool], in_objective: bool) -> bytes:
    """The line with Unicode spaces, dashes and relations in ASCII, where they stand outside names."""
    pieces = _OBJECTIVE_PIECES if in_objective else _ROW_PIECES

    def plain(word: re.Match[str]) -> str:
        if word["ours"] or is_column(word[0].encode(errors="surrogateescape")):
            return word[0]
        return word["label"] or pieces.sub(lambda piece: piece["name"] or piece[0].translate(_PLAIN), word[0])

    text = line.decode(errors="surrogateescape")  # bytes that are no UTF-8 pass through
    return _WORD.sub(plain, text).encode(errors="surrogateescape") if _MARK.search(text) else line


def refuse_expressions(names: Sequence[str], columns: NDArray[np.void]) -> None:
    """Raise for a new column whose name is likelier a product, a bracket, or a column with a stray mark."""
    odd = np.flatnonzero(columns["odd"]).tolist()
    listed = dict(zip(names, columns["listed"].tolist(), strict=True)) if odd else {}
    for index in odd:
        name = names[index]
        found = _FIRST_OPERAND.match(name.translate(_UNSEEN))
        operand = found[1] if found else name
        if _PRODUCT.match(name) or name.count("(") != name.count(")"):
            cause = "multiply out any brackets, and put a blank alone between a number and its variable"
        elif operand != name and operand in listed and not (listed[name] and listed[operand]):
            cause = (
                f"it would be a new column beside {operand!r}. Write plain terms with blanks between them; "
                "if both are columns, give each a coefficient in the objective, be it 0"
            )
        else:
            continue
        raise FormatError(f"{name!r} is not taken for a name: {cause}", int(columns["line"][index]))

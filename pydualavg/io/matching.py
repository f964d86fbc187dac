"""Matches the names in a saved answer to those of a model or a game."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pydualavg._inputs import Vector
from pydualavg._text import printable


def match(saved: Sequence[str], values: Sequence[float], names: Sequence[str]) -> tuple[Vector, list[str]]:
    """The saved value for each name, or NaN; and the saved names left over. Repeats pair off in order."""
    if list(saved) == list(names):
        return np.array(values, dtype=float), []
    found = np.full(len(names), np.nan)
    rest = list(zip(saved, values, strict=True))
    for spelling in (str, _as_edited, _as_saved):
        if not rest:
            break
        vacant = defaultdict(list)
        for index in np.flatnonzero(np.isnan(found))[::-1].tolist():
            vacant[spelling(names[index])].append(index)
        waiting, rest = rest, []
        for name, value in waiting:
            if places := vacant.get(spelling(name)):
                found[places.pop()] = value
            else:
                rest.append((name, value))
    return found, [name for name, _ in rest]


def _as_edited(name: str) -> str:
    """Editors add blanks, encode accents anew and change line ends."""
    return unicodedata.normalize("NFC", name.strip()).replace("\r\n", "\n").replace("\r", "\n")


def _as_saved(name: str) -> str:
    """Our tables spell out control codes."""
    return _as_edited(printable(name))

"""Matches the names in a saved answer to those of a model or a game."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from pydualavg._inputs import Vector
from pydualavg._text import printable


def match(saved: Sequence[str], values: Sequence[float], names: Sequence[str]) -> tuple[Vector, list[str]]:
    """The saved value for each name, or NaN; and the saved names left over. Repeats pair off in order."""
    if list(saved) == list(names):
        return np.array(values, dtype=float), []
    places, rest = [-1] * len(names), list(range(len(saved)))  # of each name in `saved`; those unmatched
    for spelling in (str, _as_edited, _as_saved):
        if not rest:
            break
        # Each spelling leads to its first vacant name, and each of those to the next one like it.
        first: dict[str, int] = {}
        following = [-1] * len(names)
        for index in reversed(range(len(names))):
            if places[index] < 0:
                key = spelling(names[index])
                following[index] = first.get(key, -1)
                first[key] = index
        waiting, rest = rest, []
        for place in waiting:
            key = spelling(saved[place])
            if (index := first.get(key, -1)) < 0:
                rest.append(place)
            else:
                places[index] = place
                first[key] = following[index]
    return np.append(values, np.nan)[places], [saved[place] for place in rest]


def _as_edited(name: str) -> str:
    """Editors add blanks, encode accents anew and change line ends."""
    return unicodedata.normalize("NFC", name.strip()).replace("\r\n", "\n").replace("\r", "\n")


def _as_saved(name: str) -> str:
    """Our tables spell out control codes."""
    return _as_edited(printable(name))

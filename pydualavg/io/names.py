"""Names for rows and columns that have none, or whose own a format cannot hold."""

import itertools
from collections.abc import Callable, Container, Sequence

from pydualavg.lp.model import LinearProgram

UPPER_SIDE = "~upper"  # in an LP file, ends the label of the second half of a two-sided row


def names_of(lp: LinearProgram) -> tuple[Sequence[str], Sequence[str]]:
    """The names of the rows and of the columns; R1, R2... and C1, C2... where the model has none."""
    rows, columns = lp.shape
    return (
        lp.row_names or [f"R{position}" for position in range(1, rows + 1)],
        lp.column_names or [f"C{position}" for position in range(1, columns + 1)],
    )


def unused(name: str, taken: Container[str]) -> str:
    """The name, with a number after it if it is taken."""
    variants = (f"{name}_{number}" for number in itertools.count(2))
    return name if name not in taken else next(variant for variant in variants if variant not in taken)


def fill_blanks(names: list[str], prefix: str) -> list[str]:
    """Name each blank by its position, from 1."""
    if all(names):
        return names
    taken = set(names)
    return [name or unused(f"{prefix}{position}", taken) for position, name in enumerate(names, 1)]


def mended(names: Sequence[str], mend: Callable[[str], str]) -> list[str]:
    """The names after `mend`, and still distinct. Those that it leaves alone stay as they are."""
    fits = list(map(mend, names))
    taken = {name for name, fit in zip(names, fits, strict=True) if name == fit}
    for position, (name, fit) in enumerate(zip(names, fits, strict=True)):
        if name != fit:
            fits[position] = unused(f"{fit}_{position + 1}", taken) if fit in taken else fit
            taken.add(fits[position])
    return fits

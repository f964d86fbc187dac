"""The stopping rule of every problem class. docs/solves.md states it for users.

An error is a fault over the size of the terms that it is a sum of, at the point that is judged. Such a
ratio is the same in any units, and no constant, start or far bound enters it. A class of problem only says
what its faults and their terms are.
"""

import math
from typing import NamedTuple

ROUNDING = 2.0**-48  # a fault below this share of the numbers that it was computed from counts as none
NEGLIGIBLE = 1e-7  # a conflict below this share of its terms, or below a tighter tol, proves no infeasibility
DEFAULT_TOL = 1e-6
SMALL_ENTRIES = 50_000  # below this many nonzeros, strictness is cheap


class GapScale(NamedTuple):
    """What a gap is measured against.

    `spread` is the size of the objective's varying terms at the point. `floor` stands in where those vanish,
    and comes from the problem's own sizes. Both scale with the objective, and neither holds a constant.

    `magnitude` is that of the objective as the user sees it, for the customary test beside 1 + magnitude.
    It is infinite for a class that has no such test. `terms` sums the sizes of the numbers that the gap was
    computed from: the customary test depends on units, so it asks for nothing below their rounding.
    """

    spread: float
    floor: float
    magnitude: float = math.inf
    terms: float = 0.0


def gap_error(gap: float, scale: GapScale) -> float:
    """The figure that is compared with `tol`. It is infinite if `gap` or the spread is not finite."""
    if not math.isfinite(gap + scale.spread):
        return math.inf
    size = max(scale.spread, scale.floor)
    own = gap / size if size else math.inf if gap else 0.0
    return max(own, (gap - ROUNDING * scale.terms) / (1 + scale.magnitude))


def negligible(tol: float) -> float:
    """The line between `optimal` and `infeasible`, as a share of a conflict's terms."""
    return min(tol or NEGLIGIBLE, NEGLIGIBLE)


def line_error(fault: float, small: bool, weight: float) -> float:
    """The error that one row or column gives, whose fault is this share of its own terms.

    On a small problem a fault above `NEGLIGIBLE` counts fourfold. On a large one each is held to `tol` up to
    the default, and from there ever more loosely, to 100 tol from 1e-4 on.
    """
    if small:
        return weight * fault if fault > NEGLIGIBLE else fault
    return max(fault / 100, min(fault, math.sqrt(DEFAULT_TOL * fault)))

"""An LP laid out as a saddle point: an operator, two sides, and their first steps."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.bilinear import _plain
from pydualavg.bilinear._sweep import Bounds, Ranges, Sweep
from pydualavg.bilinear.operators import CalledOperator, Operator, Pause
from pydualavg.bilinear.program import Program
from pydualavg.bilinear.ranks import ALONE, Ranks
from pydualavg.bilinear.stop import SLACKNESS, Errors, Faults, Yardstick
from pydualavg.bilinear.units import FAR, Units

Pair: TypeAlias = tuple[Vector, Vector]

# Where a pass of the sweep puts each of its sums, as in sides_api.h.
MOVE, TRAVEL, MASS_TRAVEL, COUPLING = range(4)
FIRST_MOVE, SIZE = range(2)
OBJECTIVE, SUPPORT, SQUARES, GAP, WORST_RELATIVE, WORST = range(6)

RUIZ_PASSES = 4
WIDEST_SCALE = 1e15  # from the middle, so that steps, which go as its square, fit single precision


class Saddle(NamedTuple):
    operator: Operator
    sweep: Sweep
    offset: float
    masses: tuple[float, float] | None  # None where |A| is unknown, so that the steps cannot change
    ranks: Ranks = ALONE

    def measure(self, yardstick: Yardstick) -> Errors:
        columns, rows = self.sweep.measure(yardstick.objective_unit, FAR, SLACKNESS)
        return yardstick.errors(
            (columns[OBJECTIVE] + self.offset, columns[SUPPORT] + rows[SUPPORT] + self.offset),
            Faults(rows[SQUARES], rows[WORST_RELATIVE], rows[WORST], rows[GAP]),
            Faults(columns[SQUARES], columns[WORST_RELATIVE], columns[WORST], columns[GAP]),
        )

    def unordered(self, point: Pair) -> Pair:
        """A point of the engine, in the LP's own order."""
        x, y = np.empty_like(point[0]), np.empty_like(point[1])
        x[self.operator.column_order], y[self.operator.row_order] = point
        return x, y

    def first_weight(self, objective_unit: float) -> float:
        """The primal weight ω: the size of the costs over that of the right-hand sides, under the steps."""
        x, y, norm = self.sweep.x, self.sweep.y, self.ranks.norm
        x_reach, y_reach = np.sqrt(x["step"], dtype=float), np.sqrt(y["step"], dtype=float)
        costs = norm(_plain.norm_of_bounds(x["cost"], x["cost"], x_reach))
        sides = norm(_plain.norm_of_bounds(y["lower"], y["upper"], y_reach, FAR * y["typical"]))
        sides = sides or norm(
            _plain.norm_of_bounds(x["lower"], x["upper"], 1 / x_reach, FAR * objective_unit / x["typical"])
        )
        return min(max((costs or 1.0) / (sides or 1.0), 1e-100), 1e100)


def lay_out(
    program: Program, units: Units, operator: Operator, start: Pair, threads: int, pause: Pause
) -> Saddle:
    x, y, ranks = Bounds(operator.backward), Ranges(operator.forward), program.ranks
    columns = {"cost": program.c, "lower": program.lower, "upper": program.upper, "point": start[0]}
    columns |= {"typical": units.objective / units.x, "weight": centred(units.x, ranks)}
    rows = {"lower": program.row_lower, "upper": program.row_upper, "point": start[1]}
    rows |= {"typical": units.row, "weight": centred(1 / units.row, ranks)}
    for side, order, vectors in ((x, operator.column_order, columns), (y, operator.row_order, rows)):
        for name, vector in vectors.items():
            pause()
            side.gather(name, vector, order)
        side.data_changed()
    sweep = Sweep(x, y, threads, None if ranks is ALONE else ranks)
    if isinstance(operator, CalledOperator):
        x["step"][:] = y["step"][:] = 1 / operator.norm
        return Saddle(operator, sweep, program.offset, None)
    for _ in range(RUIZ_PASSES):
        pause()
        sweep.equilibrate()
    masses = sweep.set_densities()
    sweep.set_steps()
    return Saddle(operator, sweep, program.offset, masses, ranks)


def centred(scale: Vector, ranks: Ranks = ALONE) -> Vector:
    minus_least, most = ranks.combine((-scale.min(initial=math.inf), scale.max(initial=0)), 0)
    middle = math.sqrt(-minus_least * most) if most else 1.0
    narrow = np.minimum(np.maximum(scale / middle, 1 / WIDEST_SCALE), WIDEST_SCALE)
    return narrow.astype(np.float32)

"""An LP laid out as a saddle point: an operator, two sides, and their first steps."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.bilinear import _plain
from pydualavg.bilinear._sweep import Bounds, Ranges, Sweep
from pydualavg.bilinear.operators import CalledOperator, Operator, Pause
from pydualavg.bilinear.program import Program
from pydualavg.bilinear.stop import Errors, Faults, Yardstick
from pydualavg.bilinear.units import Units

Pair: TypeAlias = tuple[Vector, Vector]

RUIZ_PASSES = 10
LEAST_LOAD = 2e-4  # caps a step at 100 times what it would be with all its neighbours at rest
OMEGA_RULE = 0


class Saddle(NamedTuple):
    operator: Operator
    sweep: Sweep
    offset: float
    masses: tuple[float, float] | None  # None where |A| is unknown, so that the steps cannot change

    def measure(self, yardstick: Yardstick) -> Errors:
        columns, rows = self.sweep.measure()
        return yardstick.errors(
            columns[0] + self.offset,
            columns[1] + rows[1] + self.offset,
            Faults(rows[2], rows[6], rows[7], rows[3]),
            Faults(columns[2], columns[6], columns[7], columns[3]),
        )

    def unordered(self, point: Pair) -> Pair:
        """A point of the engine, in the LP's own order."""
        x, y = np.empty_like(point[0]), np.empty_like(point[1])
        x[self.operator.column_order], y[self.operator.row_order] = point
        return x, y


def lay_out(
    program: Program, units: Units, operator: Operator, start: Pair, threads: int, pause: Pause
) -> Saddle:
    x, y = Bounds(operator.backward), Ranges(operator.forward)
    columns = {"cost": program.c, "lower": program.lower, "upper": program.upper, "weight": units.x}
    columns |= {"least": np.minimum(1, units.objective / units.x), "point": start[0]}
    rows = {"lower": program.row_lower, "upper": program.row_upper, "weight": 1 / units.row}
    rows |= {"least": np.minimum(1, units.row), "point": start[1]}
    for side, order, vectors in ((x, operator.column_order, columns), (y, operator.row_order, rows)):
        for name, vector in vectors.items():
            pause()
            side.gather(name, vector, order)
        side.data_changed()
    sweep = Sweep(x, y, threads)
    if isinstance(operator, CalledOperator):
        x["step"][:] = y["step"][:] = 1 / operator.norm
        return Saddle(operator, sweep, program.offset, None)
    for _ in range(RUIZ_PASSES):
        pause()
        sweep.equilibrate()
    masses = sweep.set_densities()
    sweep.set_steps(LEAST_LOAD)
    return Saddle(operator, sweep, program.offset, masses)


def first_weight(program: Program, units: Units, saddle: Saddle) -> float:
    """The primal weight ω: the size of the costs over that of the right-hand sides."""
    if OMEGA_RULE:
        x, y = saddle.sweep.x, saddle.sweep.y
        costs = x["cost"] * np.sqrt(x["step"])
        sides = _plain.norm_of_bounds(y["lower"], y["upper"], 1 / np.sqrt(y["step"]))
    else:
        costs = program.c * units.x
        sides = _plain.norm_of_bounds(program.row_lower, program.row_upper, units.row)
    weight = (math.sqrt(_plain.dot(costs, costs)) or units.objective) / (sides or 1.0)
    return min(max(weight, 1e-100), 1e100)

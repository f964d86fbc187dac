"""From an LP to an engine that is ready to step."""

import numpy as np

from pydualavg.bilinear.engine import Engine
from pydualavg.bilinear.operators import Operator, Pause, SparseOperator
from pydualavg.bilinear.program import Program
from pydualavg.bilinear.saddle import Pair, lay_out
from pydualavg.bilinear.stop import Yardstick
from pydualavg.bilinear.units import Units
from pydualavg.bilinear.working_set import WorkingSetEngine

WORKING_SET_WORK = 30_000  # below this, choosing a set costs more than it saves


def within_bounds(program: Program, start: Pair | None) -> Pair:
    """The start, or zero, with x inside its bounds and y of a sign that a finite side backs."""
    x, y = start or (np.zeros(len(program.c)), np.zeros(len(program.row_lower)))
    x = np.minimum(np.maximum(x, program.lower), program.upper)
    if start:
        y = np.where(np.isfinite(np.where(y > 0, program.row_lower, program.row_upper)), y, 0.0)
    return x, y


def launch(
    program: Program,
    units: Units,
    operator: Operator,
    *,
    tol: float,
    threads: int,
    pause: Pause,
    yardstick: Yardstick | None = None,
    start: Pair | None = None,
    steady: bool = False,
) -> Engine:
    saddle = lay_out(program, units, operator, within_bounds(program, start), threads, pause)
    yardstick = yardstick or Yardstick(program, units)
    if not steady and isinstance(operator, SparseOperator) and saddle.sweep.work >= WORKING_SET_WORK:
        return WorkingSetEngine(saddle, yardstick, tol)
    return Engine(saddle, yardstick, tol, steady=steady)

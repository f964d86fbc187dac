"""A model as a minimisation, with the judge of its answers."""

import functools
import math
from typing import Any

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.bilinear.operators import Pause, no_pause
from pydualavg.bilinear.program import Program
from pydualavg.bilinear.rays import Prover
from pydualavg.bilinear.stop import Errors, Verdict, Yardstick, judge
from pydualavg.bilinear.units import Units, fit_units, plain_units
from pydualavg.lp.model import LinearProgram


class Standard:
    """For a maximum, `sign` is -1: it turns the objective, y and the reduced costs between the two senses.

    Until `fit` has run, all units are 1, which is enough to report on a solve that never began.
    """

    def __init__(self, lp: LinearProgram) -> None:
        self.lp, self.sign = lp, -1.0 if lp.maximize else 1.0
        c = -lp.c if lp.maximize else lp.c
        self.program = Program(c, lp.A, lp.row_lower, lp.row_upper, lp.lower, lp.upper, self.sign * lp.offset)

    def fit(self, pause: Pause = no_pause) -> None:
        if "units" not in self.lp._of_model:
            self.lp._of_model["units"] = fit_units(self.program, pause)

    @property
    def units(self) -> Units:
        return self.lp._of_model.get("units") or plain_units(self.program)

    @functools.cached_property
    def yardstick(self) -> Yardstick:
        return Yardstick(self.program, self.units)

    @functools.cached_property
    def prover(self) -> Prover:
        return Prover(self.program, self.units)

    def judge(self, x: Vector, y: Vector) -> Verdict:
        return judge(self.program, self.units, self.yardstick, x, y)

    def figures(self, errors: Errors) -> dict[str, Any]:
        """The fields that a result and a report share, in the model's own sense."""
        return {
            "objective": self.sign * errors.objective + 0.0,
            "dual_objective": self.sign * errors.dual_objective + 0.0,
            "bound": self.sign * errors.bound + 0.0,
            "error": errors.error,
            "primal_residual": errors.primal_residual,
            "dual_residual": errors.dual_residual,
            "max_violation": errors.max_violation,
        }


def crossed(lower: Vector, upper: Vector) -> Any:
    """Flags of the pairs of bounds that no number meets."""
    return (lower > upper) | (lower == math.inf) | (upper == -np.inf)

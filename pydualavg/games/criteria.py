"""The stopping rule for a problem on two simplices: what the gap of a game is relative to."""

import math

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.linalg._products import dot
from pydualavg.linalg.units import Units
from pydualavg.run.accuracy import ROUNDING, GapScale, gap_error
from pydualavg.saddle.criteria import Criteria, Errors, Evaluation, Residuals
from pydualavg.saddle.problem import SaddleProblem

SMALL_SLACK, LARGE_SLACK = 10.0, 100.0  # the spread of a small and of a large game counts this many times


class GameCriteria(Criteria):
    """The spread is y'|A - value|x, which no constant changes, and at most the range of the entries in use.

    Its floor is the least difference between two entries of a sample, over the number of strategies.

    The user's payoffs are `factor` times those of the problem, plus `constant`. With `customary`, the gap is
    also held to 1 + |objective| in the user's units.
    """

    def __init__(
        self,
        problem: SaddleProblem,
        units: Units,
        *,
        factor: float,
        constant: float,
        tol: float,
        customary: bool,
    ) -> None:
        super().__init__(problem, units, constant / factor)
        self._factor, self._tol, self._customary = factor, tol, customary
        distinct = np.unique(problem.A.sample())
        self._floor = float(np.diff(distinct).min()) / max(problem.A.shape) if len(distinct) > 1 else 0.0
        self.span = float(np.ptp(distinct)) or 1.0  # what an algorithm's estimate is relative to

    def row_goal(self, tol: float) -> float:
        return math.inf

    def errors(self, x: Residuals, y: Residuals, offset: float) -> Errors:
        upper, lower = x.value - y.least, x.least - y.value
        error = abs(upper - lower) / self.span if math.isfinite(upper - lower) else math.inf
        return Errors(error, upper, lower, bound=lower, primal_gap=error, dual_gap=error)

    def evaluate(self, x: Vector, y: Vector, *, paired: bool = True) -> Evaluation:
        (A, f, g, _), constant = self.problem, self._constant
        x_image, y_image = A.image(x, False), A.image(y, True)
        upper = f.value(x) - g.conjugate(x_image).least
        lower = min(f.conjugate(-y_image).least - g.value(y), upper)
        gap, (low, high, deviation) = upper - lower, A.variation(x, y, dot(y, x_image))
        spread = max(deviation * (SMALL_SLACK if self.is_small else LARGE_SLACK), self._floor)
        terms = max(abs(constant - low), abs(constant - high), abs(constant + upper))
        terms += dot(np.abs(f.cost), x) + dot(np.abs(g.cost), y)
        rounding = ROUNDING / 2 * terms  # such a gap passes at any positive tol
        error = gap_error(gap, GapScale(min(spread, high - low or spread), rounding / (self._tol or 1)))
        if self._customary and gap > rounding:
            error = max(error, gap / (1 / self._factor + abs(constant + upper)))
        return Evaluation(x, y, Errors(float(error), upper, lower, bound=lower), x_image, y_image)

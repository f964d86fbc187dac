"""The engine on min over x, max over y of c'x + y'(b - Kx), with x and y in built-in domains."""

import math
from typing import NamedTuple

import numpy as np

from pydualavg._inputs import Indices, Vector
from pydualavg.bilinear._sweep import Side, Sweep
from pydualavg.bilinear.engine import Engine
from pydualavg.bilinear.operators import CalledOperator, Operator, Pause
from pydualavg.bilinear.regions import Region, inner
from pydualavg.bilinear.saddle import COUPLING, MOVE, RUIZ_PASSES, Pair, Saddle
from pydualavg.bilinear.stop import Errors, Yardstick

FIRST_POWER_STEPS, POWER_STEPS = 10, 2  # at the start, and at each later change of the steps
SAFETY, MORE_SAFETY = 1.02, 1.1  # power iteration approaches the norm from below
TIED_LONG, TIED_REST = 0.3, 8.0  # a simplex or a ball does better on long epochs and mild changes of step
MOST_SAFETY, LEAST_NORM = 2.0, 1e-9
LONGEST_STEP = 1e18  # steps are floats, and an entry far below the others asks for an enormous one


class Form(NamedTuple):
    X: Region
    Y: Region
    c: Vector
    b: Vector


class GapYardstick(Yardstick):
    """The gap, absolute or over 1 + |objective|, and the slopes that an unbounded domain does not absorb."""

    def __init__(self, form: Form, *, relative: bool) -> None:
        self.form, self._relative, self.objective_unit = form, relative, 1.0
        self.first_weights: Pair = np.ones(len(form.c)), np.ones(len(form.b))  # where scaling starts
        self._sides, self._costs = (1 + math.sqrt(inner(v, v)) for v in (form.b, form.c))

    def judge(self, point: Pair, images: Pair) -> Errors:
        """`images` are K'y and Kx."""
        (X, Y, c, b), (x, y) = self.form, point
        with np.errstate(all="ignore"):
            (y_least, violations), (x_least, unbacked) = Y.least(images[1] - b), X.least(c - images[0])
            upper, lower = inner(c, x) - y_least, inner(b, y) + x_least
            primal = math.sqrt(inner(violations, violations)) / self._sides
            dual = math.sqrt(inner(unbacked, unbacked)) / self._costs
        gap = abs(upper - lower) / (1 + abs(upper) if self._relative else 1)
        error = max(gap, primal, dual) if math.isfinite(gap + primal + dual) else math.inf
        worst = [float(np.abs(faults).max(initial=0)) for faults in (violations, unbacked)]
        bound = lower if worst[1] == 0 and math.isfinite(lower) else -math.inf
        return Errors._make((error, upper, lower, bound, primal, dual, primal, dual, gap, gap, *worst, 0.0))


class GapSaddle(Saddle):
    def measure(self, yardstick: Yardstick) -> Errors:
        assert isinstance(yardstick, GapYardstick)
        self.sweep.measure()
        return yardstick.judge(self.in_domain_order("point"), self.in_domain_order("image"))

    def in_domain_order(self, name: str) -> Pair:
        x, y = np.empty(self.sweep.x.size), np.empty(self.sweep.y.size)
        self.sweep.x.scatter(name, x, self.operator.column_order)
        self.sweep.y.scatter(name, y, self.operator.row_order)
        return x, y

    def first_weight(self, objective_unit: float) -> float:
        """Both sides are taken to have equally far to go. The first restarts correct that."""
        return math.sqrt(float(self.sweep.x["step"].mean()) / float(self.sweep.y["step"].mean()))


class GapEngine(Engine):
    """Its steps have the shape that |K| gives them, stretched to the norm that power iteration finds.

    The bound from |K| is far too cautious where signs cancel, or where K is large in directions that a
    simplex does not allow.
    """

    def __init__(self, yardstick: GapYardstick, operator: Operator, start: Pair, threads: int, pause: Pause):
        X, Y, c, b = yardstick.form
        if not (X.is_box and Y.is_box):
            self.long_share, self.rest = TIED_LONG, TIED_REST
        elif Y.bounded:  # as in a fit, with no constraint whose multiplier must travel far
            self.rest = TIED_REST
        columns, rows = operator.column_order, operator.row_order
        x, y = X.side(operator.backward, columns, -1), Y.side(operator.forward, rows, 1)
        for side, order, cost, point in ((x, columns, c, start[0]), (y, rows, -b, start[1])):
            side["cost"][:], side["point"][:] = cost[order], point[order]
        x["weight"][:], y["weight"][:] = yardstick.first_weights[0][columns], yardstick.first_weights[1][rows]
        sweep = Sweep(x, y, threads)
        masses = self._first_steps(operator, sweep, pause)
        self._simplices: dict[Side, list[Indices]] = {x: X.simplices(columns), y: Y.simplices(rows)}
        self.form, self.saddle = yardstick.form, GapSaddle(operator, sweep, 0.0, masses)
        self._probe, self._safety = np.random.default_rng(0).normal(size=x.size), SAFETY
        for _ in range(FIRST_POWER_STEPS * (1 if masses else 2)):
            pause()
            norm = self._power_step()
        self._stretch(norm)
        super().__init__(self.saddle, yardstick, 0.0)

    def _first_steps(self, operator: Operator, sweep: Sweep, pause: Pause) -> tuple[float, float] | None:
        """Give the steps their shape. Returns the masses, or None if that shape must stay."""
        if isinstance(operator, CalledOperator):
            sweep.x["step"][:] = sweep.y["step"][:] = 1 / operator.norm
            return None
        for _ in range(RUIZ_PASSES):
            pause()
            sweep.equilibrate()
        masses = sweep.set_densities()
        sweep.set_steps()
        return masses

    def _restart(self) -> None:
        x, y = self._tally
        too_long = abs(y[COUPLING]) > math.sqrt(x[MOVE] * y[MOVE]) or self._residual > self._first_residual
        if too_long and not self.at_precision:  # neither can happen under a norm of at most 1
            before, self._safety = self._safety, min(self._safety * MORE_SAFETY, MOST_SAFETY)
            self._stretch(1 / before)
        super()._restart()

    def _set_steps(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        sums, x = super()._set_steps(), self.saddle.sweep.x
        # A direction in which the steps were too long stands out in the last move.
        self._probe = self._unit_length(self._probe) + 0.3 * self._unit_length(x["move"].astype(float))
        self._stretch([self._power_step() for _ in range(POWER_STEPS)][-1])
        self.work += POWER_STEPS * self.saddle.sweep.work
        return sums

    def _stretch(self, norm: float) -> None:
        divisor = max(norm * self._safety, LEAST_NORM)
        for side in self._simplices:
            side["step"][:] = np.minimum(side["step"], LONGEST_STEP) / divisor

    def _power_step(self) -> float:
        """A lower bound on the norm of K under the steps, over the directions that the domains allow."""
        sweep, x, y = self.saddle.sweep, self.saddle.sweep.x, self.saddle.sweep.y
        x["lead"][:] = self._unit_length(self._allowed(x, self._probe))
        sweep.multiply_into(y)
        y["lead"][:] = self._allowed(y, y["step"] * y["lead"].astype(float))
        sweep.multiply_into(x)
        image = self._allowed(x, x["step"] * x["lead"].astype(float))
        if square := math.sqrt(inner(image, image / x["step"])):
            self._probe = image
        return math.sqrt(square)

    def _unit_length(self, direction: Vector) -> Vector:
        return direction / (math.sqrt(inner(direction, direction / self.saddle.sweep.x["step"])) or 1)

    def _allowed(self, side: Side, direction: Vector) -> Vector:
        for places in self._simplices[side]:
            members = slice(None) if len(places) == side.size else places
            steps = side["step"][members].astype(float)
            direction[members] -= steps * (direction[members].sum() / steps.sum())
        return direction

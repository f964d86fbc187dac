"""The diagonal step sizes: their first scaling, and how they follow the distance travelled."""

import math
from typing import Any

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.engine._sweep import Sweep
from pydualavg.engine.options import StepOptions
from pydualavg.engine.workspace import COUPLING, MASS_TRAVEL, MOVE, TRAVEL, Workspace
from pydualavg.linalg._products import dot
from pydualavg.linalg.communicator import Communicator
from pydualavg.linalg.operator import Pause, no_pause
from pydualavg.linalg.units import Units

Sums = tuple[float, ...]

# Steps are floats, and go as the square of the weights.
WIDEST_WEIGHT, LONGEST_STEP, LEAST_NORM = 1e15, 1e18, 1e-9


class StepSizes:
    """Any positive weights p and q give safe steps p / (|A|'q) and q / (|A|p), with no norm to estimate.

    `gains` turn a side's travel into weight. `work` counts the products of power iteration.
    """

    def __init__(self, whole: Workspace, units: Units, options: StepOptions, pause: Pause) -> None:
        self._options, self._adaptive, sweep = options, whole.operator.fixed_steps is None, whole.sweep
        self.gains, self.work = (1.0, 1.0), 0
        if whole.operator.fixed_steps:
            for side, steps in zip(whole.sides, whole.operator.fixed_steps, strict=True):
                side.fix_steps(steps)
            self._masses = float(sweep.x.size), float(sweep.y.size)
        else:
            for side, unit in zip(whole.sides, (units.x, 1 / units.row), strict=True):
                side.set_weights(_centred(unit, whole.problem.A.communicator))
            for _ in range(options.ruiz_passes):
                pause()
                sweep.equilibrate()
            self._masses = sweep.set_densities()
            sweep.set_steps()
        self._norm = _NormEstimate(sweep.x.size, options) if options.estimate_norm else None
        if self._norm:
            self._norm.stretch(sweep, options.power_steps[0] * (1 if self._adaptive else 2), pause)

    def follow(self, sweep: Sweep, x: Sums, y: Sums) -> None:
        """Give more weight to the coordinates that have far to go."""
        self.gains = self._masses[0] / x[MASS_TRAVEL], self._masses[1] / y[MASS_TRAVEL]
        if self._adaptive:
            sweep.follow(*self.gains, self._options.rest)

    def from_weights(self, sweep: Sweep) -> list[float]:
        """Make the safe steps of the weights. Returns each side's squared travel under them."""
        return [sums[TRAVEL] for sums in sweep.set_steps()] if self._adaptive else sweep.travel()

    def stretch(self, sweep: Sweep, *, new_set: bool) -> None:
        """Stretch them to the estimated norm. Both sides stretch alike, so their balance stays."""
        if self._norm:
            self._norm.stretch(sweep, power_steps := self._options.power_steps[1 if new_set else 2], no_pause)
            self.work += power_steps * sweep.work

    def renew(self, sweep: Sweep, *, reset: bool = False) -> None:
        """Both of these, after any other change. With `reset`, the weights return to their first values."""
        if reset:
            sweep.reset_weights()
        self.from_weights(sweep)
        self.stretch(sweep, new_set=True)

    def heed(self, sweep: Sweep, x: Sums, y: Sums, residual_grew: bool) -> None:
        """Shorten the steps if the last epoch showed what cannot happen under a norm of at most 1."""
        if self._norm and (residual_grew or abs(y[COUPLING]) > math.sqrt(x[MOVE] * y[MOVE])):
            self._norm.add_safety(sweep)


class _NormEstimate:
    """Power iteration on A under the steps, over the directions that the terms allow."""

    def __init__(self, columns: int, options: StepOptions) -> None:
        self._options, self._safety, self._size = options, options.safety, columns
        self._rng = np.random.default_rng(0)
        self._probe = self._rng.normal(size=columns)  # in the problem's order, so that it outlives a set

    def stretch(self, sweep: Sweep, power_steps: int, pause: Pause) -> None:
        x, y, norm = sweep.x, sweep.y, 0.0
        # A direction in which the steps were too long stands out in the last move.
        moved = x.size == self._size and x.move.any()
        fresh: Vector = x.move.astype(float) if moved else self._rng.normal(size=x.size)
        probe = _unit_length(self._probe[x.order], x.step) + 0.3 * _unit_length(fresh, x.step)
        for _ in range(power_steps):
            pause()
            image = y.tangent(y.step * sweep.multiply(y, _unit_length(x.tangent(probe), x.step)))
            image = x.tangent(x.step * sweep.multiply(x, image))
            if square := math.sqrt(dot(image, image / x.step)):
                probe = image
            norm = math.sqrt(square)
        self._probe[:], self._size = 0, x.size
        self._probe[x.order] = probe
        _divide_steps(sweep, max(norm * self._safety, LEAST_NORM))

    def add_safety(self, sweep: Sweep) -> None:
        before = self._safety
        self._safety = min(before * self._options.more_safety, self._options.most_safety)
        _divide_steps(sweep, self._safety / before)


def _divide_steps(sweep: Sweep, divisor: float) -> None:
    for side in (sweep.x, sweep.y):
        side.step[:] = np.minimum(side.step, LONGEST_STEP) / divisor


def _unit_length(direction: Vector, steps: Any) -> Vector:
    return direction / (math.sqrt(dot(direction, direction / steps)) or 1)


def _centred(scale: Vector, ranks: Communicator) -> Vector:
    minus_least, most = ranks.combine((-scale.min(initial=math.inf), scale.max(initial=0)), 0)
    middle = math.sqrt(-minus_least * most) if most else 1.0
    return np.minimum(np.maximum(scale / middle, 1 / WIDEST_WEIGHT), WIDEST_WEIGHT)

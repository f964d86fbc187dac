"""The fast engine's decisions: when to look, when to restart, and how the steps change at a restart."""

import math
from typing import NamedTuple

from pydualavg.bilinear.saddle import COUPLING, FIRST_MOVE, MASS_TRAVEL, MOVE, SIZE, TRAVEL, Pair, Saddle
from pydualavg.bilinear.stop import Errors, Yardstick

LOOK_LEAST, LOOK_SHARE, LOOK_MOST = 20, 0.03, 200  # the steps between looks are this share of all so far
NEAR = 3  # a look measures the errors if they may be within this factor of tol, or if it restarts
ENOUGH, LONG = 0.2, 0.08  # an epoch ends at this share of its first residual, or of all steps so far
LONGER, PATIENCE = 0.1, 1000  # epochs grow, and so the steps change less often, once progress stops

REST = 0.03  # the weight of a coordinate at rest, beside one that travels the mean distance
TOWARD_BALANCE, TOWARD_LAG, PUSH = 0.6, 0.13, 0.3  # how far a restart moves log ω

# ω stays within this factor of its value at the best point, plus so much for each step since. The leash
# moves along while the iterates go in a straight line, since only longer steps can end that.
LEASH, LEASH_RATE, STRAIGHT = 10, 0.1, 0.9

# A growing ω lengthens the travel of y, which raises ω again. So beyond this factor from its first value it
# goes on slowly, and comes back fast: off the leash, and ending any epoch whose travel is this skewed.
ABROAD, SKEWED = 100, 10
MOST_MOVE, MOST_ON, MOST_BACK = 3, 1, 6  # of log ω


class Experience(NamedTuple):
    """What a run has learnt besides its point. Weights and ω are multiples of their first values."""

    weights: Pair
    omega: float
    iterations: int
    last_halved: int


class Engine:
    """Restarted dual averaging on the residual of a saddle point. docs/architecture.md derives it.

    `errors` are the last measured. A `steady` engine pauses its changes of metric when they bring
    nothing, which is slower, but lets the iterates settle on a ray.
    """

    long_share, rest = LONG, REST

    def __init__(self, saddle: Saddle, yardstick: Yardstick, tol: float, *, steady: bool = False) -> None:
        self.whole = self.saddle = saddle
        self.omega, self.tol = saddle.first_weight(yardstick.objective_unit), tol
        self._first_omega = self.omega
        self.iterations = self.work = 0
        self.last_halved = 0  # the iteration at which the best error last fell by half
        self.at_precision = False
        self._yardstick, self._steady = yardstick, steady
        self._next_look, self._restart_due, self._settled = LOOK_LEAST, False, True
        self._first_residual = self._residual = self._measured_residual = 1.0
        self._unit = 1.0  # the length, in the metric of the steps, of an offset of length 1
        self._gains = (1.0, 1.0)  # weight for each unit of offset, of x and of y
        self._tally: tuple[tuple[float, ...], tuple[float, ...]] = (), ()
        self.errors = self._own_errors = saddle.measure(yardstick)
        self._halved_error = self.errors.error
        self._keep_as_best()
        self._begin_epoch()

    def advance(self, steps: int) -> bool:
        """Take up to `steps` steps, but none past the next look. True if `errors` are new."""
        if self._restart_due:
            self._restart()
        steps, self._settled = min(steps, self._next_look - self.iterations), False
        self.saddle.sweep.advance(steps)
        self.iterations += steps
        self.work += steps * self.saddle.sweep.work
        if self.iterations < self._next_look:
            return False
        self._next_look += min(max(int(LOOK_SHARE * self.iterations), LOOK_LEAST), LOOK_MOST)
        return self._look()

    def point(self) -> Pair:
        """T(z) of the last step."""
        self._settle()
        return self.whole.unordered(self._ordered_point())

    def best_point(self) -> Pair:
        return self.whole.unordered(self._best_point)

    def experience(self) -> Experience:
        """Of a run on the whole of a sparse LP."""
        x, y = (side["weight"] / side["scale"] for side in (self.whole.sweep.x, self.whole.sweep.y))
        omega = self.omega / self._first_omega
        return Experience(self.whole.unordered((x, y)), omega, self.iterations, self.last_halved)

    def resume(self, earlier: Experience) -> None:
        """Before the first step: go on where the run that reached this engine's start left off."""
        operator, sweep = self.whole.operator, self.whole.sweep
        sweep.x["weight"][:] *= earlier.weights[0][operator.column_order]
        sweep.y["weight"][:] *= earlier.weights[1][operator.row_order]
        sweep.set_steps()
        self.omega *= earlier.omega
        self.iterations, self.last_halved = earlier.iterations, earlier.last_halved
        self.work, self._next_look = self.iterations * sweep.work, self.iterations + LOOK_LEAST
        self._keep_as_best()
        self._begin_epoch()

    def _settle(self) -> None:
        if not self._settled:
            self.saddle.sweep.settle()
            self._settled = True

    def _ordered_point(self) -> Pair:
        return self.saddle.sweep.x["point"].copy(), self.saddle.sweep.y["point"].copy()

    def _look(self) -> bool:
        self._tally = x, y = self.saddle.sweep.tally()
        # The length of z - T(z) in the metric in which T is firmly nonexpansive.
        self._residual = residual = self._unit * math.sqrt(max(x[MOVE] + y[MOVE] + 2 * y[COUPLING], 0))
        stuck = max(0, self.iterations - self.last_halved - PATIENCE)
        long = self.saddle.sweep.k >= self.long_share * self.iterations + LONGER * stuck
        ahead, behind = (y, x) if (abroad := self._abroad()) > 0 else (x, y)
        homeward = abroad != 0 and SKEWED**2 * ahead[TRAVEL] < behind[TRAVEL]
        self._restart_due = long or homeward or not residual > ENOUGH * self._first_residual
        near = self._own_errors.error * residual <= NEAR * self.tol * self._measured_residual
        if not (self._restart_due or near):
            return False
        self._settle()
        self._measured_residual = residual
        return self._measure()

    def _measure(self) -> bool:
        self._own_errors = self.saddle.measure(self._yardstick)
        self._take(self._own_errors)
        return True

    def _take(self, errors: Errors) -> None:
        self.errors = errors
        if errors.error < self.best_errors.error:
            self._keep_as_best()
        if errors.error < self._halved_error / 2:
            self._halved_error, self.last_halved = errors.error, self.iterations

    def _keep_as_best(self) -> None:
        self.best_errors, self._best_point = self.errors, self._ordered_point()
        self._best_omega, self.best_iteration, self._restarts_since_best = self.omega, self.iterations, 0

    def _restart(self) -> None:
        self._restarts_since_best += 1
        (x, y), steps = self._tally, self.saddle.sweep.k
        if not math.isfinite(self._own_errors.error + self._residual + x[TRAVEL] + y[TRAVEL]):
            self._fall_back()
        elif not self._frozen():
            self._adapt(x, y)
            path, travel = steps * self._residual, self._unit * math.sqrt(x[TRAVEL] + y[TRAVEL])
            if STRAIGHT * travel < path < travel / STRAIGHT:
                self._best_omega = self.omega
            slack = LEASH + LEASH_RATE * (self.iterations - self.best_iteration)
            low = min(self._best_omega / slack, self._first_omega * ABROAD)
            high = max(self._best_omega * slack, self._first_omega / ABROAD)
            self.omega = min(max(self.omega, low, 1e-120), high, 1e120)
        self._begin_epoch()

    def _abroad(self) -> int:
        """1 if ω is far above its first value, -1 if far below, else 0."""
        return (self.omega > ABROAD * self._first_omega) - (ABROAD * self.omega < self._first_omega)

    def _frozen(self) -> bool:
        return self._steady and self._restarts_since_best >= 6 and math.log2(self.iterations / 100) % 2 >= 1

    def _adapt(self, x: tuple[float, ...], y: tuple[float, ...]) -> None:
        """Give long steps to the coordinates, and to the side, that have far to go."""
        if min(x[TRAVEL], y[TRAVEL]) <= 1e-24 * max(x[TRAVEL], y[TRAVEL]):
            self.omega *= math.exp((y[TRAVEL] > x[TRAVEL]) - (y[TRAVEL] < x[TRAVEL]))
            return
        imbalance = math.sqrt(y[TRAVEL] / x[TRAVEL])
        primal, dual = self._lags()
        floor = max(self.tol / 2000, 1e-17)
        lag = min(max(math.log((primal + floor) / (dual + floor)), -5), 5)
        move = TOWARD_BALANCE * math.log(imbalance) + TOWARD_LAG * lag
        outward = move * self._abroad()
        most = MOST_ON if outward > 0 else MOST_BACK if outward < 0 else MOST_MOVE
        move = min(max(move, -most), most)
        before, self.omega = self.omega, self.omega * math.exp(move)
        if masses := self.saddle.masses:
            self._gains = masses[0] / x[MASS_TRAVEL], masses[1] / y[MASS_TRAVEL]
            self.saddle.sweep.follow(*self._gains, self.rest)
            x, y = self._set_steps()
            if min(x[TRAVEL], y[TRAVEL]) > 0:  # keep ω's distance from balance in the new metric
                self.omega *= math.sqrt(y[TRAVEL] / x[TRAVEL]) / imbalance
        # Serve the one side that still fails, unless the other has far more travel left.
        if primal < self.tol / 2 < dual and imbalance < SKEWED:
            self.omega = min(self.omega, before * math.exp(-PUSH))
        elif dual < self.tol / 2 < primal and imbalance > 1 / SKEWED:
            self.omega = max(self.omega, before * math.exp(PUSH))

    def _lags(self) -> tuple[float, float]:
        """The primal and the dual error to steer ω by."""
        errors = self._own_errors
        primal = max(errors.primal_residual, errors.primal_gap)
        dual = max(errors.dual_residual, errors.dual_gap)
        if max(primal, dual) <= self.tol:  # single rows and columns are too erratic to steer by before this
            return max(primal, errors.primal), max(dual, errors.dual)
        return primal, dual

    def _set_steps(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        return self.saddle.sweep.set_steps()

    def _fall_back(self) -> None:
        """After an overflow, go on from the best point with the first steps."""
        self.saddle, self.omega, self._residual = self.whole, self._best_omega, 1.0
        sweep = self.whole.sweep
        sweep.x["point"][:], sweep.y["point"][:] = self._best_point
        self.errors = self._own_errors = self.whole.measure(self._yardstick)
        if self.whole.masses:
            sweep.reset_weights()
            sweep.set_steps()

    def _begin_epoch(self) -> None:
        self._restart_due, self._unit = False, self._residual or self._unit
        for _ in range(2):  # again if the last residual was a poor guess, so that offsets stay near 1
            self._unit = min(max(self._unit, 1e-140), 1e140)
            self._set_units(self.saddle)
            x, y = self.saddle.sweep.start()
            length = math.sqrt(x[FIRST_MOVE] + y[FIRST_MOVE])
            self._first_residual = self._residual = self._unit * length
            if not (0 < length < 1e-4 or 1e4 < length < math.inf):
                break
            self._unit *= length
        self.at_precision = length <= 1e-14 * math.sqrt(x[SIZE] + y[SIZE])

    def _set_units(self, saddle: Saddle) -> None:
        root = math.sqrt(self.omega)
        saddle.sweep.set_units(self._unit / root, self._unit * root)

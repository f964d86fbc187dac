"""The fast engine's decisions: when to look, when to restart, and how the steps change at a restart."""

import math

from pydualavg.bilinear import saddle as _s
from pydualavg.bilinear.saddle import Pair, Saddle
from pydualavg.bilinear.stop import Errors, Yardstick

ETA = 0.998  # the share of the longest safe step

# An epoch ends when its residual has fallen enough; or somewhat, and is rising; or when it is long.
ENOUGH, SOMEWHAT, LONG = 0.2, 0.5, 0.1
LOOK_SHARE, LOOK_LEAST, LOOK_MOST = 0.1, 40, 100

REST = 0.02  # the weight of a coordinate at rest, beside one that travels the mean distance
UP, DOWN = 6, 2  # a weight moves this many eighths of the way to its target, in logarithms
TOWARD_BALANCE, TOWARD_LAG = 0.7, 0.15  # the same for ω
LEASH, LEASH_RATE = 10, 0.1
PUSH = 0.5


class Engine:
    """Restarted dual averaging on the residual of a saddle point. docs/architecture.md derives it.

    `errors` are those of the last look. A `steady` engine pauses its changes of metric when they bring
    nothing, which is slower, but lets the iterates settle on a ray.
    """

    def __init__(
        self, saddle: Saddle, omega: float, yardstick: Yardstick, tol: float, *, steady: bool = False
    ) -> None:
        self.whole = self.saddle = saddle
        self.omega, self.tol = omega, tol
        self.iterations = self.work = 0
        self.last_halved = 0  # the iteration at which the best error last fell by half
        self.at_precision = False
        self._yardstick, self._steady = yardstick, steady
        self._next_look, self._restart_due = LOOK_LEAST, False
        self._first_residual = self._last_residual = 0.0
        self._tally = saddle.sweep.tally()
        self.errors = self.best_errors = saddle.measure(yardstick)
        self._halved_error = self.errors.error
        self._keep_as_best()
        self._begin_epoch()

    def advance(self, steps: int) -> bool:
        """Take up to `steps` steps, but none past the next look. True if it came to one."""
        if self._restart_due:
            self._restart()
        sweep, steps = self.saddle.sweep, min(steps, self._next_look - self.iterations)
        opening = sweep.k == 0
        if opening:
            sweep.advance(1)
            self._first_residual = self._last_residual = self._residual()
        if steps > opening:
            sweep.advance(steps - opening)
        self.iterations += steps
        self.work += steps * sweep.work
        if self.iterations < self._next_look:
            return False
        self._next_look += LOOK_LEAST if self.iterations < 400 else LOOK_MOST
        self._look()
        return True

    def point(self) -> Pair:
        """T(z) of the last step."""
        return self.whole.unordered(self._ordered_point())

    def best_point(self) -> Pair:
        return self.whole.unordered(self._best_point)

    def _ordered_point(self) -> Pair:
        return self.saddle.sweep.x["point"].copy(), self.saddle.sweep.y["point"].copy()

    def _residual(self) -> float:
        """The length of z - T(z) in the metric in which T is firmly nonexpansive."""
        self._tally = x, y, coupling = self.saddle.sweep.tally()
        return math.sqrt(max(self.omega * x[0] + y[0] / self.omega + 2 * ETA * coupling, 0))

    def _look(self) -> None:
        residual, first = self._residual(), self._first_residual
        x, y, _ = self._tally
        self.at_precision = residual <= 1e-14 * math.sqrt(self.omega * x[3] + y[3] / self.omega)
        self._restart_due = (
            not residual > ENOUGH * first
            or self._last_residual < residual <= SOMEWHAT * first
            or self.saddle.sweep.k >= LONG * self.iterations
        )
        self._last_residual = residual
        self._measure()

    def _measure(self) -> None:
        self._take(self.saddle.measure(self._yardstick))

    def _take(self, errors: Errors) -> None:
        self.errors = errors
        if errors.error < self.best_errors.error:
            self._keep_as_best()
        if errors.error < self._halved_error / 2:
            self._halved_error, self.last_halved = errors.error, self.iterations

    def _keep_as_best(self) -> None:
        self.best_errors, self._best_point = self.errors, self._ordered_point()
        self._best_omega, self._best_iteration, self._restarts_since_best = self.omega, self.iterations, 0

    def _restart(self) -> None:
        self._restarts_since_best += 1
        (_, x_travel, x_mass_travel, _), (_, y_travel, y_mass_travel, _), _ = self._tally
        if not math.isfinite(self.errors.error + x_travel + y_travel):
            self._fall_back()
        elif self._frozen():
            pass
        elif min(x_travel, y_travel) > 0 and 1e-200 < y_travel / x_travel < 1e200:
            balance = math.sqrt(y_travel / x_travel)
            self.omega *= math.exp(self._weight_move(math.log(balance / self.omega)))
            if masses := self.saddle.masses:
                self.saddle.sweep.follow(masses[0] / x_mass_travel, masses[1] / y_mass_travel, REST, UP, DOWN)
                x_travel, y_travel = self._set_steps()
                if min(x_travel, y_travel) > 0:  # keep ω's distance from balance in the new metric
                    self.omega *= math.sqrt(y_travel / x_travel) / balance
        elif x_travel != y_travel:
            self.omega *= math.e if y_travel > x_travel else 1 / math.e
        slack = LEASH + (self.iterations - self._best_iteration) * LEASH_RATE
        self.omega = min(max(self.omega, self._best_omega / slack, 1e-120), self._best_omega * slack, 1e120)
        self._begin_epoch()

    def _frozen(self) -> bool:
        return self._steady and self._restarts_since_best >= 6 and math.log2(self.iterations / 100) % 2 >= 1

    def _weight_move(self, imbalance: float) -> float:
        """The change of log ω: toward equal travel of x and y, and toward the side whose error lags."""
        errors = self._lagging()
        primal, dual = max(errors.primal, errors.primal_gap), max(errors.dual, errors.dual_gap)
        half = self.tol / 2
        floor = max(half / 1000, 1e-17)
        lag = min(max(math.log((primal + floor) / (dual + floor)), -5), 5)
        move = TOWARD_BALANCE * imbalance + TOWARD_LAG * lag
        if primal < half < dual:
            move = min(move, -PUSH)
        elif dual < half < primal:
            move = max(move, PUSH)
        return min(max(move, -3), 3)

    def _lagging(self) -> Errors:
        return self.errors

    def _set_steps(self) -> tuple[float, float]:
        return self.saddle.sweep.set_steps(_s.LEAST_LOAD)

    def _fall_back(self) -> None:
        """After an overflow, go on from the best point with the first steps."""
        self.saddle, self.omega = self.whole, self._best_omega
        sweep = self.whole.sweep
        for side, point in zip((sweep.x, sweep.y), self._best_point, strict=True):
            side["point"][:], side["weight"][:] = point, side["scale"]
        if self.whole.masses:
            sweep.set_steps(_s.LEAST_LOAD)

    def _begin_epoch(self) -> None:
        self._restart_due = False
        self.saddle.sweep.restart(ETA / self.omega, ETA * self.omega)

"""Optimistic dual averaging with restarts: the stepper for monotone operators."""

import math
from typing import Generic

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.domains import Product
from pydualavg.methods import Optimistic
from pydualavg.problems.averaging import non_finite
from pydualavg.problems.base import Problem, Verdict
from pydualavg.problems.certificate import Model
from pydualavg.problems.endings import AT_PRECISION, ESCAPE, NOISE, PASSED, UNPROVEN, escaped, norm, warn_of
from pydualavg.run.driver import Outcome, ResultT
from pydualavg.run.history import Figures

BETWEEN_CHECKS = 10  # steps
RESTART_AT = 0.2  # of the gap at the last restart


class Epoch:
    """The sums (2.9) since the last restart."""

    def __init__(self, center: Vector, gap: float) -> None:
        self.center, self.first_gap = center, gap
        self.s, self.x_sum = np.zeros((2, center.size))
        self.steps, self.weight, self.inner = 0, 0.0, 0.0

    def add(self, weight: float, x: Vector, g: Vector, inner: float) -> None:
        self.s += weight * g
        self.x_sum += weight * x
        self.steps, self.weight, self.inner = (
            self.steps + 1,
            self.weight + weight,
            self.inner + weight * inner,
        )


class OptimisticStepper(Generic[ResultT]):
    """The oracle is called one step ahead of the averaging's point z, along the last answer."""

    def __init__(self, problem: Problem[ResultT]) -> None:
        self._problem, domain = problem, problem.domain
        self._project = domain._compile(problem.settings.threads).nearest
        self._x0 = self._x = self._z = np.array(domain.x0, float)
        self._g, self._unit = np.zeros(domain.dim), max(1.0, norm(self._x0))
        self._metric: Vector | float = 1.0
        if isinstance(domain, Product) and np.ptp(domain.weights):
            self._metric = np.repeat(domain.weights / domain.weights.max(), np.diff([0, *domain._ends]))
        self._epoch = Epoch(self._x0, math.inf)
        self._step, self._reach, self._variation, self._steepest = 0.0, 0.01 * self._unit, 0.0, 0.0
        self._best = Model(self._x0, self._g, math.inf, math.inf, None, math.inf, 0, 0)
        self._least_gap = self._gap_to_test = math.inf
        self._improved_at, self._refuted, self._contradicted = 0, False, False
        self._tested = Figures(None, -math.inf, math.inf, math.inf)
        self.iterations = self.calls = 0
        self.outcome: Outcome | None = None

    def advance(self, steps: int) -> None:
        for _ in range(steps):
            x = self._project(self._z - self._step / self._metric * self._g)
            f, g = self._problem.oracle(x)
            self.calls += 1
            with np.errstate(all="ignore"):
                if not (math.isfinite(f) and math.isfinite(size := norm(g))):
                    self.outcome = non_finite(self.calls)
                    return
                self._steepest = max(self._steepest, size)
                self._absorb(x, g)
            self.iterations += 1
            if self.iterations % BETWEEN_CHECKS == 1 or self.iterations == self._problem.settings.max_iter:
                self._check()
                if self.outcome is not None:
                    return

    def _absorb(self, x: Vector, g: Vector) -> None:
        epoch, step, move, turn = self._epoch, self._step, x - self._x, g - self._g
        self._x, self._g = x, g
        if not self.iterations:
            self._step = self._reach / (norm(g) or 1)
            return
        if (product := turn @ move) < 0:
            self._check_monotonicity(product, norm(move))
        epoch.add(step, x, g, float(g @ (x - self._x0)))
        self._z = self._project(epoch.center - epoch.s / self._metric)

        change = math.sqrt(turn @ (turn / self._metric))
        self._variation += change * change
        self._reach = max(self._reach, self._length(self._z - epoch.center) / 4)
        # The first step suits the local Lipschitz constant. Where g jumps, the second keeps the run going.
        smooth = min(1.1 * step, 0.5 * self._length(move) / change if change else math.inf)
        rough = min(2 * step, 2 * self._reach / math.sqrt(self._variation)) if self._variation else 0
        if move.any():
            self._step = max(smooth, rough)
        elif self._least_gap > 0:
            self._step = min(1.1 * step, ESCAPE * self._unit / (self._steepest or 1))

    def _length(self, move: Vector) -> float:
        return math.sqrt(move @ (self._metric * move))

    def _check_monotonicity(self, product: float, distance: float) -> None:
        slack = self._steepest * (1e3 * NOISE * distance + NOISE * norm(self._x))
        if product < -slack and not self._contradicted:
            self._contradicted = True
            self._best = self._best._replace(contradicted=True)
            warn_of("monotonicity", self.calls)

    def _check(self) -> None:
        """Rate the epoch's average and the last point alone. Restart from the better, if it is time."""
        epoch, x, g = self._epoch, self._x, self._g
        if norm(x) > ESCAPE * self._unit and math.isinf(self._problem.domain.max_d):
            self.outcome = escaped(x)
            return
        candidates = [(x, g, float(g @ (x - self._x0)))]
        if epoch.weight:
            candidates.append(
                (epoch.x_sum / epoch.weight, epoch.s / epoch.weight, epoch.inner / epoch.weight)
            )
        radius = 2 * max(self._unit, norm(candidates[-1][0] - self._x0))
        gaps = [inner + self._rough_support(-s, radius) for _, s, inner in candidates]
        gap = min(gaps)
        y, s, inner = candidates[gaps.index(gap)]
        if gap < self._least_gap:
            self._improved_at = self.iterations if gap < 0.9 * self._least_gap else self._improved_at
            self._least_gap, point = gap, self._project(y)
            travel = self._problem.domain.d(point)
            self._best = Model(
                point, s, 0, inner, None, 0, self._steepest, travel, contradicted=self._contradicted
            )
            if gap <= self._gap_to_test:
                self._test(radius)
        resting = self.iterations > 1.5 * self._improved_at + 100
        if self.outcome is None and self._problem.settings.tol and resting:
            if self._contradicted:
                self.outcome = UNPROVEN
            elif self._least_gap <= 1e-13 * self._steepest * radius:
                self.outcome = PASSED if self._verdict().passes else AT_PRECISION
        if epoch.steps and (gap <= RESTART_AT * epoch.first_gap or epoch.steps >= 0.5 * self.iterations):
            self._reach, self._variation = self._length(y - epoch.center), self._variation / 4
            self._epoch, self._z = Epoch(y, gap), y

    def _rough_support(self, s: Vector, radius: float) -> float:
        """A cheap stand-in for ξ_D(s), in which a ball holds the coordinates that the domain does not."""
        offset = self._problem.domain.argmax(s) - self._x0
        held = np.isfinite(offset)
        return float(s[held] @ offset[held]) + radius * norm(s[~held])

    def _test(self, radius: float) -> None:
        verdict, tol = self._verdict(), self._problem.settings.tol
        self._refuted, error = verdict.certificate.refuted, verdict.figures.error
        self._gap_to_test = self._least_gap * min(max(tol / error if error else 1, 0.1), 0.95)
        if not self._problem.sound:
            self.outcome = non_finite(self._problem.oracle.calls)
        elif tol and verdict.passes:
            self.outcome = PASSED
        elif tol and self._refuted and self._least_gap <= tol * self._steepest * radius:
            self.outcome = UNPROVEN

    def _verdict(self) -> Verdict:
        verdict = self._problem.judge(self._best, self._refuted)
        self._tested = verdict.figures
        return verdict

    def glance(self, exact: bool) -> Figures:
        return self._verdict().figures if exact else self._tested

    def report(self) -> ResultT:
        return self._problem.result(
            self._verdict(), method=Optimistic(), iterations=self.iterations, calls=self.calls
        )

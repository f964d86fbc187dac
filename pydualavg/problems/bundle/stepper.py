"""A proximal bundle method. Its aggregate cut is the paper's model, so it has the paper's certificate."""

import math
import sys
from typing import Generic, NamedTuple

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.methods import Bundle
from pydualavg.problems.averaging import non_finite
from pydualavg.problems.base import Problem, Verdict
from pydualavg.problems.bundle.cuts import Cuts, Tag, default_memory, mix
from pydualavg.problems.bundle.proximity import SERIOUS, Proximity
from pydualavg.problems.bundle.weighing import Trial, Weigher
from pydualavg.problems.certificate import Model, certify
from pydualavg.problems.endings import AT_PRECISION, ESCAPE, NOISE, PASSED, UNPROVEN, escaped, norm, warn_of
from pydualavg.run.driver import Outcome, ResultT
from pydualavg.run.history import Figures

ROUNDING = 2 * sys.float_info.epsilon
PATIENCE = 50  # calls at the limit of precision, with no progress between them
FAILED_QP = 5  # counts as this many of them


class Point(NamedTuple):
    x: Vector
    f: float


class Aggregate(NamedTuple):
    """The weighted mean of the cuts: level + ⟨s, y − x0⟩."""

    level: float
    s: Vector
    weights: Vector
    tags: tuple[Tag | None, ...]


class BundleStepper(Generic[ResultT]):
    """Each step calls the oracle once, and then plans the next call."""

    def __init__(self, problem: Problem[ResultT], method: Bundle) -> None:
        self._problem, domain = problem, problem.domain
        self._x0 = np.array(domain.x0, float)
        self._unit = max(1.0, norm(self._x0))
        self._cuts = Cuts(domain.dim, int(method.memory or default_memory(domain.dim)))
        self._weigher = Weigher(self._cuts, domain, problem.settings.threads)
        self._center = self._best = Point(self._x0, math.inf)
        self._trial = Trial(self._x0, np.zeros(0), 0, True)
        self._latest = self._proof = Aggregate(-math.inf, np.zeros(domain.dim), np.zeros(0), ())
        self._least_error, self._steepest, self._misses = math.inf, 0.0, 0
        self._probing = self._refuted = self._contradicted = self._spent = False
        self.iterations = self.calls = 0
        self.outcome: Outcome | None = None

    @property
    def _epsilon(self) -> float:
        return max(self._problem.settings.tol, ROUNDING) * (1 + abs(self._best.f))

    def advance(self, steps: int) -> None:
        """One step at a time, since their cost grows with the memory."""
        f, g = self._problem.oracle(self._trial.x)
        self.calls += 1
        self._cuts.check_tag(self._problem.oracle.tag())
        with np.errstate(all="ignore"):
            if not (math.isfinite(f) and math.isfinite(g @ g)):
                self.outcome = non_finite(self.calls)
                return
            self.iterations += 1
            if self._probing and self._confirms(f):
                self.outcome = PASSED
            elif not self._spent:
                self._absorb(Point(self._trial.x, f), g)
                self._plan()

    def _absorb(self, point: Point, g: Vector) -> None:
        cuts, trial, center = self._cuts, self._trial, self._center
        length, distance = norm(g), norm(point.x)
        size, first = abs(point.f) + length * distance, not cuts.tags
        if point.f < self._best.f:
            if self._best.f - point.f > 1e-13 * size:
                self._misses = 0
            self._best = point
        self._steepest, self._probing = max(self._steepest, length), False
        if first:
            self._center, error = point, 0.0
            self._proximity = Proximity(self._unit / (length or 1), point.f)
        else:
            rise = point.f - center.f
            error, errors = float(g @ (point.x - center.x)) - rise, trial.falls + rise
            self._check_convexity(error, errors, size + abs(center.f))
            share = -rise / trial.fall if trial.fall > 0 else 0
            self._proximity.update(self._best.f, trial, norm(point.x - center.x), share, error, self._epsilon)
            if share >= SERIOUS:
                cuts.move_center(errors, point.f, distance)
                self._center, error = point, 0.0
        self._weigher.notice(cuts.add(g, abs(error), size, self._problem.oracle.tag()))

    def _check_convexity(self, error: float, errors: Vector, size: float) -> None:
        """The new cut must lie below f at the centre, and the old ones below f at the new point."""
        slack, sizes = NOISE * size + self._epsilon / 10, self._cuts.sizes
        if not self._contradicted and (error < -slack or (errors + NOISE * sizes).min() < -slack):
            self._contradicted = True
            warn_of("concavity" if self._problem.oracle.negated else "convexity", self.calls)

    def _plan(self) -> None:
        if norm(self._center.x) > ESCAPE * self._unit and math.isinf(self._problem.domain.max_d):
            self.outcome = escaped(self._center.x)
            return
        self._weigh()
        if self.outcome is None and not self._probing and self._trial.fall < self._epsilon / 10:
            # The centre is nearly optimal for this t. A longer look is what shortens s.
            self._proximity.t *= 2 if self._trial.solved else 0.5
            self._weigh()
        noise = 10 * ROUNDING * float(self._cuts.weights @ self._cuts.sizes)
        blurred = self._trial.fall <= max(noise, self._epsilon / 1000)
        self._misses += (blurred or self._contradicted) if self._trial.solved else FAILED_QP
        if self.outcome is None and not self._probing and self._misses >= PATIENCE:
            self._spent = True
            if self._problem.settings.tol:
                self.outcome = UNPROVEN if self._contradicted else AT_PRECISION

    def _weigh(self) -> None:
        cuts, center = self._cuts, self._center
        farthest = (
            max(1e-3 * self._unit, norm(center.x - self._x0)) * self._problem.domain._projection_range()
        )
        self._proximity.t = min(self._proximity.t, farthest / (norm(self._latest.s) or 1e-150))
        self._trial = self._weigher.weigh(center.x, self._proximity.t)
        s, error = cuts.weights @ cuts.G, cuts.weights @ (cuts.errors + ROUNDING * cuts.sizes)
        level = float(center.f - error + s @ (self._x0 - center.x))
        self._latest = Aggregate(level, s, cuts.weights.copy(), tuple(cuts.tags))
        if self._trial.fall - (center.f - self._best.f) <= self._epsilon:  # or else the gap is larger still
            self._test()

    def _test(self) -> None:
        verdict = self._judge(self._latest)
        self._refuted |= verdict.certificate.refuted
        if verdict.passes or verdict.figures.error < self._least_error:
            if verdict.figures.error < self._least_error / 2:
                self._misses = 0
            self._proof, self._least_error = self._latest, verdict.figures.error
        if not self._problem.settings.tol:
            return
        if verdict.passes and not (verdict.certificate.picked and self._probe(verdict.certificate.D)):
            self.outcome = PASSED
        elif self._refuted and certify(verdict.model, self._problem.domain, None).delta <= self._epsilon:
            self.outcome = UNPROVEN

    def _probe(self, D: float) -> bool:
        """The gap passes within a D of our own choice. Plan a call at its edge, if the model falls so far."""
        center, radius, t, trial = (
            self._center.x,
            self._problem.domain._radius(D),
            self._proximity.t,
            self._trial,
        )
        for _ in range(4):
            step = norm(trial.x - center)
            if not trial.solved or step <= 100 * ROUNDING * t * float(
                self._cuts.weights @ self._cuts.lengths
            ):
                return False
            if step >= radius / 2:
                self._trial, self._probing, self._probe_t = trial, True, t
                return True
            t *= radius / step
            trial = self._weigher.weigh(center, t)
        return False

    def _confirms(self, f: float) -> bool:
        """Whether the probe's value lets the certificate stand. If f falls on, the run follows it."""
        bound = self._best.f - self._judge(self._proof).certificate.gap
        if f >= bound and self._center.f - f < self._trial.fall / 2:
            return True
        self._proximity.t, self._least_error = self._probe_t, math.inf
        return False

    def _judge(self, aggregate: Aggregate) -> Verdict:
        x, f = self._best
        inner, travel = f - aggregate.level, self._problem.domain.d(x)
        objective = f if math.isfinite(f) else None
        model = Model(
            x, aggregate.s, f, inner, None, f, self._steepest, travel, 0, objective, self._contradicted
        )
        return self._problem.judge(model, self._refuted)

    def _strongest(self) -> tuple[Verdict, Aggregate]:
        rivals = [self._proof] if self._proof.tags and self._proof is not self._latest else []
        judged = [(self._judge(aggregate), aggregate) for aggregate in (self._latest, *rivals)]
        return min(judged, key=lambda pair: (not pair[0].passes, pair[0].figures.error))

    def glance(self, exact: bool) -> Figures:
        return self._strongest()[0].figures

    def report(self) -> ResultT:
        verdict, aggregate = self._strongest()
        model = verdict.model
        if aggregate.tags:
            model = model._replace(tag=mix(aggregate.weights, aggregate.tags))
        return self._problem.result(
            verdict._replace(model=model),
            method=Bundle(self._cuts.capacity),
            iterations=self.iterations,
            calls=self.calls,
        )

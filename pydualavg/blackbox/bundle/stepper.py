"""A proximal bundle method. Its aggregate cut is the paper's model, so it has the paper's certificate."""

import math
from typing import Generic, NamedTuple

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.blackbox.base import Problem, Verdict
from pydualavg.blackbox.bundle.cuts import ROUNDING, Cuts, Tag, default_memory, mix
from pydualavg.blackbox.bundle.proximity import SERIOUS, Proximity
from pydualavg.blackbox.bundle.weighing import Trial, Weigher
from pydualavg.blackbox.certificate import Model, certify
from pydualavg.blackbox.endings import (
    AT_PRECISION,
    BLUR,
    ESCAPE,
    NOISE,
    PASSED,
    UNPROVEN,
    escaped,
    norm,
    warn_of,
)
from pydualavg.blackbox.probes import Origin, Sizes
from pydualavg.methods import Bundle
from pydualavg.run.averaging import non_finite
from pydualavg.run.driver import Outcome, ResultT
from pydualavg.run.history import Figures

OVERSHOOT = 1e3  # an answer this much steeper than the cuts in use shows that t is far too long
PROBE_WEIGHINGS = 6  # that may lengthen a step to the edge of a D of our own choice
PROBE_ROUNDS = 2  # beyond the ball, after the probe at its edge
PATIENCE = 50  # calls at the limit of precision, with no progress between them
FAILED_QP = 5  # counts as this many of them
# Digits are cheap for this method and calls are dear, so it nears a solution at 0 rather than probe for it.
ORIGIN = Origin(share=2.0**-16, least_length=2.0**-100, calls=2)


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
        self._unit = domain._first_length()
        self._cuts = Cuts(domain.dim, int(method.memory or default_memory(domain.dim)))
        self._weigher = Weigher(self._cuts, domain, problem.settings.threads)
        self._center = self._best = Point(self._x0, math.inf)
        self._trial = Trial(self._x0, np.zeros(0), 0, True)
        self._latest = self._proof = Aggregate(-math.inf, np.zeros(domain.dim), np.zeros(0), ())
        self._least_error, self._steepest, self._misses = math.inf, 0.0, 0
        self._probing = self._refuted = self._contradicted = self._spent = False
        self._sizes, self._measured_at = Sizes(np.zeros(domain.dim), 0.0), 0
        self._epsilon = self._largest_size = 0.0  # the gap that would pass; of any cut
        self.iterations = self._calls = 0
        self.outcome: Outcome | None = None

    @property
    def calls(self) -> int:
        return self._calls + self._problem.prober.calls

    def advance(self, steps: int) -> None:
        """One step at a time, since their cost grows with the memory."""
        f, g = self._problem.oracle(self._trial.x)
        self._calls += 1
        self._cuts.check_tag(self._problem.oracle.tag())
        with np.errstate(all="ignore"):
            if not (math.isfinite(f) and math.isfinite(g @ g)):
                self.outcome = non_finite(self.calls)
                return
            self.iterations += 1
            if self._probing and self._confirms(f):
                self.outcome = PASSED
            elif self._probing or not self._spent:
                self._spent = False
                self._absorb(Point(self._trial.x, f), g)
                self._plan()

    def _absorb(self, point: Point, g: Vector) -> None:
        cuts, trial, center = self._cuts, self._trial, self._center
        length, first = norm(g), not cuts.tags
        size = abs(point.f) + float(np.abs(g) @ np.maximum(np.abs(point.x), np.abs(center.x)))
        self._largest_size = max(self._largest_size, size)
        if point.f < self._best.f:
            if self._best.f - point.f > 1e-13 * size:
                self._misses = 0
            self._best = point
        self._steepest, self._probing = max(self._steepest, length), False
        if first:
            self._center, self._first_value, error = point, point.f, 0.0
            self._proximity = Proximity(self._unit / (length or 1), point.f)
        else:
            rise = point.f - center.f
            error, errors = float(g @ (point.x - center.x)) - rise, trial.falls + rise
            self._check_convexity(error, errors)
            # By convexity f fell by at least ⟨g, c − x⟩, which shows where a constant drowns the values.
            share = max(-rise, -rise - error) / trial.fall if trial.fall > 0 else 0
            self._proximity.update(self._best.f, trial, norm(point.x - center.x), share, error, self._epsilon)
            if share < SERIOUS and length > OVERSHOOT * cuts.lengths[cuts.weights > 0].max():
                self._proximity.t /= 16
            if not trial.solved and trial.fall > 100 * self._epsilon > 0:  # the QP has lost its digits
                self._proximity.t = min(self._proximity.t, 1e6 * trial.fall / (length**2 or 1))
            if share >= SERIOUS:
                cuts.move_center(errors, point.f, point.x)
                self._center, error = point, 0.0
                self._best = point if point.f == self._best.f else self._best
        self._weigher.notice(cuts.add(g, abs(error), size, self._problem.oracle.tag()))

    def _check_convexity(self, error: float, errors: Vector) -> None:
        """The new cut must lie below f at the centre, and the old ones below f at the new point."""
        slack = (2 * NOISE + self._problem.settings.tol / 10) * self._largest_size
        if not self._contradicted and min(error, errors.min()) < -slack:
            self._contradicted = True
            warn_of("concavity" if self._problem.oracle.negated else "convexity", self.calls)

    def _plan(self) -> None:
        if norm(self._center.x) > ESCAPE * max(1, self._unit) and math.isinf(self._problem.domain.max_d):
            self.outcome = escaped(self._center.x)
            return
        self._weigh()
        if self.outcome is None and not self._probing and self._trial.fall < self._epsilon / 10:
            # The centre is nearly optimal for this t. A longer look is what shortens s.
            self._proximity.t *= 2 if self._trial.solved else 0.5
            self._weigh()
        for _ in range(8):
            if self.outcome or self._probing or (self._trial.x != self._center.x).any():
                break
            self._proximity.t *= 16  # or else the next call would be at the centre again
            self._weigh()
        blurred = self._trial.fall <= max(self._noise(), self._epsilon / 1000)
        self._misses += (blurred or self._contradicted) if self._trial.solved else FAILED_QP
        if self.outcome is None and not self._probing and self._misses >= PATIENCE:
            self._spent = True
            if self._problem.settings.tol:
                verdict, self._proof = self._strongest()
                self._conclude(verdict)
                if self.outcome is None and not self._probing:
                    self.outcome = UNPROVEN if self._contradicted else AT_PRECISION

    def _weigh(self) -> None:
        cuts, center = self._cuts, self._center
        travel = max(1e-3 * self._unit, norm(center.x - self._x0))
        farthest = travel * self._problem.domain._projection_range()
        self._proximity.t = min(self._proximity.t, farthest / (norm(self._latest.s) or 1e-150))
        self._trial = self._weigher.weigh(center.x, self._proximity.t)
        s, error = cuts.weights @ cuts.G, cuts.weights @ (cuts.errors + ROUNDING * cuts.sizes)
        level = float(center.f - error + s @ (self._x0 - center.x))
        self._latest = Aggregate(level, s, cuts.weights.copy(), tuple(cuts.tags))
        least_gap = self._trial.fall - (center.f - self._best.f)
        if least_gap <= 4 * self._epsilon or self.iterations > 1.1 * self._measured_at:
            self._measure()
        if least_gap <= self._epsilon or self._is_beyond_D():
            self._test()

    def _is_beyond_D(self) -> bool:
        return self._problem.D is not None and self._problem.domain.d(self._best.x) > self._problem.D

    def _measure(self) -> None:
        """This reads all cuts, so it waits for the calls to grow by a tenth unless the end is near."""
        problem, (x, f) = self._problem, self._best
        sizes = self._cuts.measure(problem.domain, x)
        self._sizes = problem.prober.floored(sizes, x, f, self._steepest, problem.settings.tol, ORIGIN)
        if self._sizes.zero is not None:
            self._best = Point(*self._sizes.zero)
        self._epsilon, self._measured_at = problem.allowed_gap(self._sizes, self._best.f), self.iterations

    def _test(self) -> None:
        verdict = self._judge(self._latest)
        self._refuted |= verdict.certificate.refuted
        if verdict.passes or verdict.figures.error < self._least_error:
            if verdict.figures.error < self._least_error / 2:
                self._misses = 0
            self._proof, self._least_error = self._latest, verdict.figures.error
        if self._problem.settings.tol:
            self._conclude(verdict)

    def _conclude(self, verdict: Verdict) -> None:
        if verdict.passes:
            level = not verdict.certificate.picked or self._is_level(verdict)
            if level and self._problem.withstands_probes(verdict, PROBE_ROUNDS):
                self.outcome = PASSED
        elif self._refuted:  # nothing can be proven, so it is enough that little is left to gain
            enough = self._problem.settings.tol * min(self._first_value - self._best.f, 1 + abs(self._best.f))
            if certify(verdict.model, self._problem.domain, None).delta <= max(self._epsilon, enough):
                self.outcome = UNPROVEN

    def _is_level(self, verdict: Verdict) -> bool:
        """The gap passes within a D of our own choice. True if the model does not fall beyond it either.

        If it does, plan a call at the edge, or so far out that the fall exceeds the rounding of f.
        """
        cuts, domain, center = self._cuts, self._problem.domain, self._center.x
        radius, t, trial = domain._radius(verdict.certificate.D), self._proximity.t, self._trial
        for _ in range(PROBE_WEIGHINGS):
            step, s = norm(trial.x - center), cuts.weights @ cuts.G
            free = ~np.isfinite(domain.argmax(-s)) if domain._knows_argmax() else None
            if free is not None and (np.abs(s) <= BLUR * self._sizes.slopes)[free].all():
                break
            if not trial.solved or step <= 100 * ROUNDING * t * float(cuts.weights @ cuts.lengths):
                if free is None:  # nothing tells what is left of s from what the domain absorbs
                    break
                if not (trial.solved and step):
                    return False
            visible = step * step / t / (100 * self._noise() or 1e-300)
            if step >= radius / 2 and visible >= 1:
                self._trial, self._probing, self._probe_t = trial, True, t
                return False
            t *= radius / step if step < radius / 2 else min(2 / visible, 1e6)
            trial = self._weigher.weigh(center, t)
        return True

    def _noise(self) -> float:
        """The rounding of the predicted fall."""
        return 10 * ROUNDING * float(self._cuts.weights @ self._cuts.sizes)

    def _confirms(self, f: float) -> bool:
        """Whether the probe's value lets the certificate stand. If f falls on, the run follows it."""
        verdict = self._judge(self._proof)
        level = f >= self._best.f - verdict.certificate.gap and self._center.f - f < self._trial.fall / 2
        if level and self._problem.withstands_probes(verdict, PROBE_ROUNDS):
            return True
        self._proximity.t, self._least_error = self._probe_t, math.inf
        return False

    def _judge(self, aggregate: Aggregate) -> Verdict:
        x, f = self._best
        inner, travel = f - aggregate.level, self._problem.domain.d(x)
        objective = f if math.isfinite(f) else None
        model = Model(
            x=x,
            s=aggregate.s,
            value=f,
            inner=inner,
            tag=None,
            least_value=f,
            largest_norm=self._steepest,
            travel=travel,
            objective=objective,
            contradicted=self._contradicted,
            sizes=self._sizes,
            exhausted=self._spent,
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

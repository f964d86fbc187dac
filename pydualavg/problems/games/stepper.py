"""The fast engine on a bilinear form: set-up, the stop on the caller's own matrix, and stalls."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any, Generic, NamedTuple

from pydualavg._inputs import as_vector, start_parts
from pydualavg.bilinear.gap import GapEngine, GapYardstick
from pydualavg.bilinear.operators import Operator, Pause
from pydualavg.bilinear.saddle import Pair
from pydualavg.bilinear.sifting import SiftingEngine
from pydualavg.bilinear.stop import Errors
from pydualavg.domains import Domain
from pydualavg.methods import Residual
from pydualavg.run.driver import Outcome, ResultT
from pydualavg.run.history import Figures
from pydualavg.run.result import Status
from pydualavg.run.settings import Settings

# A run has stalled when its error has not halved for this many iterations, and this many times as many
# as it took to get there.
PATIENCE_AT_PRECISION, PATIENCE = (2_000, 2), (200_000, 20)


class Judged(NamedTuple):
    """A point of the engine, with its figures in the caller's terms."""

    point: Pair
    figures: Figures
    errors: Errors
    shortfall: float = 0.0  # above 1 if a demand other than tol is missed, by this factor


class _OutOfTimeError(Exception):
    pass


class GapStepper(Generic[ResultT]):
    """A subclass says what the operator is, and what the engine's points and errors mean to the caller."""

    def __init__(self, yardstick: GapYardstick, start: Pair, settings: Settings) -> None:
        self.outcome: Outcome | None = None
        self.yardstick, self.settings, self.start = yardstick, settings, start
        self.engine: GapEngine | None = None
        self.earlier_iterations = 0  # of an engine that this one took over from
        self.errand: Iterator[None] | None = None  # work that the engine waits for, in short pieces
        self.target = settings.tol  # the engine's own error at which the caller's matrix is next consulted
        self.answer: Judged | None = None

    def operator(self, pause: Pause) -> Operator:
        raise NotImplementedError

    def judge(self, point: Pair) -> Judged:
        raise NotImplementedError

    def slopes(self, point: Pair) -> Pair:
        """What each player would descend along."""
        raise NotImplementedError

    def figures(self, errors: Errors) -> Figures:
        raise NotImplementedError

    def result(self, judged: Judged) -> ResultT:
        raise NotImplementedError

    def fields(self, judged: Judged) -> dict[str, Any]:
        """What every `Result` needs."""
        (x, y), (objective, bound, gap, error, *_) = judged.point, judged.figures
        run = {"method": Residual(), "iterations": self.iterations, "calls": self.calls}
        return run | {
            "x": x.copy(),
            "y": y.copy(),
            "objective": objective,
            "bound": bound,
            "gap": gap,
            "error": error,
        }

    @property
    def iterations(self) -> int:
        return self.earlier_iterations + (self.engine.iterations if self.engine else 0)

    @property
    def calls(self) -> int:
        return self.iterations

    def advance(self, steps: int) -> None:
        with contextlib.suppress(_OutOfTimeError):  # the driver reads the clock next
            if self.errand and next(self.errand, True) is None:
                return
            self.errand = None
            if self.outcome:
                return
            if self.engine is None:
                operator, threads = self.operator(self.pause), self.settings.threads
                self.engine = SiftingEngine(self.yardstick, operator, self.start, threads, self.pause)
            elif not self.engine.advance(steps):
                return
            if self.settings.tol > 0 or self.settings.unlimited:
                self.look(self.engine)

    def pause(self) -> None:
        if self.settings.seconds() >= self.settings.time_limit:
            raise _OutOfTimeError

    def look(self, engine: GapEngine) -> None:
        if engine.errors.error <= self.target:
            judged = self.judge(engine.point())
            if self.accept(judged):
                return
            miss = max(judged.figures.error / (self.settings.tol or 1e-300), judged.shortfall, 1.25)
            self.target = engine.errors.error / min(miss, 100)
        engine.tol = self.target
        near_end = (engine.at_precision and not self.may_find_ray()) or engine.best_errors.error < 1e-14
        least, times = PATIENCE_AT_PRECISION if near_end else PATIENCE
        if engine.iterations >= least + times * engine.last_halved:
            reason = "the limit of precision is reached" if near_end else "the error no longer falls"
            self.outcome = Outcome(Status.STALLED, reason)

    def may_find_ray(self) -> bool:
        return False

    def passes(self, judged: Judged) -> bool:
        return self.settings.tol > 0 and judged.figures.error <= self.settings.tol and judged.shortfall <= 1

    def accept(self, judged: Judged) -> bool:
        if self.passes(judged):
            self.answer, self.outcome = judged, Outcome(Status.OPTIMAL, "")
        return self.answer is not None

    def candidates(self) -> list[Pair]:
        if self.engine is None:
            return [self.start]
        return [self.engine.point(), self.engine.best_point()]

    def _best(self) -> Judged:
        return self.answer or min(map(self.judge, self.candidates()), key=lambda judged: judged.errors.error)

    def glance(self, exact: bool) -> Figures:
        if exact or self.answer or not self.engine:
            return self._best().figures
        return self.figures(self.engine.errors)

    def report(self) -> ResultT:
        judged = self._best()
        result = self.result(judged)
        if self.passes(judged):
            result.status = Status.OPTIMAL
        return result


def power_of_two(size: float) -> float:
    """A factor that brings `size` near 1 and rounds nothing."""
    return math.ldexp(1, min(-math.frexp(size)[1], 1000))


def start_pair(start: Any, X: Domain, Y: Domain) -> Pair:
    """An earlier result, x or (x, y), moved into the domains. What is missing is the domain's centre."""
    x, y = start_parts(start)
    return (
        X.x0.copy() if x is None else X.project(as_vector("start x", x, X.dim)),
        Y.x0.copy() if y is None else Y.project(as_vector("start y", y, Y.dim)),
    )

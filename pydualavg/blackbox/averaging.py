"""The stepper of the paper's methods: scheme (2.14), stopped by its own gap."""

import math
from abc import ABC, abstractmethod
from typing import Generic

from pydualavg._core import Event, Scheme
from pydualavg.blackbox.base import Problem, Verdict
from pydualavg.blackbox.certificate import Model
from pydualavg.methods import Method
from pydualavg.run.driver import CHUNK_SECONDS, Outcome, ResultT
from pydualavg.run.history import Figures
from pydualavg.run.result import Status
from pydualavg.run.settings import Settings

DEFAULT_ITERATIONS = 100_000


def limit_by_default(settings: Settings) -> None:
    if settings.unlimited:
        settings.max_iter = DEFAULT_ITERATIONS


def non_finite(call: int) -> Outcome:
    advice = "try a domain on which it is, or shorter steps"
    return Outcome(
        Status.NUMERICAL_ERROR, f"call {call} of the oracle gave a value that is not finite: {advice}"
    )


def next_test(iteration: int) -> int:
    """About ten tests to each doubling of the iterations. They fall on the history's default rows."""
    return iteration + max(40, min(iteration // 560 * 40, 10_000))


class ScheduledScheme(ABC):
    """Runs a scheme, and tests it at `_next_test` and at any event."""

    _scheme: Scheme
    _next_test: int

    @property
    def iterations(self) -> int:
        return self._scheme.iterations

    @property
    def calls(self) -> int:
        return self._scheme.oracle.calls

    def advance(self, steps: int) -> None:
        self._scheme.advance(min(steps, self._next_test - self.iterations), CHUNK_SECONDS)
        if self._scheme.event or self.iterations == self._next_test:
            self._test()

    @abstractmethod
    def _test(self) -> None: ...


class Averaging(Generic[ResultT]):
    def __init__(self, problem: Problem[ResultT], method: Method) -> None:
        self._problem, self._method = problem, method
        domain, settings = problem.domain, problem.settings
        rule = method._rule(domain, problem.expected_d, problem.L)
        # With tol=0 the run goes on past a solution, unless the method cannot divide by its g.
        ends_at_zero = settings.tol > 0 or method._is_normalized()
        self._scheme = Scheme(problem.oracle, rule, domain._compile(settings.threads), ends_at_zero)
        self._next_test = next_test(0)
        self._refuted = False
        self._best: tuple[float, Model] | None = None  # of the first step and the tests, with its δ/S
        self._judged: tuple[int, Verdict] | None = None
        self._tested = Figures(None, -math.inf, math.inf, math.inf)
        self.outcome: Outcome | None = None

    @property
    def iterations(self) -> int:
        return self._scheme.iterations

    @property
    def calls(self) -> int:
        return self.iterations + (self._scheme.event == Event.NON_FINITE)

    def advance(self, steps: int) -> None:
        first = not self.iterations
        self._scheme.advance(1 if first else min(steps, self._next_test - self.iterations), CHUNK_SECONDS)
        if first:
            self._remember(Model.of(self._scheme, self._problem.domain))
        if self._scheme.event == Event.NON_FINITE:
            self.outcome = non_finite(self._problem.oracle.calls)
        elif self._scheme.event or self.iterations in (self._next_test, self._problem.settings.max_iter):
            self._test()

    def _test(self) -> None:
        verdict = self._verdict()
        self._remember(verdict.model, verdict.certificate.delta)
        self._next_test, self._refuted = next_test(self.iterations), verdict.certificate.refuted
        if self.outcome is not None:
            return
        at_zero = self._scheme.event == Event.ZERO_ANSWER
        ends = verdict.passes and (at_zero or self._problem.settings.tol > 0)
        if ends and self._problem.withstands_probes(verdict):
            reason = "the oracle's g is zero" if at_zero else "the gap is within the tolerance"
            self.outcome = Outcome(Status.OPTIMAL, reason)
        elif at_zero:
            self.outcome = Outcome(Status.STALLED, "the oracle's g is zero, yet the test fails")
        elif math.isinf(verdict.model.inner):
            self.outcome = Outcome(
                Status.NUMERICAL_ERROR, "the iterates have overflowed: try WDA, or shorter steps"
            )

    def _remember(self, model: Model, delta: float | None = None) -> Model:
        """The model with the least δ/S so far, which a run that breaks down falls back on."""
        delta = self._problem.certify(model, False).delta if delta is None else delta
        if self._best is None or delta <= self._best[0]:
            self._best = delta, model
        return self._best[1]

    def _verdict(self) -> Verdict:
        if self._judged is None or self._judged[0] != self.iterations:
            model = Model.of(self._scheme, self._problem.domain)
            self._judged = self.iterations, self._problem.judge(model, self._refuted)
            self._tested = self._judged[1].figures
            if not self._problem.sound and self.outcome is None:
                self.outcome = non_finite(self._problem.oracle.calls)
        return self._judged[1]

    def glance(self, exact: bool) -> Figures:
        return self._verdict().figures if exact else self._tested

    def report(self) -> ResultT:
        method = self._method._as_run(self._scheme.rule)
        verdict = self._verdict()
        if self.outcome is not None and self.outcome.status is Status.NUMERICAL_ERROR:
            best = self._remember(verdict.model, verdict.certificate.delta)
            verdict = verdict if best is verdict.model else self._problem.judge(best, self._refuted)
        return self._problem.result(verdict, method=method, iterations=self.iterations, calls=self.calls)

"""Reads the paper's methods for a problem given by an oracle: scheme (2.14) is stopped by its own gap."""

import math
from abc import ABC, abstractmethod
from typing import Any

from pydualavg._core import Scheme
from pydualavg.blackbox.base import Problem, Verdict
from pydualavg.blackbox.certificate import Model
from pydualavg.blackbox.endings import PASSED
from pydualavg.run.averaging import Reader, limit_by_default, non_finite
from pydualavg.run.driver import CHUNK_SECONDS, Outcome, ResultT, next_check
from pydualavg.run.history import Figures
from pydualavg.run.result import Status

OVERFLOWED = Outcome(Status.NUMERICAL_ERROR, "the iterates have overflowed: try WDA, or shorter steps")


class CertificateReader(Reader[Verdict, ResultT]):
    """A run that breaks down falls back on the least δ/S of its first step and its tests."""

    def __init__(self, problem: Problem[ResultT]) -> None:
        self._problem = problem
        self._refuted = False
        self._best: tuple[float, Model] | None = None

    def after_first_step(self, scheme: Scheme) -> None:
        model = Model.of(scheme, self._problem.domain)
        self._best = self._problem.certify(model, False).delta, model

    def evaluate(self, scheme: Scheme) -> Verdict:
        return self._problem.judge(Model.of(scheme, self._problem.domain), self._refuted)

    def figures(self, evaluation: Verdict) -> Figures:
        return evaluation.figures

    def test(self, evaluation: Verdict, may_pass: bool) -> Outcome | None:
        self._keep_best(evaluation)
        self._refuted = evaluation.certificate.refuted
        if not self._problem.sound:
            return non_finite(self._problem.oracle.calls)
        if may_pass and evaluation.passes and self._problem.withstands_probes(evaluation):
            return PASSED
        return OVERFLOWED if math.isinf(evaluation.model.inner) else None

    def _keep_best(self, evaluation: Verdict) -> Model:
        if self._best is None or evaluation.certificate.delta <= self._best[0]:
            self._best = evaluation.certificate.delta, evaluation.model
        return self._best[1]

    def result(self, evaluation: Verdict, broken: bool, **run: Any) -> ResultT:
        if (broken or not self._problem.sound) and (
            best := self._keep_best(evaluation)
        ) is not evaluation.model:
            evaluation = self._problem.judge(best, self._refuted)
        return self._problem.result(evaluation, **run)


__all__ = ["CertificateReader", "ScheduledScheme", "limit_by_default", "next_test", "non_finite"]
next_test = next_check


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

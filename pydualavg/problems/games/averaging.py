"""The paper's methods on a bilinear form: section 4, stopped by the test that stops the fast engine."""

from typing import Generic

import numpy as np

from pydualavg._core import Event, Scheme
from pydualavg._inputs import Vector
from pydualavg._kernels.answers import PythonOracle
from pydualavg.blackbox.averaging import ScheduledScheme, limit_by_default, next_test, non_finite
from pydualavg.domains import Product
from pydualavg.methods import Method, Residual, as_method
from pydualavg.problems.games.stepper import GapStepper, Judged
from pydualavg.run.driver import Outcome, ResultT, drive
from pydualavg.run.history import Figures
from pydualavg.run.result import Status


def solve_form(form: GapStepper[ResultT], method: str | Method) -> ResultT:
    chosen = as_method(method, auto=Residual())
    return drive(form if isinstance(chosen, Residual) else FormAveraging(form, chosen), form.settings)


class FormAveraging(ScheduledScheme, Generic[ResultT]):
    """`form` only gives slopes and judges points: its engine never starts. There is no search for rays."""

    def __init__(self, form: GapStepper[ResultT], method: Method) -> None:
        limit_by_default(form.settings)
        self._form, self._method, self._cut = form, method, len(form.start[0])
        regions = form.yardstick.form[:2]
        parts = [region.domain._centered(z) for region, z in zip(regions, form.start, strict=True)]
        domain = Product(*parts, weights=[1 / part._expected_d(None) for part in parts])
        oracle, rule = PythonOracle(domain.dim, self._answer), method._rule(domain, 2.0, None)
        ends_at_zero = form.settings.tol > 0 or method._is_normalized()
        self._scheme = Scheme(oracle, rule, domain._compile(form.settings.threads), ends_at_zero)
        self.outcome: Outcome | None = None
        self._test()

    def _answer(self, z: Vector) -> tuple[float, Vector]:
        return 0.0, np.concatenate(self._form.slopes((z[: self._cut], z[self._cut :])))  # (4.3)

    def _test(self) -> None:
        self._tested, self._next_test = self._judge(), next_test(self.iterations)
        if self._scheme.event == Event.NON_FINITE:
            self.outcome = non_finite(self.calls)
        elif self._form.passes(self._tested):
            self.outcome = Outcome(Status.OPTIMAL, "")
        elif self._scheme.event:
            self.outcome = Outcome(Status.STALLED, "the limit of precision is reached")

    def _judge(self) -> Judged:
        z = self._scheme.average()
        return self._form.judge((z[: self._cut], z[self._cut :]))

    def glance(self, exact: bool) -> Figures:
        return (self._judge() if exact else self._tested).figures

    def report(self) -> ResultT:
        result = self._form.result(judged := self._judge())
        result.method = self._method._as_run(self._scheme.rule)
        result.iterations, result.calls = self.iterations, self.calls
        if self._form.passes(judged):
            result.status = Status.OPTIMAL
        return result

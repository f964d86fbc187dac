"""The paper's methods on a saddle problem: section 4, stopped by the problem's own criteria."""

from typing import Generic

import numpy as np

from pydualavg._core import Event, Oracle, Scheme
from pydualavg.blackbox.averaging import ScheduledScheme, limit_by_default, next_test, non_finite
from pydualavg.domains import Product
from pydualavg.methods import Method
from pydualavg.pipeline.front_end import FrontEnd
from pydualavg.pipeline.transforms import Stage
from pydualavg.run.driver import Outcome, ResultT
from pydualavg.run.history import Figures
from pydualavg.run.result import Status
from pydualavg.run.settings import Settings
from pydualavg.saddle.criteria import Evaluation, Tolerances


class SaddleAveraging(ScheduledScheme, Generic[ResultT]):
    """There is no presolve, scaling or search for rays here. `oracle` gives (4.3) on `domain`, x before y."""

    def __init__(
        self,
        front: FrontEnd[ResultT],
        settings: Settings,
        tolerances: Tolerances,
        method: Method,
        oracle: Oracle,
        domain: Product,
        expected_d: float,
    ) -> None:
        limit_by_default(settings)
        self._front, self._tolerances, self._method, self._domain = front, tolerances, method, domain
        ends_at_zero = settings.tol > 0 or method._is_normalized()
        rule = method._rule(domain, expected_d, None)
        self._scheme = Scheme(oracle, rule, domain._compile(settings.threads), ends_at_zero)
        self.outcome: Outcome | None = None
        self._test()

    def _test(self) -> None:
        self._tested, self._next_test = self._evaluate(), next_test(self.iterations)
        event = self._scheme.event
        if event == Event.NON_FINITE:
            self.outcome = non_finite(self.calls)
        elif self._tolerances.shortfall(self._tested.errors) <= 1 and (event or self._tolerances.tol > 0):
            self.outcome = Outcome(Status.OPTIMAL, "")
        elif event:
            self.outcome = Outcome(Status.STALLED, "the limit of precision is reached")

    def _evaluate(self) -> Evaluation:
        z, prepared = self._scheme.average(), self._front.prepared
        z = self._domain.project(z if np.isfinite(z).all() else self._domain.x0)
        x, y = np.split(z, [prepared.problem.A.shape[1]])
        return Stage(prepared).evaluate((x, y))

    def glance(self, exact: bool) -> Figures:
        return self._front.figures((self._evaluate() if exact else self._tested).errors)

    def report(self) -> ResultT:
        method = self._method._as_run(self._scheme.rule)
        return self._front.result(
            self._evaluate(), None, method=method, iterations=self.iterations, calls=self.calls
        )

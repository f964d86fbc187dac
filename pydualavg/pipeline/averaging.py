"""The paper's methods on a saddle problem: section 4, stopped by the problem's own criteria."""

from typing import Any

import numpy as np

from pydualavg._core import Oracle, Scheme
from pydualavg.domains import Product
from pydualavg.methods import Method
from pydualavg.pipeline.front_end import FrontEnd
from pydualavg.pipeline.transforms import Stage
from pydualavg.run.averaging import Averaging, Reader
from pydualavg.run.driver import Outcome, ResultT, drive
from pydualavg.run.history import Figures
from pydualavg.run.result import Status
from pydualavg.run.settings import Settings
from pydualavg.saddle.criteria import Evaluation, Tolerances


class SaddleReader(Reader[Evaluation, ResultT]):
    """It evaluates the scheme's average, a point of `domain` with x before y."""

    tests_start = True

    def __init__(self, front: FrontEnd[ResultT], tolerances: Tolerances, domain: Product) -> None:
        self._front = front
        self._tolerances = tolerances
        self._domain = domain

    def evaluate(self, scheme: Scheme) -> Evaluation:
        z, prepared = scheme.average(), self._front.prepared
        z = self._domain.project(z if np.isfinite(z).all() else self._domain.x0)
        x, y = np.split(z, [prepared.problem.A.shape[1]])
        return Stage(prepared).evaluate((x, y))

    def figures(self, evaluation: Evaluation) -> Figures:
        return self._front.figures(evaluation.errors)

    def test(self, evaluation: Evaluation, may_pass: bool) -> Outcome | None:
        passes = may_pass and self._tolerances.shortfall(evaluation.errors) <= 1
        return Outcome(Status.OPTIMAL, "") if passes else None

    def result(self, evaluation: Evaluation, broken: bool, **run: Any) -> ResultT:
        return self._front.result(evaluation, None, **run)


def solve_by_averaging(
    front: FrontEnd[ResultT],
    settings: Settings,
    tolerances: Tolerances,
    method: Method,
    oracle: Oracle,
    domain: Product,
    expected_d: float,
) -> ResultT:
    """There is no presolve, scaling or search for rays here. `oracle` gives (4.3) on `domain`."""
    reader = SaddleReader(front, tolerances, domain)
    return drive(Averaging(reader, oracle, domain, method, settings, expected_d=expected_d), settings)

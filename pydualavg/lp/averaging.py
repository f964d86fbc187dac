"""The paper's methods on an LP: section 4 on its Lagrangian, stopped by the LP's own test."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from pydualavg._core import Event, Scheme
from pydualavg._kernels.answers import LagrangianOracle
from pydualavg.bilinear.launch import within_bounds
from pydualavg.bilinear.operators import multiply, multiply_transposed
from pydualavg.bilinear.program import Program
from pydualavg.bilinear.saddle import Pair
from pydualavg.bilinear.stop import Verdict
from pydualavg.blackbox.averaging import ScheduledScheme, limit_by_default, next_test
from pydualavg.domains import Box, Product
from pydualavg.lp.check import passes
from pydualavg.lp.result import LPResult, result_of
from pydualavg.lp.standard import Standard, uncrossed
from pydualavg.methods import Method
from pydualavg.run.driver import Outcome
from pydualavg.run.history import Figures
from pydualavg.run.result import Status
from pydualavg.run.settings import Settings


class LagrangianAveraging(ScheduledScheme):
    """There is no presolve, scaling or search for rays here. `start` is in the sense of a minimum."""

    def __init__(
        self,
        standard: Standard,
        settings: Settings,
        method: Method,
        start: Pair | None,
        most_violation: float,
    ) -> None:
        limit_by_default(settings)
        standard.fit()
        self._standard, self._settings, self._method = standard, settings, method
        self._most_violation, program = most_violation, uncrossed(standard.program)
        self._domain = _domain(standard, within_bounds(program, start))
        oracle = LagrangianOracle(
            program.c, _products(program), program.row_lower, program.row_upper, settings.threads
        )
        rule = method._rule(self._domain, float(len(self._domain.domains)) / 2, None)
        ends_at_zero = settings.tol > 0 or method._is_normalized()
        self._scheme = Scheme(oracle, rule, self._domain._compile(settings.threads), ends_at_zero)
        self.outcome: Outcome | None = None
        self._test()

    def _test(self) -> None:
        self._tested, self._next_test = self._verdict(), next_test(self.iterations)
        event = self._scheme.event
        if event == Event.NON_FINITE:
            self.outcome = Outcome(
                Status.NUMERICAL_ERROR, f"step {self.calls} gave a value that is not finite"
            )
        elif self._passes(self._tested) and (event or self._settings.tol > 0):
            self.outcome = Outcome(Status.OPTIMAL, "")
        elif event:
            self.outcome = Outcome(Status.STALLED, "the limit of precision is reached")

    def _passes(self, verdict: Verdict) -> bool:
        return passes(verdict.errors, self._settings.tol, self._most_violation)

    def _verdict(self) -> Verdict:
        z = self._scheme.average()
        z = self._domain.project(z if np.isfinite(z).all() else self._domain.x0)
        return self._standard.judge(*np.split(z, [len(self._standard.program.c)]))

    def glance(self, exact: bool) -> Figures:
        return self._standard.progress((self._verdict() if exact else self._tested).errors)

    def report(self) -> LPResult:
        verdict, method = self._verdict(), self._method._as_run(self._scheme.rule)
        return result_of(self._standard, verdict, method=method, iterations=self.iterations, calls=self.calls)


def _domain(standard: Standard, start: Pair) -> Product:
    """The bounds of x and the signs of y. The weights give each side a d of 1/2 at its typical size."""
    program, units = uncrossed(standard.program), standard.units
    y_lower = np.where(np.isfinite(program.row_upper), -math.inf, 0)
    y_upper = np.where(np.isfinite(program.row_lower), math.inf, 0)
    sides = [
        (program.lower, program.upper, start[0], units.x),
        (y_lower, y_upper, start[1], units.objective / units.row),
    ]
    boxes = [Box(lower, upper, x0=center) for lower, upper, center, _ in sides if center.size]
    return Product(*boxes, weights=[1 / (typical @ typical) for *_, typical in sides if typical.size])


def _products(program: Program) -> tuple[Any, Any]:
    A = program.A
    if isinstance(A, sp.csr_array):
        return A, -A.T.tocsr()
    return lambda x: multiply(A, x), lambda y: -multiply_transposed(A, y)

"""`fit`: chooses the algorithm."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import cast

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.fitting.design import Design
from pydualavg.fitting.newton import factor_price
from pydualavg.fitting.problem import Evaluation, Fit, Objective
from pydualavg.fitting.stepper import Newton
from pydualavg.fitting.terms import Kink
from pydualavg.lp.model import LinearProgram
from pydualavg.lp.solve import solve_lp
from pydualavg.run.blas import blas_limit
from pydualavg.run.driver import drive
from pydualavg.run.result import Progress, Result, Status
from pydualavg.run.settings import Settings

ENGINE_STEPS = 500  # of the fast engine that count as one iteration, and lie between two tests
NEWTON_STEPS = 30  # that a barrier usually needs. The engine may spend as much before Newton takes over
SHORTEST_TURN = 10  # iterations. With less, the engine would seldom finish
ENGINE_AIM = 1e-4  # the engine's own `tol` over ours, so that it is our test that ends its run


def fit(design: Design, targets: Vector, objective: Objective, tol: float, max_iter: int) -> Result:
    """Minimise the objective. The result's x holds the weights and, last, the intercept.

    BLAS runs on one thread, so that the bits do not depend on the machine's cores.
    """
    results: list[Result] = []
    spent = 0
    with blas_limit(1), np.errstate(all="ignore"):  # what is not finite fails the test
        for attempt in _attempts(design, objective):
            results.append(attempt(Fit(design, targets, objective), tol, max_iter - spent))
            spent += results[-1].iterations
            if results[-1].success or spent >= max_iter:
                break
    best = results[-1] if results[-1].success else min(results, key=lambda result: result.objective or 0.0)
    best.iterations, best.status = spent, results[-1].status
    return best


def _attempts(design: Design, objective: Objective) -> Iterator[Callable[[Fit, float, int], Result]]:
    """Each follows only if the one before has failed."""
    turn = NEWTON_STEPS * factor_price(design) / ENGINE_STEPS
    if objective.loss not in ("squared", "logistic") and not objective.l2 and turn >= SHORTEST_TURN:
        yield lambda problem, tol, max_iter: _on_engine(problem, tol, int(min(turn, max_iter)))
    yield _by_newton
    if design.long_side_factorable:  # rounding hurts the two forms of the normal equations on different data
        yield partial(_by_newton, long_side=True)


def _by_newton(problem: Fit, tol: float, max_iter: int, long_side: bool = False) -> Result:
    return drive(Newton(problem, tol, long_side), Settings(tol=tol, max_iter=max_iter))


def _on_engine(problem: Fit, tol: float, max_iter: int) -> Result:
    """A piecewise linear fit has the dual LP min b'u with low <= u <= high and |A'u| <= l1; its y is our x.

    Without a factor, conjugate gradients need far more products on this than the fast engine does.
    """
    loss = cast(Kink, problem.loss)
    rows = loss.b.size  # as a factor, it brings the bounds near 1
    l1 = rows * problem.l1
    dual = LinearProgram(loss.b, problem.design.A.T, -l1, l1, rows * loss.low, rows * loss.high)
    best = problem.evaluate(np.zeros(l1.size), np.zeros(rows))

    def passes(now: Progress | Result) -> bool:
        nonlocal best
        best = min(best, problem.evaluate(now.y, now.x / rows), key=Evaluation.rank)
        return best.error <= tol

    limit = max_iter * ENGINE_STEPS
    run = solve_lp(
        dual, tol=ENGINE_AIM * tol, max_iter=limit, presolve=False, callback=passes, every=ENGINE_STEPS
    )
    passed = passes(run)
    result = problem.result(best, "engine", math.ceil(run.iterations / ENGINE_STEPS))
    result.status = Status.OPTIMAL if passed else Status.ITERATION_LIMIT
    return result

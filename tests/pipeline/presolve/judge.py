"""HiGHS as the oracle, and checks that share no code with presolve."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

from pydualavg.pipeline.presolve import Presolver


def presolved(lp):
    presolver = Presolver(lp)
    while not presolver.advance():
        pass
    return presolver


def highs(lp):
    """An optimal pair, or None."""
    m, n = lp.A.shape
    A = sp.block_diag(
        [sp.hstack([lp.A, -sp.eye_array(m)]), [[1.0]]]
    )  # the last row keeps it from being empty
    bounds = np.c_[np.r_[lp.lower, lp.row_lower, 0], np.r_[lp.upper, lp.row_upper, 0]]
    cost, options = np.r_[lp.c, np.zeros(m + 1)], {"presolve": False}
    result = linprog(cost, A_eq=A, b_eq=np.zeros(m + 1), bounds=bounds, options=options)
    return (result.x[:n], result.eqlin.marginals[:m]) if result.status == 0 else None


def cone(lower, upper):
    return np.where(np.isfinite(lower), 0, lower), np.where(np.isfinite(upper), 0, upper)


def support(multiplier, lower, upper):
    """The term of the dual objective, and the largest multiplier that no bound backs."""
    bound = np.where(multiplier > 0, lower, upper)
    backed = np.isfinite(bound)
    return multiplier[backed] @ bound[backed], abs(multiplier[~backed]).max(initial=0)


def violation(values, lower, upper):
    return abs(values - np.clip(values, lower, upper)).max(initial=0)


def measure(lp, x, y):
    """The two objectives, and the two largest violations."""
    assert violation(x, lp.lower, lp.upper) == 0
    rows, wrong_sign = support(y, lp.row_lower, lp.row_upper)
    assert wrong_sign == 0
    columns, dual_violation = support(lp.c - y @ lp.A, lp.lower, lp.upper)
    primal_violation = violation(lp.A @ x, lp.row_lower, lp.row_upper)
    return lp.c @ x + lp.offset, rows + columns + lp.offset, primal_violation, dual_violation


def assert_optimal(lp, x, y, optimum, tol=1e-8):
    assert measure(lp, x, y) == pytest.approx((optimum, optimum, 0, 0), rel=tol, abs=tol)


def assert_farkas(lp, y):
    y = y / abs(y).max()
    rows, wrong_sign = support(y, lp.row_lower, lp.row_upper)
    columns, leak = support(-(y @ lp.A), lp.lower, lp.upper)
    assert wrong_sign == 0
    assert leak < 1e-10
    assert rows + columns > 1e-6


def assert_descent(lp, d):
    d = d / abs(d).max()
    assert violation(d, *cone(lp.lower, lp.upper)) == 0
    assert violation(lp.A @ d, *cone(lp.row_lower, lp.row_upper)) < 1e-10
    assert lp.c @ d < -1e-6


def find_farkas(lp):
    """The multipliers of the least total violation, if that is positive."""
    m, n = lp.A.shape
    elastic = lp._replace(
        c=np.r_[np.zeros(n), np.ones(2 * m)],
        A=sp.hstack([lp.A, sp.eye_array(m), -sp.eye_array(m)]),
        lower=np.r_[lp.lower, np.zeros(2 * m)],
        upper=np.r_[lp.upper, np.full(2 * m, np.inf)],
    )
    x, y = highs(elastic)
    return y if elastic.c @ x > 1e-7 else None


def find_descent(lp):
    lower, upper = np.clip(cone(lp.lower, lp.upper), -1, 1)
    row_lower, row_upper = cone(lp.row_lower, lp.row_upper)
    d, _ = highs(lp._replace(lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper))
    return np.clip(d, lower, upper) if lp.c @ d < -1e-7 else None

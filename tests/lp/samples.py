"""Small LPs with known answers, and plain NumPy tests of an answer that share nothing with the package."""

import warnings

import numpy as np
import scipy.sparse as sp

from pydualavg import DualAvgWarning, LinearProgram, read_model

INF = np.inf


def bakery(**changes):
    """max 5x + 4y with 2x + y <= 8 and x + 3y <= 9: 23 at (3, 2), with duals (2.2, 0.6)."""
    arguments = {"c": [5, 4], "A": [[2, 1], [1, 3]], "row_lower": -INF, "row_upper": [8, 9], "maximize": True}
    return LinearProgram(**arguments | changes)


def transport(supplies, demands, *, exact=True):
    m, n = len(supplies), len(demands)
    A = sp.vstack([sp.kron(sp.eye(m), np.ones((1, n))), sp.kron(np.ones((1, m)), sp.eye(n))])
    cost, sides = np.abs(np.arange(m)[:, None] - np.arange(n)).ravel(), np.r_[supplies, demands]
    if exact:
        return LinearProgram(cost, A, sides, sides)
    return LinearProgram(cost, A, np.r_[np.full(m, -INF), demands], np.r_[supplies, np.full(n, INF)])


def read(path):
    with warnings.catch_warnings(action="ignore", category=DualAvgWarning):
        return read_model(path)


def plain_error(lp, x, y):
    """The largest of the relative primal residual, dual residual and gap."""
    sign = -1 if lp.maximize else 1
    values = np.concatenate([lp.A @ x, x])
    multipliers = sign * np.concatenate([y, lp.c - lp.A.T @ y])
    lower, upper = np.concatenate([lp.row_lower, lp.lower]), np.concatenate([lp.row_upper, lp.upper])
    taken = np.where(multipliers > 0, lower, upper)
    backed = np.isfinite(taken)
    sides = np.abs(np.nan_to_num([lp.row_lower, lp.row_upper], posinf=0, neginf=0)).max(axis=0)
    primal, dual = sign * (lp.c @ x + lp.offset), multipliers[backed] @ taken[backed] + sign * lp.offset
    return max(
        np.linalg.norm(values - np.clip(values, lower, upper)) / (1 + np.linalg.norm(sides)),
        np.linalg.norm(multipliers[~backed]) / (1 + np.linalg.norm(lp.c)),
        abs(primal - dual) / (1 + abs(primal) + abs(dual)),
    )


def worst_violation(lp, x):
    activity = lp.A @ x
    return np.abs(activity - np.clip(activity, lp.row_lower, lp.row_upper)).max(initial=0)


def assert_farkas(lp, ray):
    A = sp.csr_array(lp.A)
    assert ray.kind == "infeasible"
    assert min(ray.lower.min(initial=0), ray.upper.min(initial=0)) >= 0
    assert (np.abs(A.T @ ray.y + ray.lower - ray.upper) <= 2e-8 * (abs(A).T @ np.abs(ray.y))).all()
    weights = np.concatenate([np.maximum(ray.y, 0), np.minimum(ray.y, 0), ray.lower, -ray.upper])
    sides = np.concatenate([lp.row_lower, lp.row_upper, lp.lower, lp.upper])
    assert weights[weights != 0] @ sides[weights != 0] > 0


def assert_descent(lp, ray):
    A = sp.csr_array(lp.A)
    change, slack = A @ ray.x, 2e-8 * (abs(A) @ np.abs(ray.x))
    assert ray.kind == "unbounded"
    assert (lp.c @ ray.x > 0) if lp.maximize else (lp.c @ ray.x < 0)
    assert (change >= -slack)[np.isfinite(lp.row_lower)].all()
    assert (change <= slack)[np.isfinite(lp.row_upper)].all()
    assert (ray.x >= 0)[np.isfinite(lp.lower)].all()
    assert (ray.x <= 0)[np.isfinite(lp.upper)].all()

"""The paper's methods on the Lagrangian of an LP."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import aslinearoperator

import pydualavg as pda

A = np.array([[2.0, 1], [1, 3]])
MIX = pda.LinearProgram([5, 4], A, -np.inf, [8, 9], maximize=True, offset=100)


@pytest.mark.parametrize("method", ["sda", "wda", pda.MirrorDescent()])
def test_reaches_a_checked_optimum(method):
    result = pda.solve_lp(MIX, method=method, tol=1e-2, max_iter=10**6)
    assert result.status == "optimal"
    assert pda.check(MIX, result.x, result.y, tol=1e-2)
    assert result.objective == pytest.approx(123, rel=2e-2)
    assert_allclose(result.y, [2.2, 0.6], atol=0.1)


def test_every_kind_of_row():
    # min x − y + z with 1 ≤ x + y ≤ 3, x − z = 1, x ≥ 2 and a free row is 2, at (2, 1, 1).
    rows = [[1, 1, 0], [1, 0, -1], [1, 0, 0], [1, 1, 1]]
    lp = pda.LinearProgram([1, -1, 1], rows, [1, 1, 2, -np.inf], [3, 1, np.inf, np.inf], -np.inf)
    result = pda.solve_lp(lp, method="sda", tol=0, max_iter=300_000)
    assert result.status == "completed"
    assert_allclose([*result.x, *result.y], [2, 1, 1, -1, -1, 3, 0], atol=0.1)


def test_a_linear_operator():
    lp = pda.LinearProgram([5, 4], aslinearoperator(A), -np.inf, [8, 9], maximize=True)
    assert_allclose(pda.solve_lp(lp, method="wda", tol=0, max_iter=3000).x, [3, 2], atol=0.5)


def test_limits_start_and_reports():
    quiet = pda.solve_lp(MIX, method="sda")
    assert (quiet.status, quiet.iterations) == ("iteration_limit", 100_000)
    assert quiet.method.gamma > 0
    assert_array_equal(pda.solve_lp(MIX, method=quiet.method, every=30_001, callback=id).x, quiet.x)
    assert pda.solve_lp(MIX, method="sda", start=([3, 2], [2.2, 0.6])).iterations == 0


def test_an_infeasible_lp_is_never_optimal():
    lp = pda.LinearProgram([1], [[1], [1]], [2, -np.inf], [np.inf, 1])
    assert pda.solve_lp(lp, method="wda", tol=1e-2).status == "iteration_limit"


@pytest.mark.parametrize("shape", [(0, 2), (1, 0), (0, 0)])
def test_empty_sides(shape):
    lp = pda.LinearProgram(-np.ones(shape[1]), np.zeros(shape), -1, 1, upper=2, offset=4)
    result = pda.solve_lp(lp, method="sda", tol=1e-2)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(4 - 2 * shape[1], abs=0.05)

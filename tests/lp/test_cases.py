"""Small LPs that break solvers: odd scales, signs, empty parts, and no optimum."""

import copy
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import pydualavg as pda
from pydualavg import LinearProgram
from tests.lp.samples import INF, assert_descent, assert_farkas, bakery, plain_error

OPTIMA = {
    "huge sides": (bakery(row_upper=[8e9, 9e9]), 2.3e10, [3e9, 2e9]),
    "huge costs": (bakery(c=[5e9, 4e9]), 2.3e10, [3, 2]),
    "tiny sides": (bakery(row_upper=[8e-9, 9e-9]), 2.3e-8, [3e-9, 2e-9]),
    "tiny costs": (bakery(c=[5e-9, 4e-9]), 2.3e-8, [3, 2]),
    "rows far apart": (bakery(A=[[2e8, 1e8], [1e-8, 3e-8]], row_upper=[8e8, 9e-8]), 23, [3, 2]),
    "columns far apart": (bakery(c=[5e12, 4e-12], A=[[2e12, 1e-12], [1e12, 3e-12]]), 23, [3e-12, 2e12]),
    "tiny entry": (LinearProgram([1], [[1e-10]], 1, INF), 1e10, [1e10]),
    "bounds as rows": (
        LinearProgram([2e6, -3e5], [[1, 0], [0, 1], [-2e-4, 5e-4]], [-40, -10, -INF], [INF, INF, 1], -INF),
        -6.752e8,
        [-40, 1984],
    ),
    "bounds as bounds": (
        LinearProgram([2e6, -3e5], [[-2e-4, 5e-4]], -INF, 1, [-40, -10]),
        -6.752e8,
        [-40, 1984],
    ),
    "huge means infinite": (LinearProgram([2, 3], [[1, 1]], [5], [1e30], 0, [1e20, 1e20]), 10, [5, 0]),
    "one huge side": (LinearProgram([1, 1, 2], [[1, 0, 0], [0, 1, 1]], [1e9, 1], INF), 1e9 + 1, [1e9, 1, 0]),
    "copied": (copy.deepcopy(bakery()), 23, [3, 2]),
    "pickled": (pickle.loads(pickle.dumps(bakery())), 23, [3, 2]),
    "constant": (bakery(offset=100), 123, [3, 2]),
    "no rows": (LinearProgram([-2, 1], np.empty((0, 2)), [], [], [-INF, 1], [7, INF]), -13, [7, 1]),
    "no columns": (LinearProgram([], np.empty((0, 0)), [], [], offset=4), 4, []),
    "empty row": (bakery(A=[[2, 1], [1, 3], [0, 0]], row_upper=[8, 9, 0]), 23, [3, 2]),
    "zero matrix": (LinearProgram([1, -1], [[0, 0]], -INF, 1, 0, 2), -2, [0, 2]),
}
INFEASIBLE = {
    "no columns": LinearProgram([], np.empty((1, 0)), 1, 2, offset=4),
    "empty row": bakery(A=[[2, 1], [1, 3], [0, 0]], row_lower=[-INF, -INF, 1], row_upper=[8, 9, INF]),
    "free columns": LinearProgram([1, 0], [[1, 3], [1, 0], [0, 1]], [3, 2, 1], [3, INF, INF], -INF),
    "dual infeasible too": LinearProgram([-1, -1], [[1, -1], [-1, 1]], 1, INF),
}
UNBOUNDED = {
    "no rows": LinearProgram([1, -1], np.empty((0, 2)), [], []),
    "free columns": LinearProgram([1, -1], [[1, 1], [1, -2]], [3, -INF], [3, 4], -INF),
    "maximum": bakery(A=[[2, -1], [1, -3]]),
}


@pytest.fixture(params=[True, False], ids=["presolve", "plain"])
def solve(request):
    return lambda lp, **options: pda.solve_lp(lp, presolve=request.param, **{"max_iter": 20_000} | options)


@pytest.mark.parametrize("name", OPTIMA)
def test_optimum(solve, name):
    lp, optimum, x = OPTIMA[name]
    result = solve(lp)
    assert result.status == "optimal"
    assert_allclose([result.objective, result.dual_objective], optimum, rtol=3e-6)
    assert_allclose(result.x, x, rtol=1e-5, atol=1e-6 * (0 in x))
    assert plain_error(lp, result.x, result.y) <= 1e-6
    assert pda.check(lp, result.x, result.y).error == result.error


@pytest.mark.parametrize("name", INFEASIBLE)
def test_infeasible(solve, name):
    result = solve(INFEASIBLE[name])
    assert (result.status, result.success) == ("infeasible", False)
    assert result.iterations < 5000
    assert_farkas(INFEASIBLE[name], result.ray)
    assert pda.check(INFEASIBLE[name], ray=result.ray).ok


@pytest.mark.parametrize("name", UNBOUNDED)
def test_unbounded(solve, name):
    result = solve(UNBOUNDED[name])
    assert result.status == "unbounded"
    assert result.iterations < 5000
    assert_descent(UNBOUNDED[name], result.ray)
    assert pda.check(UNBOUNDED[name], result.x, ray=result.ray).ok


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"lower": [2, 0], "upper": [1, INF], "column_names": ["x", "y"]}, "column 'x'"),
        ({"row_lower": [-INF, 10]}, "row 1"),
        ({"lower": [0, INF]}, "column 1"),
        ({"row_upper": [-INF, 9]}, "row 0"),
    ],
)
def test_crossed_bounds_are_infeasible_and_named(changes, named):
    result = pda.solve_lp(bakery(**changes))
    assert result.status == "infeasible"
    assert named in result.message
    assert np.isfinite(result.x).all()
    assert pda.check(bakery(**changes), ray=result.ray).ok
    assert not pda.check(bakery(), ray=result.ray).ok


@pytest.mark.parametrize("sign", [1, -1])
def test_duals_are_derivatives_of_the_optimum(solve, sign):
    result = solve(bakery(c=[5 * sign, 4 * sign], maximize=sign > 0))
    assert_allclose(result.y, [2.2 * sign, 0.6 * sign], atol=1e-5)
    capped = solve(bakery(c=[5 * sign, 4 * sign], maximize=sign > 0, upper=[1.5, INF]))
    assert_allclose(capped.reduced_costs, [11 / 3 * sign, 0], atol=1e-5)
    assert_allclose(capped.row_activity, [5.5, 9], atol=1e-5)


def test_the_constant_is_in_the_bound_and_the_log(solve, capsys):
    result = solve(bakery(offset=100, upper=10), verbose=True)
    assert 123 - 1e-12 <= result.bound <= 123 + 1e-3
    assert result.gap == abs(result.bound - result.objective)
    assert result.history["objective"][-1] == result.objective
    assert float(capsys.readouterr().err.split("objective")[-1].split()[0]) == pytest.approx(123)


@pytest.mark.parametrize("flags", [1, True, [1], np.array([True])])
def test_integer_columns_need_relax(flags):
    lp = LinearProgram([1], [[2]], -INF, 3, maximize=True, integer=flags)
    with pytest.raises(ValueError, match="relax"):
        pda.solve_lp(lp)
    assert pda.solve_lp(lp, relax=True).objective == pytest.approx(1.5)
    assert pda.solve_lp(lp.replace(integer=[0])).objective == pytest.approx(1.5)


@pytest.mark.parametrize("limit", [0, 3])
def test_a_limit_returns_a_point_with_its_true_errors(limit):
    lp = bakery(lower=[0.5, 0])
    result = pda.solve_lp(lp, max_iter=limit)
    assert (result.status, result.iterations) == ("iteration_limit", limit)
    assert (result.x >= lp.lower).all()
    assert result.error >= plain_error(lp, result.x, result.y) * (1 - 1e-12) > 1e-6
    assert result.objective == pytest.approx(lp.c @ result.x)


def test_warm_starts(solve):
    assert solve(bakery(), start=([3, 2], [2.2, 0.6])).iterations == 0
    first = solve(bakery())
    assert solve(bakery(), start=first).iterations == 0
    moved = solve(bakery().replace(row_upper=[8.1, 9]), start=first)
    assert_allclose([moved.objective, *moved.x], [23.22, 3.06, 1.98], rtol=1e-5)
    assert solve(bakery(), start=[3, 2], max_iter=0).objective == 23


def test_a_tolerance_beyond_precision_stalls():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(8, 12))
    result = pda.solve_lp(LinearProgram(rng.random(12), A, (b := A @ rng.random(12)), b), tol=1e-30)
    assert result.status == "stalled"
    assert result.error < 1e-13
    assert "try a looser tol" in result.message


def test_a_zero_optimum_among_huge_terms_ends_at_their_rounding(solve):
    lp = LinearProgram([1e9 / 3, -1e9 / 7], [[1 / 3, -1 / 7], [1, 1]], [0, 1e9 / 11], INF)
    result = solve(lp)
    assert result.status == "optimal"
    assert abs(result.objective) <= 2e-14 * (np.abs(lp.c) @ result.x)


@pytest.mark.parametrize("angle", [1e-3, 1e-6, 1e-9])
def test_nearly_parallel_rows_give_no_false_ray(solve, angle):
    # Feasible, but only from x = 1 / angle on.
    lp = LinearProgram([1, 0], [[1, -1], [1 - angle, -1]], [1, -INF], [INF, 0], -INF)
    result = solve(lp)
    assert result.status not in ("infeasible", "unbounded")
    assert result.status != "optimal" or result.objective == pytest.approx(1 / angle, rel=1e-2)


@pytest.mark.parametrize("size", [1e8, 1e10, 1e14])
def test_far_bounds(solve, size):
    assert solve(bakery(lower=-size, upper=size)).objective == pytest.approx(23, rel=1e-5)
    runaway = solve(UNBOUNDED["free columns"].replace(lower=-size, upper=size))
    assert (runaway.status, runaway.objective) == ("optimal", pytest.approx(3 - 2 * size, rel=1e-5))


def test_a_linear_operator():
    from scipy.sparse.linalg import LinearOperator, aslinearoperator

    def wrapped(lp):
        return lp.replace(A=aslinearoperator(sp.csr_array(lp.A)))

    assert_allclose(pda.solve_lp(wrapped(bakery())).x, [3, 2], rtol=1e-5)
    assert_farkas(INFEASIBLE["free columns"], pda.solve_lp(wrapped(INFEASIBLE["free columns"])).ray)
    assert_descent(UNBOUNDED["free columns"], pda.solve_lp(wrapped(UNBOUNDED["free columns"])).ray)
    with pytest.raises(TypeError, match="rmatvec"):
        pda.solve_lp(bakery(A=LinearOperator((2, 2), matvec=lambda x: x)))
    with pytest.raises(ValueError, match=r"A.matvec\(x\)\[0\] is nan"):
        pda.solve_lp(bakery(A=LinearOperator((2, 2), matvec=lambda x: x * np.nan, rmatvec=lambda y: y)))

"""LPs on which a relative test is easily fooled, and the line between `optimal` and `infeasible`."""

import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

import pydualavg as pda
from bench.disguises import Disguise, solve_planted_lp
from pydualavg import LinearProgram
from tests.lp.samples import INF, assert_farkas, bakery, transport, worst_violation

each_presolve = pytest.mark.parametrize("presolve", [True, False])


def wedge(slope):
    """Its optimum, 7 + 2 slope, lies 5 / slope away, and (6, 4) misses dual feasibility by only `slope`."""
    A = [[1, -1], [1, -1 - slope], [1, 1]]
    return LinearProgram([1 + slope, -1], A, [-INF, -3, 10], [2, INF, INF], maximize=True)


def storage(demand, prices, capacity):
    """Columns are production, then stock."""
    days = len(demand)
    A = sp.hstack([sp.eye(days), sp.eye(days, k=-1) - sp.eye(days)])
    return LinearProgram(np.r_[prices, np.ones(days)], A, demand, demand, 0, np.repeat([capacity, INF], days))


@each_presolve
@given(seed=st.integers(0, 10**6))
def test_no_disguise_changes_the_verdict(presolve, seed):
    disguise = Disguise.drawn(seed)
    verdict = solve_planted_lp(seed, disguise, presolve=presolve)
    assert verdict == "right" or (verdict == "open" and disguise.max_iter)


@given(seed=st.integers(0, 10**6))
def test_no_disguise_makes_the_answer_to_an_operator_wrong(seed):
    disguise = Disguise.drawn(seed)
    disguise = disguise._replace(max_iter=min(disguise.limit(), 400))
    assert solve_planted_lp(seed, disguise, wrap=aslinearoperator) != "wrong"


@pytest.mark.parametrize("limit", [100, 300, 5000])
def test_a_limit_promotes_no_point(limit):
    result = pda.solve_lp(wedge(2**-21), max_iter=limit)
    assert result.status != "optimal" or result.objective == pytest.approx(7, rel=1e-5)
    assert not pda.check(wedge(2**-21), [6, 4], [1 + 2**-22, 0, 0])


def test_a_row_with_huge_terms_is_held_tightly():
    lp = LinearProgram([0, 1], [[3e6, 1]], 1.8e7 + 17.5, INF, 0, [6, INF])
    assert not pda.check(lp, [6, 0], [0])
    assert pda.solve_lp(lp).objective == pytest.approx(17.5, abs=2)


@pytest.mark.parametrize("feasibility", [None, 1e-3])
def test_one_scarce_hour_in_a_year_gets_its_price(feasibility):
    hours, capacity, cost = 8760, np.linspace(5e3, 1.2e4, 8), np.r_[np.linspace(10, 150, 8), 1e4]
    demand = capacity.sum() * (0.6 + 0.2 * np.sin(np.arange(hours)))
    demand[1234] = capacity.sum() + 1
    A, upper = sp.kron(sp.eye(hours), np.ones((1, 9))), np.tile(np.r_[capacity, 1e5], hours)
    lp = LinearProgram(np.tile(cost, hours), A, demand, demand, 0, upper)
    result = pda.solve_lp(lp, feasibility=feasibility, presolve=False)
    assert result.status == "optimal"
    assert_allclose([result.y[1234], result.x[9 * 1234 + 8]], [1e4, 1], rtol=1e-2)
    assert not pda.check(lp, result.x, np.where(np.arange(hours) == 1234, 668, result.y))


def test_a_slack_row_has_no_price_however_large_the_objective():
    lp = LinearProgram([1, 1], np.eye(2), [1e12, -1], INF)
    assert pda.check(lp, [1e12, 0], [1, 0])
    assert not pda.check(lp, [1e12, 0], [1, 1])


def test_a_failed_solve_returns_no_worse_than_its_start():
    t, seen = 1.7e9 + 3600 * np.arange(8), np.array([3, 4, 7, 8, 12, 12, 16, 17])
    A = np.c_[np.r_[t, -t], np.repeat([1, -1], 8), -np.ones(16)]
    lp = LinearProgram([0, 0, 1], A, -INF, np.r_[seen, -seen], [-INF, -INF, 0])
    result = pda.solve_lp(lp, max_iter=50_000)
    assert worst_violation(lp, result.x) <= 17
    assert result.status != "optimal" or result.objective == pytest.approx(1, rel=1e-5)


@each_presolve
def test_rounding_is_no_contradiction(presolve):
    noise = 0.1 + 0.2 - 0.3
    empty = bakery(A=[[2, 1], [1, 3], [0, 0]], row_lower=[-INF, -INF, noise], row_upper=[8, 9, noise])
    for lp, optimum in (
        (empty, 23),
        (LinearProgram([1], [], [], [], 0.1 + 0.2, 0.3), 0.3),
        (LinearProgram([1], [[1]], 0.1 + 0.2, 0.3), 0.3),
        (LinearProgram([1], [[1]], 0.1 + 0.2, INF, 0, 0.3), 0.3),
    ):
        result = pda.solve_lp(lp, presolve=presolve)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
        assert pda.check(lp, result.x, result.y)


@each_presolve
def test_tiny_rows_and_tiny_costs(presolve):
    tiny_row = bakery(A=[[2e-24, 1e-24], [1, 3]], row_upper=[8e-24, 9])
    penalised = bakery(c=[5e-9, 4e-9, -1e9], A=[[2, 1, -1], [1, 3, -1]])
    assert pda.solve_lp(tiny_row, presolve=presolve).objective == pytest.approx(23, rel=1e-6)
    assert pda.solve_lp(penalised, presolve=presolve).objective == pytest.approx(2.3e-8, rel=1e-6)
    assert not pda.check(tiny_row, [9, 0], [0, 5])
    assert not pda.check(penalised, [0.07, 0.06, 0], [0, 0])


def test_an_objective_that_agrees_to_ten_digits_can_be_wrong(data):
    with warnings.catch_warnings(action="ignore", category=pda.DualAvgWarning):
        lp = pda.read_model(data / "lp" / "netlib" / "greenbea.mps.gz")
    result = pda.solve_lp(lp, tol=1e-5, max_iter=60_000)
    assert result.status != "optimal" or result.objective == pytest.approx(-72555248.13, rel=1e-4)


@each_presolve
@pytest.mark.parametrize("max_iter", [None, 1000])
def test_totals_that_differ_by_rounding_are_no_conflict(presolve, max_iter):
    lp = transport(np.full(3, np.float32(1 / 3)), np.full(4, 0.25))
    result = pda.solve_lp(lp, presolve=presolve, max_iter=max_iter)
    assert result.status != "infeasible"
    assert max_iter or (result.status, result.objective) == ("optimal", pytest.approx(0.5, rel=1e-5))
    assert 0 < result.max_violation < 1e-7
    assert pda.solve_lp(lp, presolve=presolve, tol=1e-9).status == "infeasible"


@each_presolve
@pytest.mark.parametrize("exact", [True, False])
def test_a_small_true_shortage_is_proven_and_sized(presolve, exact):
    lp = transport(np.full(10, 3e6 - 1), np.full(30, 1e6), exact=exact)
    result = pda.solve_lp(lp, presolve=presolve)
    assert result.status == "infeasible"
    assert "conflict by 10," in result.message
    assert_farkas(lp, result.ray)
    assert not pda.check(lp, ray=result.ray, feasibility=1)
    assert pda.solve_lp(lp, presolve=presolve, feasibility=1).status == "optimal"


@each_presolve
@pytest.mark.parametrize("share", [1e-10, 1e-8, 4e-8, 8e-8, 1.3e-7, 3e-7, 1e-5])
def test_one_line_parts_optimal_from_infeasible(presolve, share):
    for lp in (
        transport(np.full(3, 4.0), np.full(4, 3 + 6 * share)),
        LinearProgram([1, 2], [[1, 1]], 3 + 6 * share, INF, 0, [1, 2]),
        LinearProgram([1], [[1], [1]], [1 + 2 * share, -INF], [INF, 1]),
        LinearProgram([1], [], [], [], 1 + 2 * share, 1),
    ):
        cold = pda.solve_lp(lp, presolve=presolve)
        assert cold.status == ("infeasible" if share > 1e-7 else "optimal")
        assert pda.solve_lp(lp, presolve=presolve, start=cold).status == cold.status


@each_presolve
@pytest.mark.parametrize("days", [4, 60, 365])
def test_our_own_answer_once_fixed_is_feasible(presolve, days):
    rng = np.random.default_rng(days)
    lp = storage(rng.uniform(10, 80, days) * (np.arange(days) % 7 > 0), rng.uniform(2, 6, days), 70.0)
    first = pda.solve_lp(lp, presolve=presolve)
    past = np.tile(np.arange(days) < days // 2, 2)
    fixed = lp.replace(lower=np.where(past, first.x, 0), upper=np.where(past, first.x, lp.upper))
    again = pda.solve_lp(fixed, presolve=presolve)
    assert (first.status, again.status) == ("optimal", "optimal")
    assert again.objective == pytest.approx(first.objective, rel=1e-5)


def test_a_constant_lets_no_start_pass():
    lp = bakery(upper=10, offset=-1e8)
    result = pda.solve_lp(lp.replace(c=[-5, 4]), start=pda.solve_lp(lp))
    assert_allclose(result.x, [0, 3], atol=1e-5)


@pytest.mark.parametrize(
    "copies", [1, 300]
)  # the entries of a small operator are read, a large one is probed
@pytest.mark.parametrize(("row", "money"), [(1e-9, 1), (1, 1e-10)])
def test_the_units_of_an_operator(copies, row, money):
    A = sp.kron(sp.eye(copies), np.array([[2 * row, row], [1, 3]]))
    c, sides = np.tile([5 * money, 4 * money], copies), np.tile([8 * row, 9], copies)
    result = pda.solve_lp(LinearProgram(c, aslinearoperator(A), -INF, sides, maximize=True))
    assert (result.status, result.objective) == ("optimal", pytest.approx(23 * money * copies, rel=1e-4))


def test_a_far_point_passes_no_test():
    lp = LinearProgram([0, 0], [[1, -1]], 1e-9, 1e-9)
    assert not pda.check(lp, [1e9, 1e9], [0])
    assert pda.solve_lp(lp, start=[1e9, 1e9]).x @ [1, -1] == pytest.approx(1e-9, rel=1e-6)

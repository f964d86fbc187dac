"""Games and fits on which a relative test is easily fooled."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pydualavg as pda
from bench.disguises import Disguise, solve_planted_fit, solve_planted_game
from pydualavg import Box, Orthant, Simplex
from tests.games.test_game import G


def error_of(A, p, q):
    """A small game's gap over its spread: 10 p'|A - p'Aq|q, or the range of the entries in use if less."""
    spread = min(10 * p @ np.abs(A - p @ A @ q) @ q, np.ptp(A[np.ix_(p > 0, q > 0)]))
    return ((A @ q).max() - (p @ A).min()) / spread


@pytest.mark.parametrize("solve", [solve_planted_game, solve_planted_fit])
@given(seed=st.integers(0, 10**6))
def test_no_disguise_changes_the_verdict(solve, seed):
    disguise = Disguise.drawn(seed)
    verdict = solve(seed, disguise)
    assert verdict == "right" or (verdict == "open" and disguise.max_iter)


@pytest.mark.parametrize(("factor", "shift"), [(1, 0), (1e-9, 0), (1e9, 0), (1, 1e3)])
@pytest.mark.parametrize("power", [1, 9])  # at 9, most entries lie far inside the range
def test_the_error_of_a_game_is_its_gap_over_its_spread(factor, shift, power):
    A = np.random.default_rng(0).uniform(-1, 1, (30, 40)) ** power
    r = pda.solve_game(factor * A + shift, max_iter=15)
    assert r.error == pytest.approx(error_of(A, r.x, r.y))


@pytest.mark.parametrize("unit", [1e-6, 1e-200, 1e200])
@pytest.mark.parametrize("value", [1, 0])
def test_units_do_not_decide_what_is_optimal(unit, value):
    A = unit * (G.T - 1 + value)
    for r in (pda.minimax((A, np.zeros(2)), Simplex(2)), pda.solve_bilinear(A, Simplex(2), Simplex(2))):
        assert (r.status, r.objective / unit) == ("optimal", pytest.approx(value, abs=1e-5))
        assert_allclose([*r.x, *r.y], [0.6, 0.4, 0.5, 0.5], atol=1e-5)


@pytest.mark.parametrize("unit", [1e-60, 1e60])
@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_sizes_beyond_single_precision_are_solved(unit, form):
    A, b = unit * np.array([[2.0, 1], [1, 3]]), unit * np.array([-8, -9])
    lp = pda.solve_bilinear(form(A), Orthant(2), Orthant(2), [-5, -4], b)
    median = pda.solve_bilinear(
        form(np.full((3, 1), unit)), [0.0], Box(-1, 1, 3), b=[-unit, -2 * unit, -9 * unit]
    )
    assert (lp.status, median.status) == ("optimal", "optimal")
    assert_allclose([*lp.x, *median.x, median.objective / unit], [3, 2, 2, 8], rtol=1e-5)


def test_a_forbidden_strategy_does_not_stall_the_start():
    r = pda.solve_game([[-2, -2, -2, 1e9], [2, -1, 1, 1e9]])
    assert (r.status, r.objective, r.bound) == ("optimal", *[pytest.approx(-1, abs=1e-5)] * 2)


@pytest.mark.parametrize("seed", range(20))
def test_huge_entries_leave_a_gap_that_is_small_beside_the_ordinary_ones(seed):
    rng = np.random.default_rng(seed)
    A = np.where(rng.random((15, 15)) < 0.08, 1e6, rng.integers(-3, 4, (15, 15)))
    r = pda.solve_game(A, max_iter=100_000)
    assert r.status == "optimal"
    assert (A @ r.y).max() - (r.x @ A).min() <= 1e-3


def test_a_value_far_below_the_entries_is_resolved():
    """The uniform start has a gap of under 1e-4 times the entries, yet its two ends differ twofold."""
    n, rng = 100_000, np.random.default_rng(0)
    columns = np.concatenate([rng.permutation(n) for _ in range(6)])
    A = sp.csr_array((rng.uniform(0.3, 1.7, 6 * n), (np.tile(np.arange(n), 6), columns)))
    assert 2 * A.sum(axis=0).min() < A.sum(axis=1).max() < 1e-4 * n * A.max()
    r = pda.solve_game(A, tol=1e-4, max_iter=20)
    assert r.status != "optimal" or (A @ r.y).max() <= 1.1 * (r.x @ A).min()
    assert r.iterations > 0


@pytest.mark.parametrize("shift", [0, 1, -1000])
def test_a_constant_changes_no_verdict_on_a_small_value(shift):
    """Hide and seek: the value is 1 / Σ (1 / prize)."""
    prizes = np.linspace(0.5, 1, 300)
    r = pda.solve_game(np.diag(prizes) + shift, tol=1e-2)
    assert r.status == "optimal"
    assert_allclose([(r.x * prizes).min(), (r.y * prizes).max()], 1 / (1 / prizes).sum(), rtol=0.03)


@pytest.mark.parametrize("seed", range(5))
def test_a_limit_promotes_no_point(seed):
    A = np.random.default_rng(seed).normal(size=(12, 9))
    for limit in (1, 5, 19, 33, 70):
        r = pda.solve_game(A, tol=1e-3, max_iter=limit)
        assert not r.success or error_of(A, r.x, r.y) <= 1e-3
        assert r.status in ("optimal", "iteration_limit")


@pytest.mark.parametrize("tol", [1e-13, 1e-15, 1e-17])
@pytest.mark.parametrize("seed", range(6))
def test_a_run_does_not_stall_at_a_point_that_passes(seed, tol):
    rng = np.random.default_rng(seed)
    A, b = rng.integers(-3, 4, (7, 4)), rng.integers(-3, 4, 7)
    for r in (pda.solve_game(A, tol=tol), pda.solve_bilinear(A, Box(-2, 2, 4), Box(-1, 1, 7), b=b, tol=tol)):
        assert r.status == ("optimal" if r.error <= tol else "stalled")

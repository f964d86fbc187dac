"""The interface, awkward scales and shapes, and real LPs."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import pydualavg as pda
from pydualavg.pipeline.presolve import Presolver
from pydualavg.pipeline.presolve.presolver import PresolveOptions
from tests.lp.samples import plain_error
from tests.pipeline.presolve.judge import assert_descent, assert_farkas, highs, measure, presolved
from tests.pipeline.presolve.planted import INF, mixed, program


def solved(lp):
    """The answer to an LP that presolve settles alone."""
    presolver = presolved(lp)
    assert presolver.reduced().A.shape == (0, 0)
    return presolver.restore(np.zeros(0), np.zeros(0))


def read(path):
    lp = pda.read_model(path)
    c = -lp.c if lp.maximize else lp.c
    return program(c, lp.A.copy(), lp.row_lower, lp.row_upper, lp.lower, lp.upper)


def test_a_tiny_entry_is_kept():
    assert_allclose(solved(program([1], [[1e-10]], 1, INF)), [[1e10], [1e10]])


def test_a_huge_row_loosens_no_other():
    x, y = solved(program([1, 1, 2], [[1, 0, 0], [0, 1, 1]], [1e9, 1], INF))
    assert_array_equal(x, [1e9, 1, 0])
    assert_array_equal(y, [1, 1])


def test_rows_that_are_bounds():
    lp = program([2e6, -3e5], [[1, 0], [0, 1], [-2e-4, 5e-4]], [-40, -10, -INF], [INF, INF, 1], -INF)
    presolver = presolved(lp)
    assert_allclose(presolver.restore(*highs(presolver.reduced()))[0], [-40, 1984])


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_tolerances_follow_the_row(scale):
    room = program([-1, -1], [[1, 2]], -INF, 1e-9 * scale, upper=scale)
    assert_allclose(solved(room)[0], [1e-9 * scale, 0])
    short = program([1, 1], [[scale, scale]], 2.00001 * scale, INF, upper=1)
    assert_farkas(short._replace(A=short.A / scale, row_lower=[2.00001]), presolved(short).farkas)


def test_rounding_proves_nothing():
    bounds = [0.1, 0.2, -0.3]
    assert_array_equal(solved(program([1, 1, 1], [[1, 1, 1]], 0, 0, bounds, bounds))[0], bounds)


def test_nearly_parallel_lines_stay():
    lp = program([1, 1], [[1, 1], [1, 1 + 1e-11]], [1, -INF], [INF, 1], -5, 5)
    assert presolved(lp).reduced() is lp


def test_a_bound_that_would_overflow_stays_a_row():
    lp = program([1], [[1e-300]], 1e19, INF)
    assert presolved(lp).reduced() is lp


def test_no_rows_or_no_columns():
    assert_array_equal(solved(program([-2, 1], np.zeros((0, 2)), [], [], [-INF, 1], [7, INF]))[0], [7, 1])
    assert presolved(program([], np.zeros((0, 0)), [], [], offset=4)).reduced().offset == 4
    unbounded = program([1, -1], np.zeros((0, 2)), [], [])
    assert_descent(unbounded, presolved(unbounded).direction)
    infeasible = program([], np.zeros((1, 0)), 1, 2)
    assert_farkas(infeasible, presolved(infeasible).farkas)


def test_maps_have_no_side_effects():
    lp, x, y = mixed(3)
    presolver = presolved(lp)
    x.flags.writeable = y.flags.writeable = False
    part = presolver.forward(x, y)
    part[0].flags.writeable = part[1].flags.writeable = False
    first, second = presolver.restore(*part), presolver.restore(*part)
    for one, other in zip(first, second, strict=True):
        assert_array_equal(one, other)
        assert not np.shares_memory(one, other)
    assert (len(presolver.rows), len(presolver.columns)) == presolver.reduced().A.shape != lp.A.shape
    assert presolver.rows.dtype == presolver.columns.dtype == np.int32


def test_pausing_changes_nothing(monkeypatch):
    for seed in range(20):
        lp = mixed(seed)[0]
        at_once = presolved(lp).reduced()
        with monkeypatch.context() as patch:
            patch.setattr("pydualavg.pipeline.presolve.presolver.OPTIONS", PresolveOptions(piece=1))
            presolver = Presolver(lp)
            while not presolver.advance():
                assert presolver.reduced() is lp
        assert presolver.advance()
        assert_array_equal(presolver.reduced().A.toarray(), at_once.A.toarray())
        assert_array_equal(presolver.reduced().c, at_once.c)


def chain(n):
    """Each column is fixed by the one before, and one row holds them all."""
    A = sp.vstack([np.ones((1, n)), sp.eye_array(n) - sp.eye_array(n, k=1)])
    return program(np.ones(n), A, np.r_[-INF, np.ones(n)], np.r_[n**2, np.ones(n)])


def star(n):
    """Every column equals the first."""
    return program(np.ones(n + 1), sp.hstack([np.ones((n, 1)), -sp.eye_array(n)]), 0, 0, 1, 2)


def slacks(n):
    return program(np.zeros(n), np.arange(1.0, n + 1)[None], 5, 5, 0, 1)


@pytest.mark.parametrize("shape", [chain, star, slacks])
def test_long_lines_take_linear_work(shape):
    lp = shape(100_000)
    presolver, pieces = Presolver(lp), 1
    while not presolver.advance():
        pieces += 1
    assert pieces < 60
    primal, dual, *violations = measure(lp, *presolver.restore(*highs(presolver.reduced())))
    assert presolver.reduced().A.nnz == 0
    assert (dual, *violations) == pytest.approx((primal, 0, 0))


def test_netlib(data):
    paths = sorted((data / "lp" / "netlib").glob("*.mps*"), key=lambda path: path.stat().st_size)[:50]
    for path in paths:
        lp = read(path)
        presolver = presolved(lp)
        whole = highs(lp)
        for part in highs(presolver.reduced()), presolver.forward(*whole):
            primal, dual, *violations = measure(lp, *presolver.restore(*part))
            assert (primal, dual) == pytest.approx([lp.c @ whole[0]] * 2, rel=1e-7), path.name
            assert max(violations) < 1e-6, path.name


@pytest.mark.filterwarnings("ignore::pydualavg.DualAvgWarning")
def test_rays_of_real_infeasible_lps(data):
    lps = [read(path) for path in (data / "lp" / "infeasible").glob("*.mps*")]
    proofs = [(lp, ray) for lp in lps if (ray := presolved(lp).farkas) is not None]
    assert len(proofs) >= 10
    for lp, ray in proofs:
        assert_farkas(lp, ray)


@pytest.mark.parametrize("factor", [3, 2.6, 1 / 0.3])
def test_a_long_chain_of_forcing_rows_keeps_a_checkable_dual(factor):
    """x_0 <= 0 and x_{k+1} <= factor x_k hold x at 0 against its cost, by multipliers of over 1e30."""
    n = 80
    A = sp.eye_array(n) - factor * sp.eye_array(n, k=-1)
    lp = pda.LinearProgram(-np.linspace(1, 2, n), A, -INF, 0, upper=10)
    result = pda.solve_lp(lp, max_iter=500)
    assert (result.status, result.objective) == ("optimal", 0)
    assert result.bound == pytest.approx(0, abs=1e-9)
    assert result.y.min() < -1e30
    assert (lp.c - lp.A.T @ result.y >= -1e-9).all()


def test_a_chain_whose_dual_objective_cancels_is_solved_without_presolve():
    """At x = 1 the huge multipliers meet sides that are not 0. The last row gives a proof with small ones."""
    n = 80
    A = sp.vstack([sp.eye_array(n) - 3 * sp.eye_array(n, k=-1), np.ones((1, n))])
    lp = pda.LinearProgram(-np.linspace(1, 2, n), A, -INF, A @ np.ones(n), lower=1, upper=10)
    result = pda.solve_lp(lp, max_iter=100_000)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(-120, rel=1e-5)
    assert plain_error(lp, result.x, result.y) <= 1e-6

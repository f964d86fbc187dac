"""The choice of metric, and the badly conditioned problems that need the factored one."""

import warnings

import numpy as np
import psutil
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.linalg import aslinearoperator

import pydualavg as pda
from bench.conditioning import ill_conditioned
from bench.generators import multicommodity_flow
from pydualavg import LinearProgram, Residual
from pydualavg.engine.factored import algorithm
from tests.lp.samples import INF, assert_descent, bakery, plain_error
from tests.lp.test_no_wrong_answer import wedge

READINGS = np.array([3, 4, 7, 8, 12, 12, 16, 17.0])
COVER = [[1, 1, 2, 1], [1, 3, 1, 2]]


def highs(lp):
    sign, rows = -1 if lp.maximize else 1, LinearConstraint(lp.A, lp.row_lower, lp.row_upper)
    return sign * milp(sign * lp.c, constraints=rows, bounds=Bounds(lp.lower, lp.upper)).fun


def read(path):
    with warnings.catch_warnings(action="ignore", category=pda.DualAvgWarning):
        return pda.read_model(path)


def dates(first, step):
    return np.c_[first + step * np.arange(8.0), np.ones(8)]


def dated_line(first, step):
    A = np.c_[np.r_[dates(first, step), -dates(first, step)], -np.ones(16)]
    return LinearProgram([0, 0, 1], A, -INF, np.r_[READINGS, -READINGS], [-INF, -INF, 0])


def ring(discount):
    stay = np.eye(5)
    A = np.r_[stay - discount * (stay + np.roll(stay, 1, axis=1)) / 2, stay - discount * stay[[0] * 5]]
    return LinearProgram(np.full(5, 0.2), A, np.r_[np.arange(5), np.ones(5)], INF)


def doubling(steps):
    """x_t = 2 x_{t-1} + u_t from x_0 = 5, with |u| <= 1, at the cost of Σ|x| + |u|."""
    chain, first = sp.eye(steps) - 2 * sp.eye(steps, k=-1), 10 * np.eye(steps)[0]
    A = sp.hstack([chain, -chain, -sp.eye(steps), sp.eye(steps)])
    return LinearProgram(np.ones(4 * steps), A, first, first, 0, np.repeat([INF, 1], 2 * steps))


def trend_filter(n=500):
    series = abs(np.arange(n) - n / 3) / 10 + np.sin(2.3 * np.arange(n))
    bend, one, less = sp.diags([1.0, -2, 1], [0, 1, 2], (n - 2, n)), sp.eye(n), sp.eye(n - 2)
    A, sides = (
        sp.bmat([[one, one, -one, None, None], [bend, None, None, less, -less]]),
        np.r_[series, [0] * (n - 2)],
    )
    c = np.repeat([0, 1, 500], [n, 2 * n, 2 * n - 4])
    return LinearProgram(c, A, sides, sides, np.repeat([-INF, 0], [n, 4 * n - 4]))


def barycentre(n=40):
    t, ones, one = np.linspace(0, 1, n), np.ones((1, n)), sp.eye(n)
    masses = [np.exp(-((t - mean) ** 2) / 0.005) for mean in (0.2, 0.6)]
    out, into, cost = sp.kron(one, ones), sp.kron(ones, one), ((t[:, None] - t) ** 2).ravel() / 2
    A = sp.bmat([[out, None, None], [None, out, None], [into, None, -one], [None, into, -one]])
    sides = np.r_[*(mass / mass.sum() for mass in masses), np.zeros(2 * n)]
    return LinearProgram(np.r_[cost, cost, np.zeros(n)], A, sides, sides)


OPTIMA = {
    **{f"wedge {slope:.0e}": (wedge(slope), 7 + 2 * slope) for slope in (1e-5, 2**-21, 2**-28)},
    "spreadsheet dates": (dated_line(45300, 1), 1),
    "Unix times": (dated_line(1.7e9, 3600), 1),
    **{
        f"penalty {cost:.0e}": (LinearProgram([1, 2, 3, cost], COVER, [4, 6], INF, 0, 5), 5)
        for cost in (1e30, 1e160, np.finfo(float).max)
    },
    "near copy of a row": (
        LinearProgram(
            [2, 2, 3], [[-3, 4, -4], [-3, 4, -4.004]], [-5, -4.004], [-3, -4.004], [0, 0, -INF], [INF, INF, 6]
        ),
        -239 / 3,
    ),
    "discount near 1": (ring(0.999), 2000),
    "huge column": (bakery(A=[[2e39, 1], [1e39, 3]]), 12),
    "huge column to cover with": (LinearProgram([5, 4], [[2e39, 0], [0, 3]], [8, 9], INF), 12),
    "doubling": (doubling(25), 268435498),
    "trend filter": (trend_filter(), 417.6758),
    "barycentre": (barycentre(), 0.0401048),
}


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("name", OPTIMA)
def test_badly_conditioned_lps_are_solved(name, presolve):
    lp, optimum = OPTIMA[name]
    result = pda.solve_lp(lp, presolve=presolve, max_iter=20_000)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-5))


@given(st.integers(0, 10**6))
def test_ill_conditioned_kinds_are_no_worse_than_highs(seed):
    lp = ill_conditioned(seed)
    result = pda.solve_lp(lp, max_iter=20_000)
    assert result.status == "optimal"
    terms = abs(lp.A) @ np.abs(result.x)
    assert (
        np.abs(result.row_activity - np.clip(result.row_activity, lp.row_lower, lp.row_upper))
        <= 1e-7 * (1 + terms)
    ).all()
    if seed % 6 not in (1, 2):  # HiGHS fails on some raw dates and long growth
        assert result.objective == pytest.approx(highs(lp), rel=1e-4, abs=1e-4)


def test_rounding_does_not_bar_a_tight_tolerance():
    result = pda.solve_lp(dated_line(1.7e9, 3600), tol=1e-9)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1, rel=1e-8))


@pytest.mark.parametrize("times", [(45300, 1), (1.7e9, 3600)])
def test_fits_on_raw_dates(times):
    A = dates(*times)
    for result in (
        pda.minimax((np.r_[A, -A], np.r_[-READINGS, READINGS]), pda.Reals(2)),
        pda.solve_bilinear(A, pda.Reals(2), pda.L1Ball(8, 1), b=-READINGS),
    ):
        assert (result.status, result.finished_by) == ("optimal", "factored")
        assert np.abs(A @ result.x - READINGS).max() == pytest.approx(1, rel=1e-5)


SETS = {
    "box": lambda n: pda.Box(np.linspace(-2, 1, n), np.linspace(0, 3, n)),
    "simplex": pda.Simplex,
    "l1 ball": lambda n: pda.L1Ball(n, 2, center=np.arange(n) / 3),
    "product": lambda n: pda.Product(pda.Simplex(2), pda.L1Ball(2, 1), pda.Box(0, 1, n - 4)),
}


@pytest.mark.parametrize("y_set", SETS)
@pytest.mark.parametrize("x_set", SETS)
def test_both_metrics_agree_on_polyhedra(x_set, y_set):
    rng = np.random.default_rng(0)
    A, c, b, X, Y = (
        rng.normal(size=(7, 6)),
        rng.normal(size=6),
        rng.normal(size=7),
        SETS[x_set](6),
        SETS[y_set](7),
    )
    diagonal, factored = (
        pda.solve_bilinear(A, X, Y, c, b, method=Residual(name)) for name in ("diagonal", "factored")
    )
    assert (factored.status, factored.finished_by) == ("optimal", "factored")
    assert factored.objective == pytest.approx(diagonal.objective, abs=1e-5)
    assert c @ factored.x + Y.argmax(A @ factored.x + b) @ (A @ factored.x + b) == pytest.approx(
        factored.bound, abs=1e-5
    )


def test_an_unbounded_lp_with_nearly_parallel_rows_is_no_bad_start():
    lp = LinearProgram([1, -1, -1], [[1, -3, 0], [1, -3.0003, 0]], [-8, -8.0009], [-8, -8.0009])
    unbounded = pda.solve_lp(lp, presolve=False)
    assert_descent(lp, unbounded.ray)
    bounded = lp.replace(c=[1, 1, 1])
    cold, warm = (pda.solve_lp(bounded, presolve=False, start=start) for start in (None, [1, 3, 1e19]))
    assert_allclose([cold.x, warm.x], [[1, 3, 0]] * 2, atol=1e-5)
    assert warm.iterations <= 2 * cold.iterations


def test_finished_by_names_the_algorithm():
    assert pda.solve_lp(bakery(), method=Residual("diagonal")).finished_by == "diagonal"
    assert pda.solve_lp(bakery(), method=Residual("factored")).finished_by == "factored"
    assert pda.solve_lp(bakery(), start=([3, 2], [2.2, 0.6])).finished_by == "start"
    assert pda.solve_lp(LinearProgram([1], [[2]], 4, INF)).finished_by == "presolve"
    assert pda.solve_lp(bakery(), method="sda", max_iter=10).finished_by == "sda"
    assert pda.minimize(lambda x: (abs(x).sum(), np.sign(x)), np.ones(2)).finished_by == "bundle"
    with pytest.raises(ValueError, match="metric must be"):
        Residual("cholesky")


def test_the_metric_stays_diagonal_without_entries_or_polyhedra():
    factored, operator = Residual("factored"), bakery(A=aslinearoperator(np.array([[2.0, 1], [1, 3]])))
    for result in (
        pda.solve_lp(operator, method=factored),
        pda.solve_bilinear(np.eye(2), pda.Ball(2, 1), pda.Simplex(2), method=factored),
    ):
        assert (result.status, result.finished_by, result.method) == ("optimal", "diagonal", factored)


def test_a_factor_that_memory_cannot_hold_is_not_begun(monkeypatch):
    monkeypatch.setattr(algorithm, "SURE_BYTES", 0)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: type("Memory", (), {"available": 100}))
    result = pda.solve_lp(bakery(), method=Residual("factored"))
    assert (result.status, result.finished_by) == ("optimal", "diagonal")


@pytest.mark.parametrize("metric", ["auto", "factored"])
def test_the_bits_do_not_depend_on_threads_or_reporting(metric):
    lp, method = LinearProgram(*multicommodity_flow(8000)), Residual(metric)
    plain = pda.solve_lp(lp, method=method, threads=1)
    watched = pda.solve_lp(lp, method=method, threads=2, every=7, callback=lambda _: None)
    assert (plain.status, plain.iterations) == ("optimal", watched.iterations)
    assert_array_equal(plain.x, watched.x)


def test_a_short_solve_still_calls_back():
    seen = []
    assert pda.solve_lp(bakery(), callback=seen.append).iterations < 40
    assert len(seen) == 1


def test_a_stall_names_the_rows_and_columns_at_fault():
    lp = wedge(1e-5).replace(column_names=["long", "wide"])
    result = pda.solve_lp(lp, method=Residual("diagonal"))
    assert result.status == "stalled"
    assert "column 'long'" in result.message or "column 'wide'" in result.message


def test_flux_variability(data):
    cell = read(data / "lp" / "hard" / "ijo1366.mps.gz")
    best, growth = pda.solve_lp(cell), cell.c != 0
    assert abs(best.objective) == pytest.approx(0.98237, rel=1e-5)
    held, last = cell.replace(lower=np.where(growth, 0.9 * best.x, cell.lower)), None
    for column in range(1000, 1005):
        for maximize in (False, True):
            lp = held.replace(c=np.eye(1, len(growth), column)[0], maximize=maximize)
            last = pda.solve_lp(lp, start=last, max_iter=20_000)
            assert (last.status, last.objective) == ("optimal", pytest.approx(highs(lp), rel=1e-4, abs=1e-7))


def test_netlib_at_nine_digits(data):
    folder = data / "lp" / "netlib"
    for line in (folder / "optima.tsv").read_text().splitlines()[1:]:
        name, optimum = line.split()
        lp = read(folder / f"{name}.mps.gz")
        result = pda.solve_lp(lp, tol=1e-9, max_iter=300_000)
        assert (result.status, result.objective) == ("optimal", pytest.approx(float(optimum), rel=1e-7)), name
        assert plain_error(lp, result.x, result.y) <= 1e-6, name  # rounding in A'y can exceed 1e-9


@pytest.mark.parametrize("penalty", [1e12, 1e160, 1e308])
@pytest.mark.parametrize("name", ["sc50b", "agg", "forplan", "maros"])
def test_dear_copies_of_columns_change_nothing(data, name, penalty):
    lp = read(data / "lp" / "netlib" / f"{name}.mps.gz")
    dearer = LinearProgram(
        np.r_[lp.c, [penalty] * 5],
        sp.hstack([lp.A, lp.A[:, :5]]),
        lp.row_lower,
        lp.row_upper,
        np.r_[lp.lower, [0] * 5],
        np.r_[lp.upper, [INF] * 5],
        offset=lp.offset,
    )
    result = pda.solve_lp(dearer, max_iter=20_000)
    assert (result.status, result.objective) == ("optimal", pytest.approx(pda.solve_lp(lp).objective))

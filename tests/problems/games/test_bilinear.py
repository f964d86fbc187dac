import itertools

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog
from scipy.sparse.linalg import aslinearoperator

from pydualavg import (
    Ball,
    Box,
    L1Ball,
    Orthant,
    Product,
    Reals,
    Residual,
    Simplex,
    balanced_development,
    minimax,
    solve_bilinear,
)

BOUNDED = [
    Simplex(12),
    Box(-1, 2, 12),
    Ball(12, 2, 0.5),
    L1Ball(12, 3, -0.2),
    Product(Simplex(3), Product(Simplex(3), Ball(2, 1)), L1Ball(2, 0), Box(0, 1, 2)),
]


@pytest.mark.parametrize(("X", "Y"), list(itertools.product(BOUNDED, repeat=2)), ids=repr)
@pytest.mark.parametrize("form", [np.array, sp.csr_array, aslinearoperator])
def test_the_gap_on_bounded_domains(X, Y, form):
    rng = np.random.default_rng(0)
    A, (c, b) = rng.normal(size=(12, 12)) * (rng.random((12, 12)) < 0.4), rng.normal(size=(2, 12))
    r = solve_bilinear(form(A), X, Y, c, b, max_iter=20_000)
    assert r.status == "optimal"
    np.testing.assert_allclose([X.project(r.x), Y.project(r.y)], [r.x, r.y], atol=1e-12)
    of_x, of_y = A @ r.x + b, c + r.y @ A
    upper, lower = c @ r.x + of_x @ Y.argmax(of_x), b @ r.y + of_y @ X.argmax(-of_y)
    assert (r.objective, r.bound) == pytest.approx((upper, lower), abs=1e-11)
    assert upper - lower <= 1e-6 * (1 + abs(upper))


@pytest.mark.parametrize("chebyshev", [False, True])
def test_fits_agree_with_their_lps(chebyshev):
    rng = np.random.default_rng(1)
    A, b = rng.normal(size=(200, 15)) * (rng.random((200, 15)) < 0.2), rng.normal(size=200)
    slack = np.ones((200, 1)) if chebyshev else np.eye(200)
    cost = np.r_[np.zeros(15), np.ones(slack.shape[1])]
    best = linprog(cost, np.block([[A, -slack], [-A, -slack]]), np.r_[-b, b], bounds=(None, None)).fun
    r = solve_bilinear(sp.csr_array(A), Reals(15), L1Ball(200, 1) if chebyshev else Box(-1, 1, 200), b=b)
    assert r.status == "optimal"
    assert np.linalg.norm(A @ r.x + b, np.inf if chebyshev else 1) == pytest.approx(r.objective)
    assert r.objective == pytest.approx(best, rel=1e-5)


def test_an_unbounded_y_is_a_constraint():
    A, b = np.array([[2, 1], [1, 3]]), np.array([-8, -9])
    r = solve_bilinear(A, Orthant(2), Orthant(2), [-5, -4], b, tol=1e-3, feasibility=1e-9)
    assert r.status == "optimal"
    assert (A @ r.x + b).max() <= 1e-9
    assert r.objective == pytest.approx(-23, rel=1e-2)


@pytest.mark.parametrize(("X", "Y"), [(Box(0, 1, 1), Orthant(1)), (Reals(1), Simplex(1))])
def test_no_solution_is_never_optimal(X, Y):
    r = solve_bilinear([[1]], X, Y, b=[1], max_iter=5000)
    assert not r.success
    assert np.isfinite([*r.x, *r.y]).all()


@pytest.mark.parametrize("Y", [None, Box(-1, 1, 30)])
def test_minimax_runs_on_the_engine(Y):
    rng = np.random.default_rng(0)
    A, b = rng.normal(size=(30, 5)), rng.normal(size=30)
    r = minimax((A, b), Box(-1, 1, 5), Y)
    assert (r.status, r.method) == ("optimal", Residual())
    assert r.objective == pytest.approx((A @ r.x + b).max() if Y is None else abs(A @ r.x + b).sum())
    assert r.bound == pytest.approx(r.y @ b - abs(r.y @ A).sum())


def test_balanced_development_runs_on_the_engine():
    rng = np.random.default_rng(0)
    A, prices, standards = rng.random((8, 30)), rng.uniform(1, 2, 30), rng.uniform(1, 2, 8)
    r = balanced_development(A, prices, standards)
    assert (r.status, r.method) == ("optimal", Residual())
    assert (prices @ r.x, standards @ r.y) == pytest.approx((1, 1))
    assert (r.objective, r.bound) == pytest.approx(((A @ r.x / standards).min(), (r.y @ A / prices).max()))
    assert r.gap <= 1e-6 * (1 + r.objective)


def test_bad_input_is_named():
    class Own(Simplex):
        pass

    with pytest.raises(ValueError, match=r"shape \(2, 2\), but the domains need \(3, 2\)"):
        solve_bilinear(np.eye(2), Reals(2), Simplex(3))
    with pytest.raises(ValueError, match=r"b\[1\] is nan"):
        solve_bilinear(np.eye(2), Reals(2), Simplex(2), b=[0, np.nan])
    with pytest.raises(ValueError, match="not Own"):
        solve_bilinear(np.eye(2), Reals(2), Own(2))

"""Section 3.4: the inner solve, and both kinds of multiplier."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog

import pydualavg as pda
from tests.domains.samples import KINDS, sample_domain


def planted(base, rng, equalities, inequalities):
    """Random rows through a point of the base, some of them slack there."""
    n = base.dim
    A, G = rng.normal(size=(equalities, n)), rng.normal(size=(inequalities, n)) * 10.0 ** rng.integers(-3, 3)
    x = base.prox(rng.normal(size=n), 1)
    tight = rng.random(inequalities) < 0.5
    domain = pda.Constrained(base, A, A @ x, G, G @ x + ~tight * np.abs(G).max(initial=0))
    return domain


@pytest.mark.parametrize("kind", KINDS[:-1])
@pytest.mark.parametrize("seed", range(4))
def test_prox_is_feasible_and_closes_the_duality_gap(kind, seed):
    rng = np.random.default_rng(seed)
    domain = planted(sample_domain(kind, 30, seed), rng, seed, 2 + 2 * seed)
    for beta in (1e-3, 1, 100):
        s = rng.normal(size=30)
        x = domain.prox(s, beta)
        assert domain._violation(x) <= 1e-7 * (1 + abs(x).max())
        value = s @ (x - domain.x0) - beta * domain.d(x)
        assert domain.smooth_support(s, beta) == pytest.approx(value, rel=1e-7, abs=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_support_matches_an_lp_solver(seed):
    rng = np.random.default_rng(seed)
    domain = planted(pda.Box(-1, 2, 25), rng, 3, 12)
    s = rng.normal(size=25)
    best = linprog(-s, domain.A_ub, domain.b_ub, domain.A_eq, domain.b_eq, (-1, 2))
    assert -1e-9 <= domain.support(s) - s @ (best.x - domain.x0) <= 1e-6
    assert_allclose(domain.argmax(s), best.x, atol=1e-5)


def test_repeated_and_empty_rows():
    rows = [[1, 1, 0], [2, 2, 0], [0, 0, 0]]
    domain = pda.Constrained(pda.Orthant(3), rows, [1, 2, 0], rows, [1, 2, 5])
    assert_allclose(domain.project([3, 0, 4]), [1, 0, 4], atol=1e-10)


@pytest.mark.parametrize("n", [2, 40])
def test_nonlinear_constraints_match_the_balls(n):
    z = 3 * np.random.default_rng(n).normal(size=n)
    round_ = pda.Constrained(pda.Reals(n), F=lambda x: ([x @ x - 4], lambda w: 2 * w[0] * x))
    assert_allclose(round_.project(z), pda.Ball(n, 2).project(z), atol=1e-7)
    pointed = pda.Constrained(pda.Reals(n), F=lambda x: (abs(x).sum() - 2, np.sign(x)))
    assert_allclose(pointed.project(z), pda.L1Ball(n, 2).project(z), atol=1e-3)


@pytest.mark.parametrize(
    "arguments",
    [
        {"A_eq": [[1, 1]], "b_eq": [3]},
        {"A_eq": [[1, 1], [1, 1]], "b_eq": [1, 1.001]},
        {"A_ub": [[0, 0]], "b_ub": [-1]},
        {"A_ub": [[1, 0], [0, 1], [-1, -1]], "b_ub": [0.2, 1e9, -1.5]},
        {"F": lambda x: (x @ x + 1, 2 * x)},
    ],
)
def test_an_empty_domain_is_named(arguments):
    with pytest.raises(ValueError, match="empty"):
        pda.Constrained(pda.Box(0, 1, 2), **arguments)


def test_bad_rows_are_named():
    with pytest.raises(ValueError, match="given together"):
        pda.Constrained(pda.Reals(2), A_ub=[[1, 1]])
    with pytest.raises(ValueError, match="A_eq must have 2 columns"):
        pda.Constrained(pda.Reals(2), [[1, 1, 1]], [1])


@pytest.mark.parametrize("sign", [1, -1])
def test_multipliers_are_derivatives_of_the_optimum(sign):
    # min x + 2y + 3z with x + y + z = 1, x <= 0.25 and y² <= 0.25 is at (0.25, 0.5, 0.25).
    c = sign * np.array([1.0, 2, 3])
    F = lambda x: (x[1] ** 2 - 0.25, [0, 2 * x[1], 0])  # noqa: E731
    domain = pda.Constrained(pda.Box(0, 1, 3), [[1, 1, 1]], [1], [[1, 0, 0]], [0.25], F)
    result = (pda.minimize if sign > 0 else pda.maximize)(
        lambda x: (c @ x, c), domain, method="wda", tol=0, max_iter=2000
    )
    assert result.max_violation <= 1e-8
    assert_allclose(result.x, [0.25, 0.5, 0.25], atol=1e-3)
    for found, accuracy in ((result.gap_multipliers, 1e-4), (result.multipliers, 0.05)):
        assert_allclose(sign * np.r_[found.eq, found.ub, found.F], [3, -2, -1], atol=accuracy)


@pytest.mark.parametrize("method", [pda.SDA(2), pda.WDA(1)])
def test_3_22_and_3_24(method):
    rng = np.random.default_rng(3)
    domain = planted(pda.Box(-1, 1, 5), rng, 1, 3)
    oracle = pda.MaxAffine(rng.normal(size=(8, 5)), rng.normal(size=8))

    def adjoint(found):
        """(3.19), with a D that covers the box."""
        tilt = -found.eq @ domain.A_eq - found.ub @ domain.A_ub
        best = linprog(
            np.r_[tilt, 1], np.c_[oracle.A, -np.ones(8)], -oracle.b, bounds=[(-1, 1)] * 5 + [(None, None)]
        )
        return best.fun + found.eq @ domain.b_eq + found.ub @ domain.b_ub

    process, values = pda.DualAveraging(domain, method), []
    for k in range(1, 26):
        f, g = oracle(process.x)
        before = process.weight_sum
        process.step(g, f)
        values.append(f * (process.weight_sum - before))
        mean = sum(values) / process.weight_sum
        result = pda.minimize(oracle, domain, method=method, tol=0, max_iter=k)
        assert (result.gap_multipliers.ub <= 0).all()
        assert -1e-8 <= result.objective - adjoint(result.gap_multipliers) <= process.gap() + 1e-6
        assert adjoint(result.multipliers) >= mean - process.upper_gap() - 1e-8


def test_reports_do_not_disturb_the_inner_solve():
    domain, oracle = (
        sample_domain("constrained"),
        pda.MaxAffine(np.random.default_rng(0).normal(size=(9, 6)), 0),
    )
    quiet = pda.minimize(oracle, domain, tol=0, max_iter=60)
    assert_array_equal(pda.minimize(oracle, domain, tol=0, max_iter=60, every=7, callback=id).x, quiet.x)

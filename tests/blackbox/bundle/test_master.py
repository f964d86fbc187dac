"""The QP and its Hessian, beside naive twins."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pydualavg.blackbox.bundle._simplex_qp import RootedSimplexQP, SimplexQP
from pydualavg.blackbox.bundle.tangents import tangent
from pydualavg.constrained.outer_approximation import outer_approximation
from tests.domains.samples import KINDS, sample_domain


def least_on_simplex(H, r, alpha):
    """By trying every support."""
    values = []
    for support in map(np.flatnonzero, itertools.product([0, 1], repeat=r.size)):
        if support.size:
            system = np.pad(H[np.ix_(support, support)], (0, 1), constant_values=1)
            system[-1, -1], d = 0, -alpha
            d[support] += np.linalg.solve(system, np.r_[(H @ alpha - r)[support], 1])[:-1]
            values.append(r @ d + d @ H @ d / 2 if (alpha + d).min() >= 0 else np.inf)
    return min(values)


@pytest.mark.parametrize("kind", [SimplexQP, RootedSimplexQP])
@pytest.mark.parametrize("n", [0, 2, 9])
def test_qp_matches_enumeration_as_its_rows_change(kind, n):
    rng = np.random.default_rng(n)
    T, alpha, ridge, qp = rng.normal(size=(7, n)), np.full(7, 1 / 7), np.full(7, 1e-9), kind(8)
    qp.reset(1)
    for row in rng.integers(7, size=10):
        T[row], r = rng.normal(size=n), rng.random(7)
        qp.forget(row)
        H = T @ T.T + np.diag(ridge)
        d = qp.solve(T @ T.T if kind is SimplexQP else T, ridge, r, alpha)
        assert r @ d + d @ H @ d / 2 == pytest.approx(least_on_simplex(H, r, alpha), abs=1e-4)
        assert abs(d.sum()) <= 1e-9
        assert (alpha + d).min() >= -1e-12
        alpha = np.maximum(alpha + d, 0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("distance", [0.01, 1])
def test_tangent_matches_differences_of_the_projection(kind, distance):
    rng, domain = np.random.default_rng(1), outer_approximation(sample_domain(kind, 9))
    z, G = domain.x0 + distance * rng.normal(size=9), rng.normal(size=(4, 9))
    responses = np.array([domain.project(z + 1e-5 * g) - domain.project(z - 1e-5 * g) for g in G]) / 2e-5
    T = tangent(domain, z, domain.project(z), G)
    assert_allclose(T @ T.T, G @ responses.T, atol=1e-4)

import numpy as np
import pytest
from scipy.optimize import nnls

import pydualavg as pda
from bench.outcomes import plant
from pydualavg.linalg.operator import no_pause
from pydualavg.pipeline import ray_fit
from pydualavg.saddle.certificates import Prover
from tests.engine.samples import prepare
from tests.lp.samples import INF, assert_descent, assert_farkas

AMPLE = 10**12


def fitted_proofs(lp, work=AMPLE):
    """Whether a fit from every row, and one from every column, pass as proofs."""
    prepared = prepare(lp)
    view, prover = prepared.problem.lp_view(), Prover(prepared)
    y = ray_fit.fit_farkas(view, prepared.units, np.ones(lp.shape[0]), work, no_pause)
    x = ray_fit.fit_descent(view, prepared.units, np.ones(lp.shape[1]), work, no_pause)
    return (
        y is not None and prover.farkas(y) is not None,
        x is not None and prover.descent(x) is not None,
    )


@pytest.mark.parametrize("shape", [(1, 3), (4, 9), (30, 8), (40, 40)])
def test_the_nearest_point_of_a_cone_matches_scipy(shape):
    generators = np.random.default_rng(shape).normal(size=shape)
    generators /= np.linalg.norm(generators, axis=1, keepdims=True)
    weights = ray_fit._nearest_in_cone(generators, 1000, no_pause)
    expected = nnls(generators.T, np.eye(shape[1])[-1])[0]
    assert weights.min() >= 0
    np.testing.assert_allclose(weights @ generators, expected @ generators, atol=1e-12)


def test_a_fit_proves_only_what_was_planted():
    optimal, infeasible, unbounded = (
        np.array([fitted_proofs(plant(seed, outcome).lp) for seed in range(40)])
        for outcome in ("optimal", "infeasible", "unbounded")
    )
    assert not optimal.any()
    assert not unbounded[:, 0].any()
    assert min(infeasible[:, 0].sum(), unbounded[:, 1].sum()) >= 36


def test_a_fit_keeps_to_its_work_and_its_memory(monkeypatch):
    lp = pda.LinearProgram([0, 0], [[1, -1], [-1, 1]], 1, INF)
    assert fitted_proofs(lp)[0]
    assert not fitted_proofs(lp, work=1000)[0]
    monkeypatch.setattr(ray_fit, "MOST_ENTRIES", 5)
    assert not fitted_proofs(lp)[0]


def test_a_badly_conditioned_lp_and_its_dual(data):
    lp = pda.read_model(data / "lp" / "infeasible" / "klein1.mps.gz")
    assert_farkas(lp, pda.solve_lp(lp, max_iter=600_000).ray)
    dual = pda.LinearProgram(lp.row_lower, lp.A.T, -INF, 1, maximize=True)
    assert_descent(dual, pda.solve_lp(dual, max_iter=600_000).ray)

    x = np.random.default_rng(0).integers(0, 10_000, lp.shape[1])  # the data are whole, so A x is exact
    assert not fitted_proofs(lp.replace(row_lower=lp.A @ x))[0]

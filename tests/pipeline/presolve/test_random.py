"""Postsolve, rays and warm starts on seeded LPs where the reductions act together."""

import numpy as np
import pytest

from pydualavg.pipeline.presolve.presolver import PresolveOptions
from tests.pipeline.presolve import judge, planted
from tests.pipeline.presolve.judge import assert_optimal, highs, measure, presolved

BATCHES = [range(start, start + 100) for start in range(0, 300, 100)]


def check_optimum(seed):
    lp, x, y = planted.mixed(seed)
    optimum = lp.c @ x + lp.offset
    presolver = presolved(lp)
    assert presolver.farkas is None
    assert presolver.direction is None
    assert_optimal(lp, *presolver.restore(*highs(presolver.reduced())), optimum)
    for start in ((x, y), highs(lp)):
        assert_optimal(presolver.reduced(), *presolver.forward(*start), optimum)


def check_inexact(seed):
    lp, x, y = planted.mixed(seed)
    presolver, rng = presolved(lp), np.random.default_rng(seed)
    near = (v + rng.uniform(-1e-6, 1e-6, len(v)) for v in presolver.forward(x, y))
    assert_optimal(lp, *presolver.restore(*near), lp.c @ x + lp.offset, tol=2e-3)


def check_rescaled(seed):
    lp, x, y = planted.mixed(seed)
    scaled, *start = planted.rescaled(lp, x, y, seed, digits=6)
    presolver = presolved(scaled)
    assert presolver.farkas is None
    assert presolver.direction is None
    _, columns, rows = planted.rescaled(lp, np.ones(len(x)), np.ones(len(y)), seed, digits=6)
    x_back, y_back = presolver.restore(*presolver.forward(*start))
    x_back = np.clip(x_back / columns, lp.lower, lp.upper)
    assert_optimal(lp, x_back, y_back / rows, lp.c @ x + lp.offset, tol=1e-7)


def check_rays(seed):
    """Returns the kinds of ray that were met."""
    lp = planted.spoiled(seed)
    presolver = presolved(lp)
    farkas, direction = judge.find_farkas(presolver.reduced()), judge.find_descent(presolver.reduced())
    rays = {
        "found farkas": presolver.farkas,
        "found direction": presolver.direction,
        "restored farkas": None if farkas is None else presolver.restore_farkas(farkas),
        "restored direction": None if direction is None else presolver.restore_direction(direction),
    }
    met = {kind for kind, ray in rays.items() if ray is not None}
    for kind in met:
        (judge.assert_farkas if "farkas" in kind else judge.assert_descent)(lp, rays[kind])
    if farkas is None and direction is None:
        assert not met
        primal, dual, *violations = measure(lp, *presolver.restore(*highs(presolver.reduced())))
        assert (dual, *violations) == pytest.approx((primal, 0, 0), abs=1e-8)
    return met


@pytest.mark.parametrize("seeds", BATCHES, ids=str)
@pytest.mark.parametrize("check", [check_optimum, check_inexact, check_rescaled])
def test_optimal_pairs_map_both_ways(check, seeds):
    for seed in seeds:
        check(seed)


@pytest.mark.parametrize("seeds", BATCHES[:2], ids=str)
def test_rays_hold_on_the_original(seeds):
    assert len(set().union(*map(check_rays, seeds))) == 4


def test_substitutions_drawn_as_a_sample(monkeypatch):
    monkeypatch.setattr("pydualavg.pipeline.presolve.presolver.OPTIONS", PresolveOptions(sampled_size=0))
    for seed in BATCHES[0]:
        check_optimum(seed)

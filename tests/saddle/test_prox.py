"""The weighted projections, against a naive twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pydualavg import Ball, Box, L1Ball, Product, Simplex
from pydualavg.saddle._prox import Projection
from pydualavg.saddle.blocks import Blocks

DOMAINS = [
    Simplex(9),
    Ball(9, 0.5, 1),
    Ball(9, 50),
    L1Ball(9, 0.5, -1),
    L1Ball(9, 50),
    Product(Simplex(3), Box(-0.1, np.inf, 2), L1Ball(2, 0.1), Ball(2, 0.1)),
]


def nearest(domain, z, steps):
    """The projection with weights 1 / steps, by bisection on its multiplier."""
    if isinstance(domain, Product):
        ends = np.cumsum([part.dim for part in domain.domains])[:-1]
        return np.concatenate(list(map(nearest, domain.domains, np.split(z, ends), np.split(steps, ends))))
    if isinstance(domain, Box):
        return z.clip(domain.lower, domain.upper)
    center, radius = getattr(domain, "center", 0), getattr(domain, "radius", 1)
    low, high, z = (-1e8 if isinstance(domain, Simplex) else 0), 1e8, z - center
    for _ in range(100):
        level = (low + high) / 2
        if isinstance(domain, Ball):
            point = z / (1 + level * steps)
        elif isinstance(domain, L1Ball):
            point = np.sign(z) * np.maximum(abs(z) - level * steps, 0)
        else:
            point = np.maximum(z - level * steps, 0)
        outside = np.linalg.norm(point, 2 if isinstance(domain, Ball) else 1) > radius
        low, high = (level, high) if outside else (low, level)
    return center + point


@pytest.mark.parametrize(
    "domain", [*DOMAINS, Simplex(1), Simplex(4099), L1Ball(3, 0, 2), Ball(3, 0, 2)], ids=repr
)
@pytest.mark.parametrize("size", [1e-3, 1, 100])
def test_the_prox_of_blocks(domain, size):
    rng = np.random.default_rng(0)
    (z, cost), steps = size * rng.normal(size=(2, domain.dim)), 10 ** rng.uniform(-2, 1, domain.dim)
    expected = nearest(domain, z - steps * cost, steps)
    assert_allclose(Blocks.on(domain, cost).prox(z, steps), expected, atol=1e-5 if size > 1 else 1e-7)


@pytest.mark.parametrize(("shape", "domain"), [("simplex", Simplex(30)), ("l1_ball", L1Ball(30, 1))])
def test_the_last_projection_does_not_change_the_next(shape, domain):
    """Each starts from the multiplier of the last, which may lie far on either side."""
    rng, project = np.random.default_rng(0), Projection([(shape, 30, 1.0)], np.zeros(30), np.zeros(30))
    for shift in (0, 300, 0, -300, -300, 0.01):
        z, steps = shift + rng.normal(size=30), rng.uniform(0.1, 2, 30)
        assert_allclose(project(z, steps), nearest(domain, z, steps), atol=1e-10)

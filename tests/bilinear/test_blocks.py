"""The dense products and the projections of `Blocks`, against naive twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pydualavg import Ball, Box, L1Ball, Product, Simplex
from pydualavg.bilinear._sweep import Sweep
from pydualavg.bilinear.operators import DenseOperator
from pydualavg.bilinear.regions import Region


def nearest(domain, z, steps):
    """The projection with weights 1 / steps, by bisection on its multiplier."""
    if isinstance(domain, Product):
        ends = np.cumsum([part.dim for part in domain.domains])[:-1]
        return np.concatenate(list(map(nearest, domain.domains, np.split(z, ends), np.split(steps, ends))))
    if isinstance(domain, Box):
        return z.clip(domain.lower, domain.upper)
    center, radius = getattr(domain, "center", 0), getattr(domain, "radius", 1)
    low, high, z = (-1e4 if isinstance(domain, Simplex) else 0), 1e4, z - center
    for _ in range(80):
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


def sweep_of(A, X, Y, shift=0.0, scale=1.0):
    operator = DenseOperator(A, shift, scale)
    x = Region(X).side(operator.backward, operator.column_order, -1)
    return Sweep(x, Region(Y).side(operator.forward, operator.row_order, 1), 1)


@pytest.mark.parametrize("shape", [(1, 1), (7, 33), (517, 70)])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("order", "CF")
def test_dense_products(shape, dtype, order):
    rng = np.random.default_rng(0)
    A = np.array(rng.normal(size=shape), dtype, order=order)
    K, sweep = (A.astype(float) - 0.5) * -4, sweep_of(A, Simplex(shape[1]), Simplex(shape[0]), 0.5, -4)
    x, y = sweep.x, sweep.y
    for side in (x, y):
        side["point"][:] = side["lead"][:] = rng.normal(size=side.size) * (rng.random(side.size) < 0.7)
        side["weight"][:] = rng.uniform(1, 2, side.size)
    sweep.measure()
    assert_allclose([*y["image"], *x["image"]], [*K @ x["point"], *y["point"] @ K], atol=1e-12)
    sweep.multiply_into(y)
    assert_allclose(y["lead"], K @ x["point"], atol=1e-4)
    scale = np.sqrt(y["weight"] / (abs(K) * x["weight"]).max(axis=1))
    sweep.equilibrate()
    sweep.set_densities()
    assert_allclose(y["scale"], scale, rtol=1e-5)
    assert_allclose(x["density"], y["scale"] @ abs(K), rtol=1e-5)


@pytest.mark.parametrize("shape", [(2, 2), (19, 40), (1100, 70)])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("order", "CF")
def test_products_of_a_block(shape, dtype, order):
    rng = np.random.default_rng(0)
    A = np.array(rng.normal(size=shape), dtype, order=order)
    rows, columns = (np.sort(rng.permutation(n)[: n // 2]).astype(np.int32) for n in shape)
    K = (A[np.ix_(rows, columns)] - 0.5) * -4
    block = DenseOperator(A, 0.5, -4).forward.block(rows, columns)
    sweep = sweep_of(block, Simplex(len(columns)), Simplex(len(rows)))
    for side, other, matrix in ((sweep.y, sweep.x, K), (sweep.x, sweep.y, K.T)):
        other["lead"][:] = rng.normal(size=other.size) * (rng.random(other.size) < 0.7)
        sweep.multiply_into(side)
        assert_allclose(side["lead"], matrix @ other["lead"], atol=1e-3)


@pytest.mark.parametrize(
    "domain",
    [
        Simplex(9),
        Ball(9, 0.5, 1),
        Ball(9, 50),
        L1Ball(9, 0.5, -1),
        L1Ball(9, 50),
        Product(Simplex(3), Box(-0.1, np.inf, 2), L1Ball(2, 0.1), Ball(2, 0.1)),
    ],
    ids=repr,
)
def test_steps_follow_halperns_iteration(domain):
    rng = np.random.default_rng(0)
    K = rng.normal(size=(9, 9))
    sweep = sweep_of(K, domain, domain)
    for side in (sweep.x, sweep.y):
        side["cost"][:], side["step"][:] = rng.normal(size=9), rng.uniform(0.01, 0.2, 9)
        side["point"][:] = domain.project(rng.normal(size=9))
    c, d = sweep.x["cost"], sweep.y["cost"]
    t, s = sweep.x["step"].astype(float) / 2, sweep.y["step"].astype(float) * 2
    z = anchor = np.array([sweep.x["point"], sweep.y["point"]])
    for k in range(6):
        x = nearest(domain, z[0] - t * (c - z[1] @ K), t)
        y = nearest(domain, z[1] - s * (d + K @ (2 * x - z[0])), s)
        z = ((k + 1) * (2 * np.array([x, y]) - z) + anchor) / (k + 2)
    sweep.measure()
    sweep.set_units(0.25, 0.5)
    sweep.start()
    sweep.advance(6)
    sweep.settle()
    assert_allclose([sweep.x["point"], sweep.y["point"]], [x, y], atol=1e-5)

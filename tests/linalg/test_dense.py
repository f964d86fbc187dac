"""The kernels' products with a dense matrix, against naive twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pydualavg import Orthant
from pydualavg.linalg.matrix import DenseMatrix
from pydualavg.linalg.operator import DenseOperator
from tests.engine.samples import Case, on_domains

pytestmark = [
    pytest.mark.parametrize("dtype", [np.float32, np.float64]),
    pytest.mark.parametrize("order", "CF"),
]


def case_of(A):
    """On orthants, half of the point is 0."""
    return Case(on_domains(A, Orthant(A.shape[1]), Orthant(A.shape[0])))


@pytest.mark.parametrize("shape", [(1, 1), (7, 33), (517, 70)])
def test_dense_products(shape, dtype, order):
    A = np.array(np.random.default_rng(0).normal(size=shape), dtype, order=order)
    K, case = (A.astype(float) - 0.5) * -4, case_of(DenseMatrix(A, 0.5, -4))
    (x, y), (p, q) = case.start, case.weights()
    assert_allclose(np.concatenate(case.images()), [*y @ K, *K @ x], atol=1e-12)
    assert_allclose(case.sweep.multiply(case.sweep.y, x), K @ x, atol=1e-4)
    scale = np.sqrt(q / (abs(K) * p).max(axis=1))
    case.sweep.equilibrate()
    case.sweep.set_densities()
    assert_allclose(case.weights()[1], scale, rtol=1e-5)
    assert_allclose(case.densities()[0], scale @ abs(K), rtol=1e-5)


@pytest.mark.parametrize("shape", [(2, 2), (19, 40), (1100, 70)])
def test_products_of_a_block(shape, dtype, order):
    rng = np.random.default_rng(0)
    A = np.array(rng.normal(size=shape), dtype, order=order)
    rows, columns = (np.sort(rng.permutation(n)[: n // 2]).astype(np.int32) for n in shape)
    K = (A[np.ix_(rows, columns)] - 0.5) * -4
    case = case_of(DenseMatrix(DenseOperator(A, 0.5, -4).forward.block(rows, columns)))
    sweep, (x, y) = case.sweep, case.start
    assert_allclose(sweep.multiply(sweep.y, x), K @ x, atol=1e-3)
    assert_allclose(sweep.multiply(sweep.x, y), y @ K, atol=1e-3)

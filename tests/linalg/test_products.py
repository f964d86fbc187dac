"""The products that judge an answer, against NumPy's."""

import math

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from pydualavg.linalg._products import dot
from pydualavg.linalg.matrix import DenseMatrix, SparseMatrix

FORMS = {
    "sparse": lambda A: SparseMatrix(sp.csr_array(A)),
    "rows": DenseMatrix,
    "columns, shifted and scaled": lambda A: DenseMatrix(np.asfortranarray(3 - A / 4), 3, -4),
    "single": lambda A: DenseMatrix(A.astype(np.float32)),
}


def matrix(shape):
    """Every form holds these entries exactly."""
    rng = np.random.default_rng(shape)
    return rng.integers(-999, 1000, shape) / 64 * (rng.random(shape) < 0.4)


@pytest.mark.parametrize("size", [0, 1, 4099])
def test_dot(size):
    a, b = np.random.default_rng(size).normal(size=(2, size))
    assert dot(a, b) == pytest.approx(math.fsum(a * b), abs=1e-12)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("shape", [(1, 1), (7, 33), (130, 3)])
@pytest.mark.parametrize("transposed", [False, True])
def test_a_product_and_the_sizes_of_its_terms(form, shape, transposed):
    A, rng = matrix(shape), np.random.default_rng(0)
    K = A.T if transposed else A
    vector = rng.normal(size=K.shape[1]) * (rng.random(K.shape[1]) < 0.7)
    assert_allclose(
        FORMS[form](A).multiply(vector, transposed), [K @ vector, abs(K) @ abs(vector)], atol=1e-11
    )


@pytest.mark.parametrize("form", FORMS)
def test_the_variation_under_two_mixtures(form):
    A, rng = matrix((400, 300)), np.random.default_rng(0)
    y, x = (rng.random(size) * (rng.random(size) < 0.7) for size in A.shape)
    x, y = x / x.sum(), y / y.sum()
    used, value = A[np.ix_(y > 0, x > 0)], y @ A @ x
    assert_allclose(FORMS[form](A).variation(x, y, value), [used.min(), used.max(), y @ abs(A - value) @ x])

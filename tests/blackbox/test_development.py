"""Section 7.1."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import pydualavg as pda

rng = np.random.default_rng(0)
A, PRICES, STANDARDS = rng.random((5, 12)) ** 3, 0.5 + rng.random(12), 0.5 + rng.random(5)
BEST = -linprog(-np.eye(13)[12], np.c_[-A, STANDARDS], np.zeros(5), [[*PRICES, 0]], [1]).fun


@pytest.mark.parametrize("matrix", [A, sp.csc_array(A)])
def test_answer_is_feasible_and_brackets_the_optimum(matrix):
    result = pda.balanced_development(matrix, PRICES, STANDARDS, tol=2e-3)
    assert result.status == "optimal"
    assert result.x.min() >= 0
    assert [result.x @ PRICES, result.y @ STANDARDS] == pytest.approx([1, 1])
    assert result.objective == pytest.approx((A @ result.x / STANDARDS).min())
    assert result.bound == pytest.approx((result.y @ A / PRICES).max())
    assert result.objective - 1e-12 <= BEST <= result.bound + 1e-12
    assert_allclose(
        pda.balanced_development(A, PRICES, STANDARDS, start=result, max_iter=0).y, result.y, atol=0.01
    )


def test_7_7_and_7_8():
    investments, mu, L, seen = 0.5 + rng.random(100), 0.05, (A / PRICES / STANDARDS[:, None]).max(), []
    method = pda.Schedule(lambda k, g, y: (investments[k], mu * (k + 1)))
    pda.balanced_development(
        A, PRICES, STANDARDS, method=method, tol=0, max_iter=100, every=1, callback=seen.append
    )
    y, bought, values, noise = np.full(5, 0.2), np.zeros(12), 0, 0
    for k, (weight, now) in enumerate(zip(investments, seen, strict=True)):
        utility, S = y / STANDARDS @ A / PRICES, investments[: k + 1].sum()
        bought[utility.argmax()] += weight / PRICES[utility.argmax()]
        values, noise = values + weight * utility.max(), noise + weight**2 / (mu * max(k, 1))
        y = np.exp(-A @ bought / (mu * (k + 1) * STANDARDS))
        y /= y.sum()
        right_side = (mu * (k + 1) * np.log(5) + L**2 * noise / 2) / S
        assert_allclose(now.x, bought / S, atol=1e-12)
        assert values / S - BEST <= right_side
        assert BEST - right_side <= now.objective <= BEST


def test_bad_input_is_named():
    with pytest.raises(ValueError, match=r"prices\[1\] must be positive"):
        pda.balanced_development([[1, 1]], [1, 0], [1])
    with pytest.raises(ValueError, match=r"standards\[0\] must be positive"):
        pda.balanced_development([[1, 1]], [1, 1], [-1])
    with pytest.raises(ValueError, match=r"A\[0, 1\] is nan"):
        pda.balanced_development([[1, np.nan]], [1, 1], [1])

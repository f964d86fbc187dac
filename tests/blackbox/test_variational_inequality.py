"""Section 5."""

import numpy as np
import pytest

import pydualavg as pda
from tests.transcription import beta_hats

rng = np.random.default_rng(0)
M = np.triu(rng.normal(size=(4, 4)), 1)
M, SOLUTION = M - M.T, rng.normal(size=4) / 3


def rotation(x):
    return M @ (x - SOLUTION)


def merit(x, D):
    """(5.3) about the origin. For a skew M, ⟨V(y), x − y⟩ is linear in y."""
    return x @ -M @ SOLUTION + np.sqrt(2 * D) * np.linalg.norm(rotation(x))


def test_lemmas_4_and_5():
    D, gamma, hats, seen = SOLUTION @ SOLUTION, 2, beta_hats(100), []
    L = np.linalg.norm(M, 2) * (3 + np.linalg.norm(SOLUTION))
    result = pda.solve_vi(
        rotation,
        pda.Ball(4, 3),
        D=D,
        method=pda.SDA(gamma),
        tol=0,
        max_iter=100,
        every=1,
        callback=seen.append,
    )
    assert merit(SOLUTION, D) == pytest.approx(0, abs=1e-15)
    for now, gap in zip(seen, result.history["gap"], strict=True):
        rate = hats[now.iteration] / now.iteration * (gamma * D + L**2 / (2 * gamma))  # (5.5)
        assert 0 < merit(now.x, D) <= gap + 1e-12 <= rate
    assert result.objective is None
    assert result.error >= result.gap / (1 + merit(np.zeros(4), D))


def test_a_complementarity_problem():
    result = pda.solve_vi(lambda x: [2 * x[0] + x[1] - 2, 1 - x[0] / 2 + x[1]], pda.Orthant(2), tol=1e-2)
    assert result.status == "optimal"
    assert result.x == pytest.approx([1, 0], abs=0.02)


@pytest.mark.filterwarnings("ignore:overflow")
def test_an_overflow_ends_the_run():
    result = pda.solve_vi(lambda x: x**3 - 1, [3.0], method=pda.SDA(1e-3))
    assert result.status == "numerical_error"
    assert np.isfinite(result.x).all()


def test_a_wrong_shape_is_named():
    with pytest.raises(ValueError, match=r"operator's value must have shape \(4,\)"):
        pda.solve_vi(lambda x: x[:2], np.ones(4))

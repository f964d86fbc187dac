"""Section 6."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pydualavg as pda
from tests.transcription import beta_hats

SEGMENT = pda.Box(0, 1, 1)


def miss(x, rng):
    """|x − ξ| for a uniform ξ. Its mean exceeds the least by (x − 1/2)²."""
    offset = x[0] - rng.random()
    return abs(offset), [np.sign(offset)]


def test_theorem_7_holds_in_the_mean_and_the_gap_with_confidence():
    run = {"D": 1 / 8, "L": 1, "confidence": 0.9, "method": "sda"}
    results = [pda.minimize_stochastic(miss, SEGMENT, 100, seed=seed, **run) for seed in range(40)]
    excess, first = np.array([(result.x[0] - 0.5) ** 2 for result in results]), results[0]
    assert (first.status, first.objective, first.method) == ("completed", None, pda.SDA(2))
    assert first.expected_gap == pytest.approx(beta_hats(100)[100] / 100 * (2 / 8 + 1 / 4))
    assert excess.mean() <= first.expected_gap < first.gap < 1
    assert (excess <= first.gap).all()


def test_seeds_reproduce_and_runs_tighten_the_gap():
    run = {"seed": 3, "L": 1, "confidence": 0.99, "method": "sda"}
    one, four = (pda.minimize_stochastic(miss, SEGMENT, 200, runs=runs, **run) for runs in (1, 4))
    assert (four.iterations, four.calls) == (200, 800)
    assert four.gap < one.gap
    assert four.x != one.x
    assert_array_equal(pda.minimize_stochastic(miss, SEGMENT, 200, runs=4, every=7, **run).x, four.x)


def test_a_first_zero_sample_does_not_end_the_run():
    samples = iter([0.0] + [0.7] * 999)

    def oracle(x, rng):
        offset = x - next(samples)
        return abs(offset[0]), np.sign(offset)

    result = pda.minimize_stochastic(oracle, SEGMENT, 1000)
    assert (result.iterations, result.expected_gap) == (1000, np.inf)
    assert result.x == pytest.approx(0.7, abs=0.03)


def test_nothing_is_proven_from_a_false_or_missing_L():
    result = pda.minimize_stochastic(miss, SEGMENT, 10, L=0.5, confidence=0.9)
    assert result.expected_gap == result.gap == np.inf
    assert "exceeds L" in result.message
    with pytest.warns(pda.DualAvgWarning, match="without L"):
        pda.minimize_stochastic(miss, SEGMENT, 10, confidence=0.9)


def test_a_non_finite_sample_ends_the_run():
    result = pda.minimize_stochastic(lambda x, rng: (0, [np.nan]), SEGMENT, 10)
    assert (result.status, result.message[:7]) == ("numerical_error", "call 1 ")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"method": "wda"}, "biases"),
        ({"method": pda.Subgradient(1, normalize=True)}, "biases"),
        ({"confidence": 1}, "confidence"),
        ({"runs": 0}, "runs"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        pda.minimize_stochastic(miss, SEGMENT, 10, **arguments)

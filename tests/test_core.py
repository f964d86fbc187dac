"""The loop and the step rules against a transcription of the paper."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pydualavg as pda
from tests.domains.samples import KINDS, sample_domain
from tests.transcription import beta_hats, dual_averages, naive_prox

STEPS = 150


def sample_oracle(n, seed=0):
    rng = np.random.default_rng(seed)
    A, b = rng.normal(size=(4 * n, n)), rng.normal(size=4 * n)
    return lambda x: ((A @ x + b).max(), A[(A @ x + b).argmax()])


def path(oracle, domain, method, steps=STEPS):
    process = pda.DualAveraging(domain, method)
    for _ in range(steps):
        process.step(oracle(process.x)[1])
    return process.x, process.average


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("parameter", [{"gamma": 1.7}, {"rho": 0.6}])
def test_iterates_match_the_transcription(kind, parameter):
    domain, oracle = sample_domain(kind, 11), sample_oracle(11)
    method = (pda.SDA if "gamma" in parameter else pda.WDA)(**parameter)
    expected = dual_averages(oracle, domain, STEPS, **parameter)
    assert_allclose(path(oracle, domain, method), expected, rtol=0, atol=1e-10)
    result = pda.minimize(oracle, domain, method=method, tol=0, max_iter=STEPS)
    assert_allclose(result.x, expected[1], rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("rule", "right"),
    [
        (lambda k, hats: (1, hats[k + 1]), True),
        (lambda k, hats: (1, hats[k]), False),
        (lambda k, hats: (1, np.sqrt(2 * k + 1)), False),
        (lambda k, hats: (1 + 1e-6 * k, hats[k + 1]), False),
    ],
)
def test_a_wrong_beta_or_lambda_fails_that_test(rule, right):
    domain, oracle, hats = pda.Reals(5), sample_oracle(5), beta_hats(STEPS)
    found = path(oracle, domain, pda.Schedule(lambda k, g, x: rule(k, hats)))
    assert np.allclose(found, dual_averages(oracle, domain, STEPS, gamma=1), rtol=0, atol=1e-10) == right


@pytest.mark.parametrize(
    ("method", "rule"),
    [
        (pda.Power(1, 1.5, 2), lambda k, g, x: (k + 1, 2 * (k + 2) ** 1.5)),
        (pda.MirrorDescent(3), lambda k, g, x: ((k + 1) ** -0.5, 3)),
    ],
)
def test_section_8_rules(method, rule):
    domain, oracle = pda.Simplex(5), sample_oracle(5)
    assert_allclose(path(oracle, domain, method), path(oracle, domain, pda.Schedule(rule)), atol=1e-12)


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("step", [0.1, lambda k: 1 / (k + 1)])
def test_subgradient_baselines(step, normalize):
    domain, oracle = pda.Box(-0.2, 0.3, n=5), sample_oracle(5)
    x = domain.x0
    for k in range(STEPS):
        g = oracle(x)[1]
        length = (step(k) if callable(step) else step) / (np.linalg.norm(g) if normalize else 1)
        x = naive_prox(domain, x - length * g, 1)
    assert_allclose(path(oracle, domain, pda.Subgradient(step, normalize))[0], x, atol=1e-12)


def test_residual_is_the_reflected_halpern_iteration():
    z = z0 = np.array([3.0, -1.0, 0.2])
    process = pda.DualAveraging(pda.Reals(3, x0=z0), pda.Residual())
    for k in range(30):
        image, w = np.clip(z / 2, -0.4, 0.4), (k + 1) / (k + 2)
        found = process.step(z - image)
        z = w * (2 * image - z) + (1 - w) * z0
        assert_allclose(found, z, atol=1e-13)
        assert_allclose(found, z0 - 2 * process.s / (k + 2), atol=1e-13)


def test_a_failing_projection_leaves_the_state_whole():
    class Flaky(pda.Domain):
        dim, x0, fail = 2, np.zeros(2), False

        def project(self, x):
            if self.fail:
                raise KeyboardInterrupt
            return np.clip(x, -1, 1)

    domain = Flaky()
    flaky, steady = pda.DualAveraging(domain), pda.DualAveraging(Flaky())
    domain.fail = True
    with pytest.raises(KeyboardInterrupt):
        flaky.step([1, 2])
    domain.fail = False
    steady.step([1, 2])
    assert_array_equal(flaky.step([3, -1]), steady.step([3, -1]))

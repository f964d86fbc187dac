"""The paper's claims on minimisation, at every step of seeded random instances."""

import numpy as np
import pytest
from scipy.optimize import linprog

import pydualavg as pda
from tests.domains.samples import KINDS, sample_domain
from tests.transcription import beta_hats

STEPS = 60
each_kind = pytest.mark.parametrize("kind", KINDS)


def planted(domain, seed=0):
    """A polyhedral f whose least value is 0, at a point of the domain; that point; and L."""
    rng = np.random.default_rng(seed)
    solution, half = domain.prox(rng.normal(size=domain.dim), 2), rng.normal(size=(9, domain.dim))
    A = np.vstack([half, -half * rng.random((9, 1))])
    return pda.MaxAffine(A, -A @ solution), solution, max(map(domain.dual_norm, A))


def run(oracle, domain, method):
    """After each step: the process, and the sum of λ²‖g‖²/(2σβ) in (2.15)."""
    process, noise = pda.DualAveraging(domain, method), 0
    for _ in range(STEPS):
        (f, g), weight, beta = oracle(process.x), process.weight_sum, process.beta
        process.step(g, f)
        length = (process.weight_sum - weight) * domain.dual_norm(g)
        noise += length**2 / (2 * domain.sigma * (beta or process.beta))
        yield process, noise


def test_lemma_3():
    process = pda.DualAveraging([0], pda.SDA(1))
    for k in range(1, 2000):
        process.step([1])
        assert np.sqrt(2 * k - 1) <= process.beta <= 1 / (1 + np.sqrt(3)) + np.sqrt(2 * k - 1) + 1e-15


@each_kind
def test_theorem_1(kind):
    domain, rng = sample_domain(kind), np.random.default_rng(5)
    oracle, solution, _ = planted(domain)
    erratic = pda.Schedule(lambda k, g, x: (0.1 + 3 * rng.random(), 2 + k + rng.random()))
    D = domain.d(solution)
    for process, noise in run(oracle, domain, erratic):
        S, beta = process.weight_sum, process.beta
        assert (
            -1e-9 <= process.gap(D) <= process.upper_gap(D) + 1e-9 <= (beta * D + noise) / S + 2e-9
        )  # (2.15)
        assert domain.sigma * domain.norm(process.x - solution) ** 2 / 2 <= D + noise / beta  # (2.16)
        assert process.bound(D) <= 1e-9
        assert oracle(process.average)[0] <= process.gap(D) + 1e-9  # (3.2)


def test_theorem_1_at_an_interior_solution():
    domain = sample_domain("reals")
    oracle, solution, _ = planted(domain)
    D = (domain.norm(solution - domain.x0) + 0.7) ** 2 / 2
    for process, noise in run(oracle, domain, pda.Power(0.5, 1, 2)):
        assert domain.dual_norm(process.s) <= (process.beta * D + noise) / 0.7  # (2.17)


@each_kind
def test_theorem_2(kind):
    domain, gamma, hats = sample_domain(kind), 1.3, beta_hats(STEPS)
    oracle, solution, L = planted(domain)
    D, sigma = domain.d(solution), domain.sigma
    for k, (process, _) in enumerate(run(oracle, domain, pda.SDA(gamma))):
        constant = gamma * D + L**2 / (2 * sigma * gamma)
        assert process.weight_sum == k + 1
        assert process.gap(D) <= hats[k + 1] / (k + 1) * constant
        assert domain.norm(process.x - solution) ** 2 <= 2 * D / sigma + (L / sigma / gamma) ** 2
        assert oracle(process.average)[0] <= (0.5 + np.sqrt(2 * k + 1)) / (k + 1) * constant  # (3.3)


@each_kind
def test_theorem_3(kind):
    domain, rho, hats = sample_domain(kind), 0.8, beta_hats(STEPS)
    oracle, solution, L = planted(domain)
    D, sigma = domain.d(solution), domain.sigma
    for k, (process, _) in enumerate(run(oracle, domain, pda.WDA(rho))):
        constant = (D / rho + rho / 2) / np.sqrt(sigma)
        assert process.weight_sum >= (k + 1) / L - 1e-12
        assert process.gap(D) * process.weight_sum <= hats[k + 1] * constant + 1e-9
        assert domain.norm(process.x - solution) ** 2 <= (2 * D + rho**2) / sigma
        assert oracle(process.average)[0] <= (0.5 + np.sqrt(2 * k + 1)) / (k + 1) * L * constant  # (3.5)


@pytest.mark.parametrize("method", ["sda", "wda"])
def test_theorem_4(method):
    domain = pda.Orthant(6)
    oracle, solution, _ = planted(domain)
    D = 2 * domain.d(solution)
    for k in range(1, 30):
        result = pda.minimize(oracle, domain, D=D, method=method, tol=0, max_iter=k)
        conjugate = linprog(-oracle.b, A_eq=np.vstack([oracle.A.T, np.ones(18)]), b_eq=[*result.y, 1]).fun
        assert (
            -1e-9
            <= result.objective + conjugate + domain.support(-result.y, D)
            <= result.history["delta"][-1] + 1e-9
        )


@pytest.mark.parametrize("method", ["sda", "wda"])
def test_theorem_5(method):
    domain = sample_domain("box")
    oracle, _, _ = planted(domain)
    for k in range(1, STEPS):
        result = pda.minimax((oracle.A, oracle.b), domain, method=method, tol=0, max_iter=k)
        slope = result.y @ oracle.A
        dual_value = result.y @ oracle.b + np.minimum(slope * domain.lower, slope * domain.upper).sum()
        assert result.y.min() >= 0
        assert result.y.sum() == pytest.approx(1)
        assert 0 <= result.objective - dual_value <= result.history["delta"][-1] + 1e-12
        assert result.bound == pytest.approx(dual_value)
        if method == "sda":
            assert result.y * k == pytest.approx((result.y * k).round())  # the frequencies of (3.17)


def test_7_13():
    rng, domain, gamma, hats = np.random.default_rng(0), pda.Box(-1, 2, 4), 0.9, beta_hats(200)
    targets = rng.normal(size=(200, 4)) + np.linspace(-1, 2, 200)[:, None]
    process, expenses = pda.DualAveraging(domain, pda.SDA(gamma)), 0
    for N, target in enumerate(targets):
        expenses += np.abs(process.x - target).sum()
        process.step(np.sign(process.x - target))
        plan = domain.project(np.median(targets[: N + 1], axis=0))
        regret = (expenses - np.abs(plan - targets[: N + 1]).sum()) / (N + 1)
        assert regret <= process.gap() + 1e-12
        assert regret <= hats[N + 1] / (N + 1) * (gamma * domain.d(plan) + 4 / (2 * gamma))

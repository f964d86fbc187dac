"""`Bundle` as a user meets it. Optima come from formulas or from SciPy."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import pydualavg as pda
from bench import oracle_problems as problems
from pydualavg.blackbox.bundle import cuts
from pydualavg.blackbox.bundle.options import MemoryOptions
from tests.domains.samples import KINDS, sample_domain

SQUARE = pda.Box(-10, 10, x0=[5, 5])


def distance(x):
    return np.abs(x - [1, -2]).sum(), np.sign(x - [1, -2])


def assert_solves(problem, calls):
    result = pda.minimize(problem.oracle, problem.domain, max_iter=calls)
    assert result.status == "optimal"
    assert result.objective == problem.oracle(result.x)[0]
    assert result.objective - result.bound <= 1e-6 * (1 + abs(result.objective))
    if problem.optimum is not None:
        assert result.bound <= problem.optimum + 1e-11 * (1 + abs(problem.optimum))
    return result


@pytest.mark.parametrize("make", problems.MINIMA)
def test_certifies_six_digits_in_a_thousand_calls(make):
    assert_solves(make(seed=1), 1000)


@pytest.mark.parametrize(
    "make", [problems.maxquad, problems.hilbert, problems.max_affine, problems.max_on_ball]
)
def test_scale_and_a_far_start_cost_little(make):
    problem = make()
    solution = assert_solves(problem, 1000).x
    for variant in (
        *(problems.scaled(problem, f) for f in (1e3, 1e-3)),
        problems.from_afar(problem, solution),
    ):
        assert_solves(variant, 1000)


DOMAINS = {kind: sample_domain(kind, 12) for kind in KINDS}
DOMAINS["curved"] = pda.Constrained(pda.Reals(12), F=lambda x: (x @ x - 0.04, 2 * x))
DOMAINS["nested"] = pda.Product(
    pda.Ball(4, 0.1), pda.Constrained(pda.Box(-1, 1, 8), F=lambda x: (x.max() - 0.1, np.eye(8)[x.argmax()]))
)


@pytest.mark.parametrize("kind", DOMAINS)
def test_every_domain_with_the_minimax_multipliers_as_witness(kind):
    domain, (A, b) = DOMAINS[kind], problems.gaussian(0, 60, 12)
    result = pda.minimax(lambda x: (A @ x + b, A), domain, max_iter=200)
    assert result.status == "optimal"
    assert_allclose(domain.project(result.x), result.x, atol=1e-6)
    assert result.y.min() >= 0
    assert result.y.sum() == pytest.approx(1)
    lowest = result.y @ (A @ domain.x0 + b) - domain.support(-result.y @ A, result.D)
    assert (A @ result.x + b).max() - lowest <= 1.01e-6 * (1 + abs(result.objective))


def test_multipliers_of_constraints():
    c = np.array([1.0, 2, 3])
    F = lambda x: (x[1] ** 2 - 0.25, [0, 2 * x[1], 0])  # noqa: E731
    domain = pda.Constrained(pda.Box(0, 1, 3), [[1, 1, 1]], [1], [[1, 0, 0]], [0.25], F)
    result = pda.minimize(lambda x: (c @ x, c), domain)
    assert result.status == "optimal"
    assert_allclose(result.x, [0.25, 0.5, 0.25], atol=1e-5)
    found = result.multipliers
    assert_allclose(np.r_[found.eq, found.ub, found.F], [3, -2, -1], atol=1e-4)


@pytest.mark.parametrize("memory", [None, 8])
@pytest.mark.parametrize("wrap", [np.asarray, np.logical_not, lambda z: sp.csr_array(z[None])])
def test_recovered_tags_are_the_mix_that_gives_y(wrap, memory):
    rng = np.random.default_rng(0)
    A, costs = 1.0 * (rng.random((20, 100)) < 0.2), 1 + rng.random(100)

    def lagrangian(u):
        z = costs < u @ A
        return costs @ z + u @ (1 - A @ z), 1 - A @ z, wrap(z)

    result = pda.maximize(
        lagrangian, pda.Orthant(20), method=pda.Bundle(memory), feasibility=1e-9, max_iter=150
    )
    mixed = result.recovered.toarray()[0] if sp.issparse(result.recovered) else result.recovered
    z = 1 - mixed if wrap is np.logical_not else mixed
    assert_allclose(1 - A @ z, result.y, atol=1e-12)
    assert result.method == pda.Bundle(memory or 100)
    if memory is None:
        assert result.status == "optimal"
        assert (A @ z).min() >= 1 - 1e-9
        assert costs @ z == pytest.approx(result.objective, rel=1e-5)


def test_merged_cuts_keep_the_bound_valid():
    problem = problems.max_on_box(m=40, n=20)
    result = pda.minimize(problem.oracle, problem.domain, method=pda.Bundle(2), max_iter=500)
    assert result.bound <= problem.optimum <= result.objective <= result.bound + 0.05


def test_memory_stays_within_its_budget(monkeypatch):
    assert 8 * 10**5 * cuts.default_memory(10**5) <= cuts.MEMORY.budget
    monkeypatch.setattr(cuts, "MEMORY", MemoryOptions(budget=10_000))
    store = cuts.Cuts(2, capacity=100)
    for k in range(50):
        store.add(np.array([1.0, k]), 0, 0, np.ones(125))
    assert len(store.tags) == 11


def test_many_variables():
    target = np.random.default_rng(0).normal(size=10**5)
    result = pda.minimize(lambda x: (np.abs(x - target).sum(), np.sign(x - target)), 0 * target, max_iter=40)
    assert result.objective <= 0.1 * np.abs(target).sum()


@pytest.mark.parametrize("slope", [1e-7, 1e-8])
def test_a_slight_slope_is_followed_to_its_end(slope):
    weights, target = np.array([1, slope]), np.array([0.3, 1 / slope])
    result = pda.minimize(lambda x: (weights @ np.abs(x - target), weights * np.sign(x - target)), [0, 0])
    assert result.status == "optimal"
    assert result.bound <= 0 <= result.objective <= 2e-6


@pytest.mark.parametrize(
    ("oracle", "domain"),
    [
        (lambda x: (x[0], [1]), [0]),
        (lambda x: (1e-12 * x[0], [1e-12]), [0]),
        (lambda x: (abs(x[0] - 1) - x[1], [np.sign(x[0] - 1), -1]), [0, 0]),
        (
            lambda x: (abs(x[0] - x[1]) - 1e-3 * x[1], np.sign(x[0] - x[1]) * np.array([1, -1]) - [0, 1e-3]),
            [1, 0],
        ),
        (lambda x: (-np.log1p(x[0]), -1 / (1 + x)), pda.Orthant(1)),
    ],
)
def test_a_function_unbounded_below_says_so(oracle, domain):
    result = pda.minimize(oracle, domain, max_iter=1000)
    assert result.status == "unbounded"


def test_the_limit_of_precision_says_so():
    problem = problems.maxquad()
    result = pda.minimize(problem.oracle, problem.domain, tol=1e-20, max_iter=3000)
    assert (result.status, "precision" in result.message) == ("stalled", True)
    assert result.bound - 1e-14 <= problem.optimum <= result.bound + 1e-6


def test_tol_zero_takes_the_steps_asked_for():
    result = pda.minimize(distance, SQUARE, tol=0, max_iter=300)
    assert (result.status, result.calls) == ("completed", 300)
    assert result.gap <= 1e-12


@pytest.mark.parametrize(
    "oracle", [lambda x: (-x @ x, -2 * x), lambda x: (x @ x, -2 * x), lambda x: (np.sin(x).sum(), np.cos(x))]
)
def test_answers_that_contradict_convexity(oracle):
    with pytest.warns(pda.DualAvgWarning, match="contradict convexity"):
        result = pda.minimize(oracle, pda.Box(-9, 9, x0=[1, 2]), max_iter=1000)
    assert (result.status, result.bound) == ("stalled", -np.inf)
    assert "convexity" in result.message


def test_single_precision_is_no_contradiction():
    A, b = (array.astype(np.float32) for array in problems.gaussian(0, 50, 10))
    oracle = problems.largest_row(A, b)
    assert pda.minimize(lambda x: oracle(x.astype(np.float32)), np.zeros(10)).status == "optimal"


def test_the_callers_D():
    enough = pda.minimize(distance, [5, 5], D=40)
    assert (enough.status, enough.D) == ("optimal", 40)
    small = pda.minimize(lambda x: (np.exp(-x[0]), -np.exp(-x)), [0], D=1)
    assert (small.status, small.bound) == ("stalled", -np.inf)
    assert "too small" in small.message
    assert small.objective <= 1e-6


def test_every_call_is_counted_and_watching_changes_nothing():
    problem, calls = problems.maxquad(), []
    quiet = pda.minimize(problem.oracle, problem.domain)
    watched = pda.minimize(
        lambda x: calls.append(x) or problem.oracle(x), problem.domain, every=1, callback=id
    )
    assert len(calls) == watched.calls == quiet.calls
    assert_array_equal(pickle.loads(pickle.dumps(watched)).x, quiet.x)


def test_a_limit_returns_the_best_point():
    problem, values = problems.maxquad(), []

    def oracle(x):
        f, g = problem.oracle(x)
        values.append(f)
        return f, g

    result = pda.minimize(oracle, problem.domain, max_iter=20)
    assert (result.status, result.objective) == ("iteration_limit", min(values))


def test_methods_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="memory must be at least 2"):
        pda.Bundle(1)
    with pytest.raises(ValueError, match="Optimistic is for operators"):
        pda.minimize(distance, SQUARE, method="optimistic")
    with pytest.raises(ValueError, match="Bundle is for minimising"):
        pda.solve_vi(lambda x: x, SQUARE, method="bundle")
    with pytest.raises(ValueError, match="Bundle is no step rule"):
        pda.DualAveraging(SQUARE, "bundle")

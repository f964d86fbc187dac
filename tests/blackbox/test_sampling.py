"""`Adaptive` and `LinearModel`, beside naive twins and beside `Bundle`'s certified optimum."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import pydualavg as pda
from pydualavg.blackbox._learner import Learner
from pydualavg.blackbox.sampling import shuffled_pass
from pydualavg.oracles._linear import Samples

LOSSES = {
    "absolute": lambda z, b: np.abs(z - b),
    "quantile": lambda z, b: np.maximum(0.8 * (b - z), 0.2 * (z - b)),
    "squared": lambda z, b: (z - b) ** 2 / 2,
    "hinge": lambda z, b: np.maximum(1 - b * z, 0),
    "logistic": lambda z, b: np.logaddexp(0, -b * z),
}


def samples(loss, m=400, n=12):
    """Only the first four columns matter."""
    rng = np.random.default_rng(0)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.4)
    b = A[:, :4] @ [2, -1, 1, 3] + 0.5 + rng.normal(size=m)
    return A, np.sign(b) if loss in ("hinge", "logistic") else b


def fit(model, steps=20_000, **keywords):
    return pda.minimize_stochastic(
        model, keywords.pop("domain", np.zeros(model.dim)), steps, seed=0, **keywords
    )


@pytest.mark.parametrize("form", [np.asarray, sp.csc_array])
@pytest.mark.parametrize("loss", LOSSES)
def test_value_and_subgradient_match_the_formula(loss, form):
    (A, b), rng = samples(loss), np.random.default_rng(1)
    weights, x = rng.random(400), rng.normal(size=13)

    def value(x):
        penalty = 0.3 * np.abs(x[:12]).sum() + 0.1 * x[:12] @ x[:12]
        return np.average(LOSSES[loss](A @ x[:12] + x[12], b), weights=weights) + penalty

    f, g = pda.LinearModel(form(A), b, loss, quantile=0.8, l1=0.3, l2=0.2, weights=weights, intercept=True)(x)
    assert f == pytest.approx(value(x), rel=1e-12)
    assert_allclose(g, [(value(x + h) - value(x - h)) / 2e-7 for h in 1e-7 * np.eye(13)], atol=1e-6)


def test_logistic_loss_at_huge_margins():
    model = pda.LinearModel([[1]], [1], "logistic")
    assert (model([1000]), model([-1000])) == ((0, [0]), (1000, [-1]))


@pytest.mark.parametrize("loss", LOSSES)
def test_sampling_nears_the_certified_optimum(loss):
    weights = np.random.default_rng(1).integers(4, size=400)
    model = pda.LinearModel(
        *samples(loss), loss, quantile=0.8, l1=0.01, l2=0.01, weights=weights, intercept=True
    )
    exact, result = pda.minimize(model, np.zeros(13)), fit(model)
    assert (exact.status, result.status, result.method) == ("optimal", "completed", pda.Adaptive())
    assert exact.bound <= result.objective == model(result.x)[0] <= exact.bound + 2e-3


@pytest.mark.parametrize(
    ("domain", "method"),
    [
        (pda.Box(0.1, 1.5, 12), "auto"),
        (pda.Ball(12, 1), "auto"),
        (pda.Simplex(12), "auto"),
        (pda.Ball(12, 1), "sda"),
    ],
)
def test_other_domains_and_methods(domain, method):
    model = pda.LinearModel(*samples("absolute"), "absolute", l2=0.01, weights=1 + np.arange(400) % 2)
    result = fit(model, 100_000, domain=domain, method=method)
    assert_allclose(domain.project(result.last), result.last, atol=1e-12)
    assert result.objective <= pda.minimize(model, domain).bound + 0.01


@pytest.mark.parametrize("loss", ["absolute", "squared"])
def test_units_of_columns_and_targets_do_not_matter(loss):
    (A, b), units = samples(loss), 2.0 ** np.arange(-18, 18, 3)
    plain, other = fit(pda.LinearModel(A, b, loss)), fit(pda.LinearModel(A * units, 1024 * b, loss))
    assert_allclose(other.x * units / 1024, plain.x, rtol=1e-9)


def test_the_last_iterate_has_exact_zeros():
    result = fit(pda.LinearModel(*samples("squared"), "squared", l1=0.1))
    assert_array_equal(result.last != 0, np.arange(12) < 4)


def test_dense_sparse_and_padded_rows_give_the_same_bits():
    A, b = samples("hinge")
    padded = sp.hstack([sp.csr_array(A), sp.csr_array((400, 5000))])
    dense, wide = (fit(pda.LinearModel(M, b, "hinge", l1=1e-3, l2=1e-3)).x for M in (A, padded))
    assert_array_equal(wide, np.pad(dense, (0, 5000)))


def test_the_lazy_average_is_that_of_the_iterates():
    model = pda.LinearModel(*samples("logistic"), "logistic", intercept=True)
    start = np.linspace(-1, 1, 13)
    learner, points = Learner(start, np.full(13, -1.5), np.full(13, 1.5)), []
    for row in range(200):
        points.append(learner.points()[1])
        learner.learn(Samples(model), np.array([row]), False)
    assert_array_equal(points[0], start)
    assert_allclose(
        learner.points()[0], np.average(points, axis=0, weights=np.arange(1, 201) ** 3), atol=1e-12
    )


def test_a_learner_goes_on_from_a_pickle():
    rows = Samples(pda.LinearModel(*samples("hinge"), "hinge", l1=0.01, l2=0.1))
    whole, parts = (Learner(np.zeros(12), np.full(12, -np.inf), np.full(12, np.inf)) for _ in range(2))
    whole.learn(rows, np.arange(100), True)
    for quarter in np.split(np.arange(100), 4):
        parts = pickle.loads(pickle.dumps(parts))
        parts.learn(rows, quarter, True)
    assert_array_equal(parts.points(), whole.points())


@pytest.mark.parametrize("loss", LOSSES)
def test_offsets_of_columns_and_targets_do_not_matter(loss):
    A, b = samples(loss)
    far = b if loss in ("hinge", "logistic") else b + 1e6
    plain = pda.minimize(pda.LinearModel(A, b, loss, intercept=True), np.zeros(13))
    assert fit(pda.LinearModel(A + 2000, far, loss, intercept=True)).objective <= plain.objective + 5e-3


def test_seeds_reproduce_whatever_the_threads_and_callbacks():
    model = pda.LinearModel(*samples("logistic"), "logistic", l2=0.01)
    alone = fit(model, 60_000, runs=3, threads=1, every=777, callback=id)
    assert_array_equal(fit(model, 60_000, runs=3, threads=2).x, alone.x)
    assert alone.calls == 180_000
    assert (pda.minimize_stochastic(model, np.zeros(12), 60_000, seed=1, runs=3).x != alone.x).all()


def test_a_pass_follows_the_weights():
    weights = np.array([0, 1, 2.5, 0, 6.5, 0])
    counts = np.bincount(shuffled_pass(weights, 50, np.random.default_rng(0)), minlength=6)
    assert counts.sum() == 50
    assert np.abs(counts - 5 * weights).max() < 1


def test_adaptive_needs_no_scales():
    centers, steepness = np.array([0.5, -30, 2000]), np.array([1e6, 1, 1e-6])

    def oracle(x, rng):
        offset = x - centers * rng.normal(1, 0.1, 3)
        return steepness @ np.abs(offset), steepness * np.sign(offset)

    result = pda.minimize_stochastic(oracle, np.zeros(3), 5000, seed=0)
    assert (result.method, result.objective) == (pda.Adaptive(), None)
    assert_allclose(result.x, centers, rtol=0.02)


@pytest.mark.parametrize("domain", [pda.Box([-1, 0, 2], [1, 5, 2]), pda.Simplex(3)])
def test_adaptive_has_low_regret_online_and_survives_a_pickle(domain):
    process, twin = pda.DualAveraging(domain), pda.DualAveraging(domain)
    for k, g in enumerate(np.random.default_rng(0).normal(0.1, 1, (3000, 3))):
        twin = pickle.loads(pickle.dumps(twin)) if k in (0, 9) else twin
        assert (process.step(g) == twin.step(g)).all()
    assert process.gap() <= min(0.2, process.upper_gap())


def test_overflow_is_reported():
    assert (
        fit(pda.LinearModel([[1e200], [1e200]], [1e200, -1e200], "squared"), 100).status == "numerical_error"
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"loss": "huber"}, "loss must be one of"),
        ({"b": [1, 0], "loss": "hinge"}, r"labels 1 or -1, but b\[1\] is 0"),
        ({"b": [1, 1, 1]}, r"b must have shape \(2,\)"),
        ({"A": [[1], [np.nan]]}, r"A\[1, 0\] is nan"),
        ({"quantile": 1}, "quantile must lie"),
        ({"l1": -1}, "l1 must be at least 0"),
        ({"weights": [1, -1]}, r"weights\[1\] is negative"),
        ({"weights": [0, 0]}, "all weights are zero"),
        ({"intercept": True}, "the oracle has 2 variables, but the domain has 1"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        fit(pda.LinearModel(**{"A": [[1], [2]], "b": [1, 1], "loss": "squared"} | arguments), domain=[0])

import inspect
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone, is_classifier
from sklearn.datasets import make_blobs
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Lasso, LogisticRegression, QuantileRegressor
from sklearn.metrics import mean_pinball_loss
from sklearn.multiclass import OneVsRestClassifier
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.estimator_checks import check_estimator

from pydualavg import DualAvgWarning
from pydualavg.interfaces.sklearn import DualAveragingClassifier, DualAveragingRegressor

RNG = np.random.default_rng(0)
X = RNG.normal(size=(400, 5))
Y = X @ [2, -1, 0, 0, 0.5] + 3 + RNG.normal(size=400)
WEIGHTS = RNG.uniform(0, 3, size=400)
INDEX = np.arange(200)
WAVES = np.column_stack([np.sin(INDEX), np.cos(2.3 * INDEX)])
SIGNAL = WAVES @ [3, -2] + 0.3 * np.sin(7.7 * INDEX)
YEARS = np.arange(1990, 2026)[:, None]
GRID = np.linspace(-1, 1, 101)[:, None]


def line_with_outlier(row):
    return np.where(np.arange(101) == row, 99999999, 3 + 2 * GRID[:, 0])


@pytest.mark.parametrize(
    "estimator",
    [
        DualAveragingClassifier(),
        DualAveragingRegressor(),
        DualAveragingRegressor("quantile", l1=1e-3),
    ],
    ids=repr,
)
def test_check_estimator(estimator):
    outcomes = check_estimator(estimator, on_skip=None, on_fail=None)
    assert [(o["check_name"], o["exception"]) for o in outcomes if o["status"] == "failed"] == []


def test_a_weighted_sparse_lasso_is_the_exact_fit_and_has_its_zeros():
    ours = DualAveragingRegressor(l1=0.2).fit(sp.csr_array(X), Y, sample_weight=WEIGHTS)
    exact = Lasso(alpha=0.2).fit(X, Y, sample_weight=WEIGHTS)
    assert_allclose([*ours.coef_, ours.intercept_], [*exact.coef_, exact.intercept_], atol=1e-4)
    assert_array_equal(ours.coef_ == 0, exact.coef_ == 0)


def test_a_quantile_fit_has_the_least_loss():
    ours, least = (
        mean_pinball_loss(Y, model.fit(X, Y, WEIGHTS).predict(X), sample_weight=WEIGHTS, alpha=0.8)
        for model in (
            DualAveragingRegressor("quantile", quantile=0.8),
            QuantileRegressor(quantile=0.8, alpha=0),
        )
    )
    assert ours == pytest.approx(least, rel=1e-6)


def test_three_classes_get_the_exact_probabilities():
    points, blob = make_blobs(300, centers=3, cluster_std=3, random_state=0)
    labels = np.array(["ash", "elm", "oak"])[blob]
    ours = DualAveragingClassifier(l2=0.01).fit(points, labels)
    exact = OneVsRestClassifier(LogisticRegression(C=1 / (0.01 * 300))).fit(points, labels)
    assert_allclose(ours.predict_proba(points), exact.predict_proba(points), atol=1e-3)
    svm = DualAveragingClassifier("hinge").fit(points, labels)
    assert svm.score(points, labels) > exact.score(points, labels) - 0.05
    assert not hasattr(svm, "predict_proba")


@pytest.mark.parametrize(
    "estimator", [DualAveragingClassifier(l1=0.01), DualAveragingRegressor(l2=0.1)], ids=repr
)
def test_batches_give_the_same_weights_as_one_call(estimator):
    y, extra = (Y > 3, {"classes": [False, True]}) if is_classifier(estimator) else (Y, {})
    at_once, in_parts = clone(estimator).partial_fit(X[:100], y[:100], **extra), clone(estimator)
    for part in np.arange(100).reshape(4, 25):
        in_parts = pickle.loads(pickle.dumps(in_parts.partial_fit(X[part], y[part], **extra)))
    assert_array_equal(in_parts.coef_, at_once.coef_)
    assert_array_equal(in_parts.intercept_, at_once.intercept_)
    assert in_parts.t_ == at_once.t_ == 100


def test_p10_far_targets_and_features():
    assert_allclose(DualAveragingRegressor().fit(WAVES, 1e6 + SIGNAL).coef_, [3.004, -2.001], atol=5e-4)
    line = DualAveragingRegressor().fit(YEARS, YEARS[:, 0] / 2 - 985)
    assert_allclose([*line.coef_, line.intercept_], [0.5, -985], rtol=1e-9)


def test_p11_an_outlier():
    line = DualAveragingRegressor("absolute").fit(GRID, line_with_outlier(30))
    assert_allclose([*line.coef_, line.intercept_], [2, 3], atol=1e-6)


def test_p12_a_heavy_row():
    heavy = DualAveragingRegressor().fit(WAVES, 1 + SIGNAL, np.where(INDEX == 0, 1e7, 1))
    assert_allclose(heavy.coef_, [3.004, -2.000], atol=5e-4)


def test_p13_a_constant_column_and_the_warning():
    features, y = np.column_stack([WAVES[:, 0], np.ones(200)]), 20 + WAVES @ [2, 1]
    assert DualAveragingRegressor(l1=1e-3).fit(features, y).coef_[1] == 0
    with pytest.warns(ConvergenceWarning, match="Raise max_iter") as caught:
        cut = DualAveragingRegressor("absolute", l1=1e-3, max_iter=1).fit(features, y)
    assert isinstance(caught[0].message, DualAvgWarning)
    assert (caught[0].filename, cut.n_iter_) == (__file__, 1)
    assert cut.error_ > cut.tol


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize(
    ("loss", "features", "y", "expected"),
    [
        ("squared", np.add(WAVES, [2000, -1e6]), 1e6 + SIGNAL, [3, -2]),
        ("squared", WAVES, 1e6 + SIGNAL, [3, -2]),
        ("squared", np.vstack([[0, 0], [1e-16, 1], WAVES]), np.r_[0.3, -1.7, SIGNAL], [3, -2]),
        ("squared", YEARS, YEARS[:, 0] / 2 - 985, [0.5]),
        ("absolute", GRID, line_with_outlier(30), [2]),
        ("absolute", GRID, line_with_outlier(0), [2]),
    ],
)
def test_partial_fit_on_raw_data(loss, features, y, expected, form):
    estimator = DualAveragingRegressor(loss)
    for _ in range(10):
        estimator.partial_fit(form(features), y)
    assert_allclose(estimator.coef_, expected, rtol=0.05)
    assert np.median(abs(estimator.predict(features) - y)) < 0.3


def test_partial_fit_goes_on_from_a_fit_or_from_weights_set_by_hand():
    x = np.random.default_rng(1).normal(size=(10_200, 1))
    estimator = DualAveragingRegressor().fit(X + 100, Y)
    before = estimator.predict(X + 100)
    assert_allclose(estimator.partial_fit(X[:3] + 100, Y[:3]).predict(X + 100), before, atol=0.02)
    estimator.coef_[2] = 1
    assert estimator.partial_fit(X[:1] + 100, Y[:1]).coef_[2] == pytest.approx(1, abs=0.01)

    drifted = DualAveragingRegressor().fit(x[:200], 3 * x[:200, 0]).partial_fit(x[200:], -3 * x[200:, 0])
    assert drifted.coef_ == pytest.approx(-2.9, abs=0.15)
    fresh = DualAveragingRegressor()
    fresh.coef_, fresh.intercept_ = np.array([3.0]), 7.0
    assert fresh.partial_fit(x[:1], [0]).predict([[1]]) == pytest.approx(10)


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="loss must be one of squared"):
        DualAveragingRegressor("hinge").fit(X, Y)
    with pytest.raises(ValueError, match="masked"):
        DualAveragingRegressor().fit(np.ma.masked_less(X, 0), Y)
    with pytest.raises(ValueError, match="not among the classes"):
        DualAveragingClassifier().partial_fit(X[:2], [0, 2], classes=[0, 1])
    with pytest.raises(ValueError, match="classes must be passed"):
        DualAveragingClassifier().partial_fit(X[:2], [0, 1])


@pytest.mark.parametrize("loss", ["squared", "absolute", "logistic", "hinge"])
@pytest.mark.parametrize("penalty", [{}, {"l2": 1e-3}, {"l1": 1e-3}], ids=str)
def test_d19_a_few_rows_do_not_undo_weights_set_by_hand(loss, penalty):
    labelled = loss in ("logistic", "hinge")
    kind, y = (DualAveragingClassifier, SIGNAL > 0) if labelled else (DualAveragingRegressor, SIGNAL + 5)
    features = np.column_stack([WAVES, INDEX > 100])  # the last is 0 in the rows that follow
    fitted, by_hand = kind(loss, **penalty).fit(features, y), kind(loss, **penalty)
    by_hand.coef_, by_hand.intercept_ = fitted.coef_ + np.array([0, 0, 1]), fitted.intercept_
    if labelled:
        by_hand.classes_ = fitted.classes_
    before = by_hand.coef_.copy()
    assert_allclose(by_hand.partial_fit(features[:10], y[:10]).coef_, before, rtol=0.1)


def test_wrong_weights_set_by_hand_are_unlearnt():
    estimator = DualAveragingRegressor()
    estimator.coef_ = np.array([-30.0, 20.0])
    estimator.partial_fit(np.tile(WAVES, (20, 1)), np.tile(SIGNAL, 20))
    assert_allclose(estimator.coef_, [3, -2], atol=0.05)


@pytest.mark.parametrize("class_weight", [{False: 1, True: 5}, "balanced"])
def test_class_weights_are_those_of_logistic_regression(class_weight):
    if (
        class_weight == "balanced"
        and "sample_weight" not in inspect.signature(compute_class_weight).parameters
    ):
        pytest.skip("this scikit-learn balances the counts of rows, not their weights")
    y, weights = SIGNAL + np.sin(5 * INDEX) > 2, 1.0 + INDEX % 3
    ours = DualAveragingClassifier(l2=0, class_weight=class_weight, tol=1e-10).fit(WAVES, y, weights)
    theirs = LogisticRegression(C=np.inf, class_weight=class_weight, tol=1e-10).fit(WAVES, y, weights)
    assert_allclose(ours.predict_log_proba(WAVES), theirs.predict_log_proba(WAVES), rtol=1e-3, atol=1e-6)


def test_no_option_is_ignored_in_silence():
    with pytest.warns(DualAvgWarning, match="quantile=0.9 is used only with") as caught:
        fitted = DualAveragingRegressor(quantile=0.9).fit(WAVES, SIGNAL + 5)
    assert caught[0].filename == __file__
    with pytest.raises(ValueError, match="fit_intercept is False, but intercept_ is not 0"):
        fitted.set_params(quantile=0.5, fit_intercept=False).partial_fit(WAVES, SIGNAL)
    late = DualAveragingRegressor(fit_intercept=False).fit(WAVES, SIGNAL).set_params(fit_intercept=True)
    assert late.partial_fit(np.tile(WAVES, (9, 1)), np.tile(SIGNAL + 5, 9)).intercept_ == pytest.approx(
        5, abs=0.3
    )
    with pytest.raises(ValueError, match="tol must be positive"):
        DualAveragingRegressor(tol=-1).partial_fit(WAVES, SIGNAL)
    with pytest.raises(ValueError, match="needs class_weight as a dict"):
        DualAveragingClassifier(class_weight="balanced").partial_fit(WAVES, SIGNAL > 0, [False, True])
    by_hand = DualAveragingClassifier()
    by_hand.coef_ = np.ones((1, 2))
    with pytest.raises(ValueError, match=r"coef_ must have shape \(3, 2\)"):
        by_hand.partial_fit(WAVES, INDEX % 3, [0, 1, 2])

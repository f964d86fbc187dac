import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone, is_classifier
from sklearn.datasets import make_blobs
from sklearn.linear_model import Lasso, LogisticRegression, QuantileRegressor
from sklearn.metrics import mean_pinball_loss
from sklearn.multiclass import OneVsRestClassifier
from sklearn.utils.estimator_checks import check_estimator

from pydualavg.interfaces.sklearn import DualAveragingClassifier, DualAveragingRegressor

RNG = np.random.default_rng(0)
X = RNG.normal(size=(400, 5))
Y = X @ [2, -1, 0, 0, 0.5] + 3 + RNG.normal(size=400)
WEIGHTS = RNG.uniform(0, 3, size=400)


@pytest.mark.parametrize(
    "estimator", [DualAveragingClassifier(max_iter=2), DualAveragingRegressor(max_iter=2)], ids=repr
)
def test_check_estimator(estimator):
    outcomes = check_estimator(estimator, on_skip=None, on_fail=None)
    assert [(o["check_name"], o["exception"]) for o in outcomes if o["status"] == "failed"] == []


def test_a_weighted_sparse_lasso_comes_near_the_exact_fit_and_has_its_zeros():
    ours = DualAveragingRegressor(l1=0.2).fit(sp.csr_array(X), Y, sample_weight=WEIGHTS)
    exact = Lasso(alpha=0.2).fit(X, Y, sample_weight=WEIGHTS)
    assert_allclose([*ours.coef_, ours.intercept_], [*exact.coef_, exact.intercept_], atol=0.03)
    assert_array_equal(ours.coef_ == 0, exact.coef_ == 0)


def test_a_quantile_fit_comes_near_the_least_loss():
    ours, least = (
        mean_pinball_loss(Y, model.fit(X, Y, WEIGHTS).predict(X), sample_weight=WEIGHTS, alpha=0.8)
        for model in (
            DualAveragingRegressor("quantile", quantile=0.8),
            QuantileRegressor(quantile=0.8, alpha=0),
        )
    )
    assert ours == pytest.approx(least, rel=3e-3)


def test_three_classes_come_near_the_exact_probabilities():
    points, blob = make_blobs(300, centers=3, cluster_std=3, random_state=0)
    labels = np.array(["ash", "elm", "oak"])[blob]
    ours = DualAveragingClassifier(l2=0.01).fit(points, labels)
    exact = OneVsRestClassifier(LogisticRegression(C=1 / (0.01 * 300))).fit(points, labels)
    assert_allclose(ours.predict_proba(points), exact.predict_proba(points), atol=0.02)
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
    one_pass = clone(estimator).set_params(shuffle=False, max_iter=1).fit(X[:100], y[:100])
    for other in (in_parts, one_pass):
        assert_array_equal(other.coef_, at_once.coef_)
        assert other.t_ == at_once.t_ == 100


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="loss must be one of squared"):
        DualAveragingRegressor("hinge").fit(X, Y)
    with pytest.raises(ValueError, match="not among the classes"):
        DualAveragingClassifier().partial_fit(X[:2], [0, 2], classes=[0, 1])
    with pytest.raises(ValueError, match="classes must be passed"):
        DualAveragingClassifier().partial_fit(X[:2], [0, 1])

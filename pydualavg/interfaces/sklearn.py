"""Linear estimators for scikit-learn, fitted one row at a time by dual averaging."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, log_expit, softmax

from pydualavg._errors import import_extra
from pydualavg._inputs import Vector, as_count, as_csr, as_flag, as_vector
from pydualavg._kernels.linear import Learner, Samples
from pydualavg.interfaces._training import shuffled_passes
from pydualavg.oracles import LinearModel

__all__ = ["DualAveragingClassifier", "DualAveragingRegressor"]

base, validation, multiclass, metaestimators = (
    import_extra(f"sklearn.{name}", "sklearn")
    for name in ("base", "utils.validation", "utils.multiclass", "utils.metaestimators")
)
BaseEstimator: Any = base.BaseEstimator
ClassifierMixin: Any = base.ClassifierMixin
RegressorMixin: Any = base.RegressorMixin


class _Estimator(BaseEstimator):  # type: ignore[misc]
    """One run of dual averaging for each column of targets. The runs are kept, so that they can go on."""

    _LOSSES: ClassVar[tuple[str, ...]]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _data(self, X: Any, y: Any, *, fresh: bool) -> tuple[Any, NDArray[Any]]:
        X, y = validation.validate_data(self, X, y, accept_sparse="csr", dtype=np.float64, reset=fresh)
        return as_csr("X", X), y

    def _learn(
        self, X: Any, targets: list[Vector], sample_weight: ArrayLike | None, *, fresh: bool, whole: bool
    ) -> NDArray[np.float64]:
        """The weights of each run, after the steps of `fit` if `whole`, or else of `partial_fit`."""
        if self.loss not in self._LOSSES:
            raise ValueError(f"loss must be one of {', '.join(self._LOSSES)}, not {self.loss!r}")
        rows, columns = X.shape
        weights = as_vector("sample_weight", 1 if sample_weight is None else sample_weight, rows)
        passes = as_count("max_iter", self.max_iter, least=1) if whole else 1
        shuffle = whole and as_flag("shuffle", self.shuffle)
        terms = {"l1": self.l1, "l2": self.l2, "quantile": getattr(self, "quantile", 0.5)}
        seed = validation.check_random_state(self.random_state).randint(2**31 - 1) if shuffle else 0
        runs, found = [], np.zeros((len(targets), columns + 1))
        for index, b in enumerate(targets):
            model = LinearModel(X, b, self.loss, weights=weights, intercept=self.fit_intercept, **terms)
            free = np.full(model.dim, np.inf)
            run = Learner(np.zeros(model.dim), -free, free) if fresh else self._runs[index]
            samples, in_order = Samples(model), passes * [np.arange(rows, dtype=np.int64)]
            for order in shuffled_passes(X, b, weights, passes, seed) if shuffle else in_order:
                if not run.learn(samples, order, not shuffle):
                    raise ValueError("the weights have overflowed: scale the features and targets")
            average, last, _ = run.points()
            found[index, : model.dim] = np.where(last == 0, 0, average)  # an average alone is never sparse
            runs.append(run)
        self._runs: list[Learner] = runs
        self.n_iter_, self.t_ = passes, runs[0].iterations
        return found

    def _scores(self, X: Any) -> NDArray[np.float64]:
        validation.check_is_fitted(self, "coef_")
        X = validation.validate_data(self, X, accept_sparse="csr", reset=False)
        return np.asarray(X @ self.coef_.T + self.intercept_)


class DualAveragingClassifier(ClassifierMixin, _Estimator):  # type: ignore[misc]
    """Logistic regression or a linear SVM, with each class against the rest if there are more than two.

    It minimises the weighted mean loss + l1 ‖w‖₁ + l2 ‖w‖²/2. There is no step size to tune.

    Parameters
    ----------
    loss : {"logistic", "hinge"}
    l1, l2 : float
    fit_intercept : bool
        The intercept has no penalty.
    max_iter : int
        The passes of `fit` over the data. A shuffled pass has at least 5,000 steps.
    shuffle : bool
        Whether `fit` takes the rows in random order. `partial_fit` takes them as given, once.
    random_state : int, RandomState or None

    Attributes
    ----------
    classes_ : ndarray
    coef_ : ndarray of shape (1, n_features) for two classes, or else (n_classes, n_features)
    intercept_ : ndarray
    t_ : int
        The steps taken so far.

    Examples
    --------
    >>> DualAveragingClassifier().fit([[-2], [-1], [1], [2]], [0, 0, 1, 1]).predict([[-3], [3]])
    array([0, 1])
    """

    _LOSSES = ("logistic", "hinge")

    def __init__(
        self,
        loss: str = "logistic",
        *,
        l1: float = 0.0,
        l2: float = 1e-4,
        fit_intercept: bool = True,
        max_iter: int = 20,
        shuffle: bool = True,
        random_state: Any = 0,
    ) -> None:
        self.loss, self.l1, self.l2, self.fit_intercept = loss, l1, l2, fit_intercept
        self.max_iter, self.shuffle, self.random_state = max_iter, shuffle, random_state

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit afresh."""
        X, labels = self._data(X, y, fresh=True)
        return self._classify(X, labels, np.unique(labels), sample_weight, fresh=True, whole=True)

    def partial_fit(
        self, X: Any, y: ArrayLike, classes: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Go on with one step on each of these rows. The first call must list all the `classes`."""
        fresh = not hasattr(self, "coef_")
        if fresh and classes is None:
            raise ValueError("classes must be passed on the first call to partial_fit")
        known = self.classes_ if classes is None else np.unique(classes)
        if not (fresh or np.array_equal(known, self.classes_)):
            raise ValueError(f"classes={classes!r} differs from the earlier {self.classes_!r}")
        return self._classify(*self._data(X, y, fresh=fresh), known, sample_weight, fresh=fresh, whole=False)

    def _classify(
        self, X: Any, y: NDArray[Any], classes: NDArray[Any], sample_weight: ArrayLike | None, **mode: bool
    ) -> Self:
        multiclass.check_classification_targets(y)
        if classes.size < 2:
            raise ValueError("a classifier needs two classes or more, but there is only one class")
        if (strangers := np.setdiff1d(y, classes)).size:
            raise ValueError(f"y holds {strangers[0]!r}, which is not among the classes")
        signs = [np.where(y == label, 1.0, -1.0) for label in (classes[1:] if classes.size == 2 else classes)]
        found = self._learn(X, signs, sample_weight, **mode)
        self.classes_: NDArray[Any] = classes
        self.coef_, self.intercept_ = found[:, :-1], found[:, -1]
        return self

    def decision_function(self, X: Any) -> NDArray[np.float64]:
        """A score for each class or, with two classes, for the second."""
        scores = self._scores(X)
        return scores[:, 0] if self.classes_.size == 2 else scores

    def predict(self, X: Any) -> NDArray[Any]:
        """The class with the highest score."""
        scores = self.decision_function(X)
        return self.classes_[(scores > 0).astype(np.intp) if scores.ndim == 1 else scores.argmax(axis=1)]

    @metaestimators.available_if(lambda self: self.loss == "logistic")  # type: ignore[untyped-decorator]
    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """The probability of each class. Only the logistic loss has any."""
        scores = self.decision_function(X)
        if scores.ndim == 1:
            return np.column_stack([expit(-scores), expit(scores)])
        return softmax(log_expit(scores), axis=1)


class DualAveragingRegressor(RegressorMixin, _Estimator):  # type: ignore[misc]
    """Least squares, least absolute deviations or quantile regression.

    It minimises the weighted mean loss + l1 ‖w‖₁ + l2 ‖w‖²/2. There is no step size to tune.

    Parameters
    ----------
    loss : {"squared", "absolute", "quantile"}
        The squared loss is half the squared error.
    quantile : float
        For the quantile loss.
    l1, l2, fit_intercept, max_iter, shuffle, random_state
        As for `DualAveragingClassifier`.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
    intercept_ : float
    t_ : int
        The steps taken so far.

    Examples
    --------
    >>> DualAveragingRegressor().fit([[0], [1], [2]], [1, 3, 5]).predict([[3]]).round(1)
    array([7.])
    """

    _LOSSES = ("squared", "absolute", "quantile")

    def __init__(
        self,
        loss: str = "squared",
        *,
        quantile: float = 0.5,
        l1: float = 0.0,
        l2: float = 0.0,
        fit_intercept: bool = True,
        max_iter: int = 20,
        shuffle: bool = True,
        random_state: Any = 0,
    ) -> None:
        self.loss, self.quantile, self.l1, self.l2, self.fit_intercept = loss, quantile, l1, l2, fit_intercept
        self.max_iter, self.shuffle, self.random_state = max_iter, shuffle, random_state

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit afresh."""
        return self._regress(X, y, sample_weight, fresh=True, whole=True)

    def partial_fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Go on with one step on each of these rows."""
        return self._regress(X, y, sample_weight, fresh=not hasattr(self, "coef_"), whole=False)

    def _regress(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None, *, fresh: bool, whole: bool
    ) -> Self:
        X, targets = self._data(X, y, fresh=fresh)
        [found] = self._learn(X, [as_vector("y", targets)], sample_weight, fresh=fresh, whole=whole)
        self.coef_, self.intercept_ = found[:-1], float(found[-1])
        return self

    def predict(self, X: Any) -> NDArray[np.float64]:
        """The fitted value of each row."""
        return self._scores(X)

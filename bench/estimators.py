"""The estimators' `fit` beside scikit-learn's own solvers, at their defaults, in CPU seconds.

OMP_NUM_THREADS=1 python -m bench.estimators
"""

import time
import warnings

import numpy as np
import scipy.sparse as sp
from sklearn import linear_model, svm

from bench.oracle import DATA, header, row
from bench.oracle_problems import read_samples
from pydualavg import LinearModel
from pydualavg.interfaces.sklearn import DualAveragingClassifier, DualAveragingRegressor

PENALTY = 1e-4
TASKS = [("logistic", "l2"), ("hinge", "l2"), ("squared", "l2"), ("squared", "l1"), ("quantile", "l1")]


def documents(rows=20_000, words=40_000, length=50):
    """Rows of unit length, whose words follow Zipf's law."""
    rng = np.random.default_rng(1)
    odds = 1 / (np.arange(words) + 10)
    places = np.repeat(np.arange(rows), length), rng.choice(words, rows * length, p=odds / odds.sum())
    A = sp.csr_array((rng.exponential(size=rows * length), places), shape=(rows, words))
    A = sp.csr_array(sp.diags_array((A * A).sum(axis=1) ** -0.5) @ A)
    A.indices, A.indptr = A.indices.astype(np.int32), A.indptr.astype(np.int32)
    return A, np.sign(A @ rng.normal(size=words) + 0.3 * rng.normal(size=rows))


def peer(loss, penalty, rows):
    if loss == "logistic":
        return linear_model.LogisticRegression(C=1 / (PENALTY * rows))
    if loss == "hinge":
        return svm.LinearSVC(loss="hinge", C=1 / (PENALTY * rows), random_state=0)
    if loss == "squared":
        return linear_model.Lasso(PENALTY) if penalty == "l1" else linear_model.Ridge(PENALTY * rows)
    return linear_model.SGDRegressor(  # `QuantileRegressor` solves an LP with a row for each sample
        loss="epsilon_insensitive", epsilon=0, penalty="l1", alpha=2 * PENALTY, random_state=0
    )


def fitted(estimator, model):
    """The objective that it reaches, and its seconds."""
    start = time.process_time()
    estimator.fit(model.A, model.b)
    seconds = time.process_time() - start
    return model(np.append(estimator.coef_, estimator.intercept_))[0], seconds


def main():
    sets = {name: read_samples(DATA / "learning" / f"{name}.xz") for name in ("a9a", "w8a") if DATA.is_dir()}
    header("data", "loss", "objective", "iterations", "seconds", "peer", "its excess", "its seconds")
    for name, (A, b) in (sets | {"text": documents()}).items():
        for loss, penalty in TASKS:
            kind = DualAveragingClassifier if loss in ("logistic", "hinge") else DualAveragingRegressor
            ours, theirs = kind(loss, **{penalty: PENALTY}), peer(loss, penalty, b.size)
            model = LinearModel(A, b, loss, intercept=True, **{penalty: PENALTY})
            least, seconds = fitted(ours, model)
            with warnings.catch_warnings(action="ignore"):
                reached, their_seconds = fitted(theirs, model)
            own = f"{least:.7f}", ours.n_iter_, f"{seconds:.2f}"
            other = f"`{type(theirs).__name__}`", f"{reached / least - 1:.0e}", f"{their_seconds:.2f}"
            row(name, f"{loss}, {penalty}", *own, *other)


if __name__ == "__main__":
    main()

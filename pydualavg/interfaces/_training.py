"""The runs of dual averaging behind an estimator's `partial_fit`. Weights end with the intercept, or a 0."""

import numpy as np
from numpy.typing import NDArray

from pydualavg._inputs import Vector
from pydualavg.blackbox._learner import Learner
from pydualavg.oracles import LinearModel
from pydualavg.oracles._linear import Samples


def start_at(model: LinearModel, weights: Vector) -> Learner:
    free = np.full(model.dim, np.inf)
    return Learner(weights[: model.dim], -free, free)


def resumed(model: LinearModel, optimum: Vector, order: NDArray[np.integer]) -> Learner:
    """A run that rests at the optimum, with the short steps of one that has seen these rows.

    A fresh run would take long steps, and a few more rows would undo the fit.
    """
    run = start_at(model, optimum)
    if not run.learn(Samples(model), order.astype(np.int64), True):
        return start_at(model, optimum)
    run.place(optimum[: model.dim])
    return run


def sparse_average(run: Learner, model: LinearModel) -> Vector:
    """The average, which alone is never sparse, with the zeros of the last iterate."""
    average, last, _ = run.points()
    dropped = np.where(last == 0, average, 0)[: model.A.shape[1]]
    intercept = average[-1] + dropped @ run.centres()[:-1] if model.intercept else 0
    return np.append(average[: dropped.size] - dropped, intercept)

"""One run of a stochastic method: scheme (2.14) on any oracle, or its fast form on a linear model."""

import numpy as np
from numpy.typing import NDArray

from pydualavg._core import Event, Scheme
from pydualavg._inputs import Vector
from pydualavg._kernels.linear import Learner, Samples
from pydualavg.domains import Box
from pydualavg.oracles import LinearModel
from pydualavg.run.driver import CHUNK_SECONDS


class SchemeRun:
    def __init__(self, scheme: Scheme) -> None:
        self.scheme = scheme

    @property
    def iterations(self) -> int:
        return self.scheme.iterations

    @property
    def calls(self) -> int:
        return self.scheme.oracle.calls

    def advance(self, steps: int) -> bool:
        """False if an answer was not finite."""
        self.scheme.advance(steps, CHUNK_SECONDS)
        return self.scheme.event != Event.NON_FINITE

    def points(self) -> tuple[Vector, Vector, Vector]:
        """The average, the last point and the mean subgradient."""
        return (
            self.scheme.average(),
            self.scheme.point(),
            self.scheme.s() / (self.scheme.totals["weight"] or 1),
        )


class RowRun:
    """`Adaptive` on the rows of a linear model, which it takes in shuffled passes."""

    def __init__(self, model: LinearModel, box: Box, rng: np.random.Generator) -> None:
        self._learner, self._samples = Learner(box.x0, box.lower, box.upper), Samples(model)
        self._weights, self._rng, self._order = model.weights, rng, np.zeros(0, np.int64)

    @property
    def iterations(self) -> int:
        return self._learner.iterations

    calls = iterations

    def advance(self, steps: int) -> bool:
        while steps > 0:
            if not self._order.size:
                self._order = shuffled_pass(self._weights, self._weights.size, self._rng)
            rows, self._order = self._order[:steps], self._order[steps:]
            if not self._learner.learn(self._samples, rows, False):
                return False
            steps -= rows.size
        return True

    def points(self) -> tuple[Vector, Vector, Vector]:
        return self._learner.points()


def shuffled_pass(weights: Vector, size: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """`size` rows in random order. Each comes as often as its share of the weight says, to within one."""
    if size == weights.size and weights.min() == weights.max():
        return rng.permutation(size)
    ends = np.cumsum(weights)
    draws = np.floor(ends / ends[-1] * size + min(rng.random(), 1 - 1e-6)).astype(np.int64)
    rows = np.repeat(np.arange(weights.size), np.diff(draws, prepend=0))
    rng.shuffle(rows)
    return rows

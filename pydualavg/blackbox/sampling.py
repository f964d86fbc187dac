"""One run of a stochastic method: scheme (2.14) on any oracle, or its fast form on a linear model."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from pydualavg._core import Event, Scheme
from pydualavg._inputs import Vector
from pydualavg._kernels.linear import Learner, Samples
from pydualavg.blackbox.endings import norm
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


class RescaledRun(SchemeRun):
    """A run whose `ways`, from x0 to a solution, are a guess. It starts afresh if their length is far off.

    After 32, 64, 128, ... steps it takes the mean distance of its last points from x0. A rule's first steps
    are about a quarter of that length, and noise alone keeps the distance above a tenth of it.
    """

    FIRST_WINDOW, WATCHED = 32, 16  # steps
    TOO_LONG, TOO_SHORT = 1 / 32, 2  # the distance over the length

    def __init__(
        self, build: Callable[[Vector], Scheme], x0: Vector, ways: Vector, last_restart: int
    ) -> None:
        super().__init__(build(ways))
        self._build, self._x0, self._ways, self._last_restart = build, x0, ways, last_restart
        self._window, self._distances = self.FIRST_WINDOW, np.zeros(x0.size)
        self._dropped = 0  # steps of earlier starts

    @property
    def iterations(self) -> int:
        return self._dropped + self.scheme.iterations

    def advance(self, steps: int) -> bool:
        if not steps or self._dropped + self._window > self._last_restart:
            return super().advance(steps)
        unwatched = self._window - self.WATCHED - self.scheme.iterations
        if unwatched > 0:
            return super().advance(min(steps, unwatched))
        if not super().advance(1):
            return False
        self._distances += np.abs(self.scheme.point() - self._x0) / self.WATCHED
        if self.scheme.iterations == self._window:
            self._review()
        return True

    def _review(self) -> None:
        distances = self._distances if self._distances.any() else np.abs(self.scheme.average() - self._x0)
        self._window, self._distances = 2 * self._window, np.zeros(self._x0.size)
        with np.errstate(over="ignore"):
            distance, length = norm(distances), norm(self._ways)
        if not 0 < distance < math.inf or self.TOO_LONG <= distance / length <= self.TOO_SHORT:
            return
        if distance > length:
            self._ways = np.maximum(self._ways, 4 * distances)
        else:
            self._ways = self._ways * (distance / length)
        self._dropped, self._window = self.iterations, self.FIRST_WINDOW
        self.scheme = self._build(self._ways)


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

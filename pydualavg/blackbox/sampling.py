"""One run of a stochastic method: scheme (2.14) on any oracle, or its fast form on a linear model."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pydualavg._core import Event, Scheme
from pydualavg._inputs import Vector
from pydualavg.blackbox._learner import Learner
from pydualavg.blackbox.numerics import norm
from pydualavg.domains import Box
from pydualavg.oracles import LinearModel
from pydualavg.oracles._linear import Samples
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


@dataclass(frozen=True)
class RescalingOptions:
    """When a run starts afresh with other expected distances."""

    first_window: int = 32  # steps to the first review; each later window is twice as long
    watched: int = 16  # the last steps of a window, whose mean distance from x0 is taken
    # The first steps are about a quarter of the expected length, and noise alone keeps a tenth of it.
    accepted: tuple[float, float] = 1 / 32, 2  # the range of that distance over the expected length


RESCALING = RescalingOptions()


class RescaledRun(SchemeRun):
    """A run whose `distances`, from x0 to a solution, are a guess. It restarts if they prove far off."""

    def __init__(
        self, build: Callable[[Vector], Scheme], x0: Vector, distances: Vector, last_restart: int
    ) -> None:
        super().__init__(build(distances))
        self._build, self._last_restart = build, last_restart
        self._x0, self._distances = x0, distances
        self._window, self._travel = RESCALING.first_window, np.zeros(x0.size)
        self._dropped = 0  # steps of earlier starts

    @property
    def iterations(self) -> int:
        return self._dropped + self.scheme.iterations

    def advance(self, steps: int) -> bool:
        if not steps or self._dropped + self._window > self._last_restart:
            return super().advance(steps)
        unwatched = self._window - RESCALING.watched - self.scheme.iterations
        if unwatched > 0:
            return super().advance(min(steps, unwatched))
        if not super().advance(1):
            return False
        self._travel += np.abs(self.scheme.point() - self._x0) / RESCALING.watched
        if self.scheme.iterations == self._window:
            self._review()
        return True

    def _review(self) -> None:
        travel = self._travel if self._travel.any() else np.abs(self.scheme.average() - self._x0)
        self._window, self._travel = 2 * self._window, np.zeros(self._x0.size)
        with np.errstate(over="ignore"):
            distance, length = norm(travel), norm(self._distances)
        if not 0 < distance < math.inf or RESCALING.accepted[0] <= distance / length <= RESCALING.accepted[1]:
            return
        if distance > length:
            self._distances = np.maximum(self._distances, 4 * travel)
        else:
            self._distances = self._distances * (distance / length)
        self._dropped, self._window = self.iterations, RESCALING.first_window
        self.scheme = self._build(self._distances)


class RowRun:
    """`Adaptive` on the rows of a linear model, which it takes in shuffled passes."""

    def __init__(self, model: LinearModel, box: Box, rng: np.random.Generator) -> None:
        self._learner = Learner(box.x0, box.lower, box.upper)
        self._samples = Samples(model)
        self._weights, self._rng = model.weights, rng
        self._order = np.zeros(0, np.int64)  # the rows left of this pass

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

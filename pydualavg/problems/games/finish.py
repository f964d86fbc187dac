"""Ends a game by linear solves on the few strategies that matter, and prices the rest.

Low-rank and smooth games have small supports, on which first-order steps crawl. The finish takes turns with
the engine, and its work grows in step with the engine's.
"""

import math
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.bilinear.saddle import Pair
from pydualavg.problems.games.entries import Entries
from pydualavg.problems.games.interior import interior_work, solve_small

SHARE = 1.0  # of the engine's work
FIRST_SIZE, LEAST_GROWTH, GROWTH, SPARE = 48, 24, 0.3, 0.3
MOST_ENTRIES = 7_000_000  # in a block
WIDE_ROUNDS = 3


class Finish:
    """`regrets` gives how much worse each row and each column is than the best reply to a pair, and the
    pair's gap. `step_work` is the cost of one step of the engine."""

    def __init__(
        self, entries: Entries, regrets: Callable[[Pair], tuple[Pair, float]], step_work: float
    ) -> None:
        self._entries, self._regrets, self._step_work = entries, regrets, step_work
        self._sets: list[Any] = []
        self._spent = self._wide_at = 0.0
        self.best: Pair | None = None
        self._least_gap = math.inf

    def turn(self, point: Pair, work: float, gap: float) -> Generator[None, None, bool]:
        """Spend what the engine's `work` so far has earned. True if `best` has just come within `gap`."""
        sizes = [min(len(z), int((1 + SPARE) * np.count_nonzero(z)) + LEAST_GROWTH) for z in point]
        if self._wide_at <= work and self._work(*sizes) <= SHARE * work:
            # The engine's whole supports are within reach, and likely to hold the solution's.
            self._wide_at = 3 * work
            regrets = self._regrets(point)[0]
            sets = [
                np.sort(np.lexsort((regret, z == 0))[:size])
                for z, regret, size in zip(point, regrets, sizes, strict=True)
            ]
            for _ in range(WIDE_ROUNDS):
                if (yield from self._round(sets, gap)):
                    return True
                if not sets or self._work(*map(len, sets)) > work:
                    break
        self._sets = self._sets or [_sample(z) for z in point]
        while self._sets and self._spent + (cost := self._work(*map(len, self._sets))) <= SHARE * work:
            self._spent += cost
            if (yield from self._round(self._sets, gap)):
                return True
        return False

    def _work(self, rows: int, columns: int) -> float:
        if rows * columns > MOST_ENTRIES:
            return math.inf
        return interior_work(rows, columns) + (4 + self._entries.block_work(rows, columns)) * self._step_work

    def _round(self, sets: list[Any], gap: float) -> Generator[None, None, bool]:
        """Solve the game on `sets`, and add to them the replies that beat it. Empties them if none does."""
        weights = yield from solve_small(self._entries.block(*sets), gap / 4)
        point = np.zeros(self._entries.shape[0]), np.zeros(self._entries.shape[1])
        point[0][sets[0]], point[1][sets[1]] = weights
        regrets, found = self._regrets(point)
        improved = found < self._least_gap
        if improved:
            self.best, self._least_gap = point, found
        before = sum(map(len, sets))
        sets[:] = map(_grown, sets, regrets)
        if sum(map(len, sets)) == before:
            sets.clear()
        return improved and found <= gap


def _spread(candidates: Any, count: int) -> Any:
    return candidates[:: len(candidates) // count + 1]


def _sample(weights: Vector) -> Any:
    """The heaviest strategies, and others from all over the support: the heaviest tend to be alike."""
    heaviest = np.argsort(-weights, kind="stable")[: FIRST_SIZE // 2]
    return np.union1d(heaviest, _spread(np.flatnonzero(weights), FIRST_SIZE // 2))


def _grown(members: Any, regrets: Vector) -> Any:
    better = np.flatnonzero(regrets < regrets[members].min())
    count = int(max(LEAST_GROWTH, GROWTH * len(members))) // 2
    best = better[np.argsort(regrets[better], kind="stable")[:count]]
    return np.union1d(members, np.union1d(best, _spread(better, count)))

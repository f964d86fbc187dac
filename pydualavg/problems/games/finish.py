"""Ends a game by linear solves on the few strategies that matter, and prices the rest.

Low-rank and smooth games have small supports, on which first-order steps crawl. The finish takes turns with
the engine, and its work grows in step with the engine's.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.bilinear.saddle import Pair
from pydualavg.problems.games.entries import Entries
from pydualavg.problems.games.interior import interior_work, solve_small

# Rounds on growing sets take this share of the engine's work: the first while the engine seems to have no
# more than FAR times its work so far ahead of it, and else the second.
LEAST_SHARE, SHARE, FAR = 0.1, 2.0, 60
# A round on the engine's whole supports may cost so many times all work so far, and this share of the rest.
# Forecasts run high, hence that small share. A round within the work so far needs less proof.
WIDE_SHARE, WIDE_AHEAD, WIDE_ROUNDS = 4.0, 0.03, 4
LEAD = 0.03  # with this share of the engine's gap, the growing sets are trusted whatever lies ahead
FIRST_SIZE, LEAST_GROWTH, GROWTH, SPARE = 48, 24, 0.3, 0.15
DOUBT = 1.5  # a strategy whose regret is within this many gaps may belong to the solution
NEARLY_ALL = 0.85  # beyond this share, the rest cost less than the risk of another round
NEAR = 0.05  # a set that must grow also takes this share of the next best, which may save a round
LOOSE = 0.02  # while the sets grow fast, a round is solved to this share of the last one's gap
MOST_ENTRIES = 10_000_000  # in a block


class Standing(NamedTuple):
    """The engine's work so far, a forecast of the work that it has left, and its best gap."""

    work: float
    ahead: float
    gap: float


@dataclass
class _Trail:
    """Rows and columns for the next round, or none if no more can help; its start; and its gap."""

    sets: list[Any]
    point: Pair
    slack: float = 0.0


class Finish:
    """`regrets` gives how much worse each row and each column is than the best reply to a pair, and the
    pair's gap. `step_work` is the cost of one step of the engine on the whole game."""

    def __init__(
        self, entries: Entries, regrets: Callable[[Pair], tuple[Pair, float]], step_work: float
    ) -> None:
        self._entries, self._regrets, self._step_work = entries, regrets, step_work
        self._trail: _Trail | None = None
        self._spent = self._wide_at = 0.0
        self.best: Pair | None = None
        self._least_gap = math.inf

    def turn(self, point: Pair, engine: Standing, gap: float) -> Generator[None, None, bool]:
        """Spend what the engine's work so far has earned. True if `best` has just come within `gap`."""
        work, ahead, leads = engine.work, engine.ahead, self._least_gap < LEAD * engine.gap
        spent = work + self._spent
        most = max(min(WIDE_SHARE * spent, WIDE_AHEAD * ahead), min(spent, ahead / 2))
        trusted = leads and self._trail and self._trail.sets
        if not trusted and (wide := self._wide_trail(point, work, most)):
            for _ in range(WIDE_ROUNDS):
                if (yield from self._round(wide, gap)):
                    return True
                if self._cost(wide) > 2 * most:
                    break
        self._trail = self._trail or _Trail([_sample(z) for z in point], point)
        budget = (SHARE if leads or ahead > FAR * work else LEAST_SHARE) * work
        while self._spent + (cost := self._cost(self._trail)) <= budget:
            self._spent += cost
            if (yield from self._round(self._trail, gap)):
                return True
        return False

    def _wide_trail(self, point: Pair, work: float, most: float) -> _Trail | None:
        """The engine's whole supports and what could yet join them, if a round costs about `most`."""
        sizes = [min(len(z), int((1 + SPARE) * np.count_nonzero(z)) + LEAST_GROWTH) for z in point]
        if work < self._wide_at or self._work(*sizes) > most:
            return None
        regrets, gap = self._regrets(point)
        sets = [
            np.union1d(np.lexsort((regret, z == 0))[:size], np.flatnonzero(regret <= DOUBT * gap))
            for z, regret, size in zip(point, regrets, sizes, strict=True)
        ]
        sets = [
            np.arange(len(z)) if len(s) > NEARLY_ALL * len(z) else s for s, z in zip(sets, point, strict=True)
        ]
        affordable = self._work(*map(len, sets)) <= 2 * most
        self._wide_at = (3 if affordable else 1.3) * work
        return _Trail(sets, point) if affordable else None

    def _cost(self, trail: _Trail) -> float:
        return self._work(*map(len, trail.sets)) if trail.sets else math.inf

    def _work(self, rows: int, columns: int) -> float:
        if rows * columns > MOST_ENTRIES:
            return math.inf
        return interior_work(rows, columns) + (4 + self._entries.block_work(rows, columns)) * self._step_work

    def _round(self, trail: _Trail, gap: float) -> Generator[None, None, bool]:
        """Solve the game on the trail's sets, and add to them the replies that beat it."""
        (rows, columns), inner_gap = trail.sets, max(gap / 4, trail.slack)
        start = trail.point[0][rows], trail.point[1][columns]
        weights = yield from solve_small(
            self._entries.block(rows, columns), start, inner_gap, tidy=not trail.slack
        )
        trail.point = point = np.zeros(self._entries.shape[0]), np.zeros(self._entries.shape[1])
        point[0][rows], point[1][columns] = weights
        regrets, found = self._regrets(point)
        improved = found < self._least_gap
        if improved:
            self.best, self._least_gap = point, found
        trail.sets = list(map(_grown, trail.sets, regrets))
        growth = sum(map(len, trail.sets)) / (len(rows) + len(columns)) - 1
        trail.slack = LOOSE * found if growth > GROWTH / 2 else 0.0
        if not growth and inner_gap <= gap / 4:
            trail.sets = []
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
    others = np.setdiff1d(np.arange(len(regrets)), members, assume_unique=True)
    near = others[
        np.argsort(regrets[others], kind="stable")[: int(NEAR * len(members)) if len(better) else 0]
    ]
    return np.unique(np.concatenate([members, best, _spread(better, count), near]))

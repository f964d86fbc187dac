"""Gives each problem to each solver in turn, and judges the answers off the clock."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Self

import numpy as np

from pydualavg.comparison.attempt import Attempt, is_method, is_peer
from pydualavg.comparison.peers import PEERS
from pydualavg.comparison.protocol import Answer, Terms
from pydualavg.comparison.rows import Row
from pydualavg.comparison.scoring import Score, score_lp
from pydualavg.comparison.worker import Worker
from pydualavg.lp.model import LinearProgram
from pydualavg.run.result import Result

# A peer that stops early and misses runs again, its tolerance cut by the miss and by one of these margins.
RERUN_MARGINS = (0.7, 0.4, 0.1)
DEEPEST_CUT = 1e-3


class Runner:
    """Owns one process for each solver. Only one of them works at a time."""

    def __init__(self, solvers: Mapping[str, Any]) -> None:
        self._solvers = dict(solvers)
        self._workers = {name: Worker(solver) for name, solver in solvers.items()}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers.values():
            worker.close()

    def run(
        self, name: str, problem: LinearProgram, terms: Terms, solvers: Iterable[str] | None = None
    ) -> Iterator[tuple[Row, Answer | Result]]:
        """Each solver's row and answer. `solvers` picks some of them by name."""
        for solver in self._solvers if solvers is None else solvers:
            (answer, seconds), score, tries = self._settle(solver, problem, terms)
            claimed = answer.status == "optimal" or not is_method(self._solvers[solver])
            solved = claimed and score.error <= terms.tol and _in_time(seconds, terms)
            facts = (seconds, answer.iterations, score.objective, score.error, tries, answer.message)
            yield Row(name, solver, str(answer.status), solved, *facts), answer

    def _settle(self, solver: str, problem: LinearProgram, terms: Terms) -> tuple[Attempt, Score, int]:
        """The run that counts, its score, and the number of runs. Only a peer gets more than one."""
        peer = PEERS[self._solvers[solver]] if is_peer(self._solvers[solver]) else None
        margins = list(RERUN_MARGINS)
        asked, tries = terms, 0
        while True:
            run, tries = self._workers[solver].run(problem, asked), tries + 1
            score = _score(problem, run.answer)
            early = _in_time(run.seconds, terms) and run.answer.status not in (
                "time_limit",
                "iteration_limit",
            )
            can_tighten = peer and margins and asked.tol > peer.finest_tol
            if not (can_tighten and early and terms.tol < score.error < math.inf):
                return run, score, tries
            cut = max(margins.pop(0) * terms.tol / score.error, DEEPEST_CUT)
            asked = asked._replace(tol=asked.tol * cut)


def _in_time(seconds: float, terms: Terms) -> bool:
    return terms.time_limit is None or seconds <= terms.time_limit


def _score(lp: LinearProgram, answer: Answer | Result) -> Score:
    x, y = answer.x, answer.y
    if x is None or y is None or (*y.shape, *x.shape) != lp.shape:
        return Score()
    with np.errstate(all="ignore"):  # a failed run may hold anything
        return score_lp(lp, x, y)

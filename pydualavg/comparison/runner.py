"""Gives each problem to each solver in turn, and judges the answers off the clock."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Self

import numpy as np

from pydualavg.blackbox.numerics import RUN_ROUNDING
from pydualavg.comparison.attempt import Attempt, is_method, is_peer
from pydualavg.comparison.kinds import Minimization, Problem
from pydualavg.comparison.peers import PEERS
from pydualavg.comparison.protocol import RETURNED, Answer, Terms
from pydualavg.comparison.rows import Row
from pydualavg.comparison.scoring import Score
from pydualavg.comparison.worker import Worker
from pydualavg.run.result import Result

# A peer that stops early and misses runs again, its tolerance cut by the miss and by one of these margins.
RERUN_MARGINS = (0.7, 0.4, 0.1)
DEEPEST_CUT = 1e-3
LIMITS = ("time_limit", "iteration_limit")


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
        self, name: str, problem: Problem, terms: Terms, solvers: Iterable[str] | None = None
    ) -> Iterator[tuple[Row, Answer | Result]]:
        """Each solver's row and answer. `solvers` picks some of them by name.

        The runs that have ended are given even if an interrupt follows.
        """
        runs = {}
        try:
            for solver in solvers or self._solvers:
                runs[solver] = self._settle(solver, problem, terms)
        except KeyboardInterrupt:
            yield from self._rows(name, problem, terms, runs)
            raise
        yield from self._rows(name, problem, terms, runs)

    def _rows(
        self, name: str, problem: Problem, terms: Terms, runs: Mapping[str, tuple[Attempt, int]]
    ) -> Iterator[tuple[Row, Answer | Result]]:
        bound = _standing_bound(problem, [run.answer for run, _ in runs.values()])
        for solver, ((reply, seconds), tries) in runs.items():
            answer, score = _judge(problem, reply, bound)
            claimed = answer.status == "optimal" or not is_method(self._solvers[solver])
            solved = claimed and score.error <= terms.tol and _in_time(seconds, terms)
            facts = (seconds, answer.iterations, score.objective, score.error, tries, answer.message)
            yield Row(name, solver, str(answer.status), solved, *facts), answer

    def _settle(self, solver: str, problem: Problem, terms: Terms) -> tuple[Attempt, int]:
        """The run that counts, and the number of runs. Only a peer gets more than one."""
        worker, tol, tries = self._workers[solver], terms.tol, 1
        run = worker.run(problem, terms)
        for margin in RERUN_MARGINS if is_peer(self._solvers[solver]) else ():
            early = _in_time(run.seconds, terms) and run.answer.status not in LIMITS
            error = _judge(problem, run.answer)[1].error
            if not (early and terms.tol < error < math.inf and tol > PEERS[self._solvers[solver]].finest_tol):
                break
            tol *= max(margin * terms.tol / error, DEEPEST_CUT)
            run, tries = worker.run(problem, terms._replace(tol=tol, rerun=True)), tries + 1
        return run, tries


def _standing_bound(problem: Problem, answers: list[Answer | Result]) -> float:
    """The best bound on an oracle's minimum that no answer refutes. One may cover only a ball."""
    if not isinstance(problem, Minimization):
        return -math.inf
    values = [_judge(problem, answer)[1].objective for answer in answers]
    least = min((value for value in values if math.isfinite(value)), default=math.inf)
    bounds = [answer.bound for answer in answers if isinstance(answer, Result)]
    return max((bound for bound in bounds if bound <= least + RUN_ROUNDING * abs(least)), default=-math.inf)


def _in_time(seconds: float, terms: Terms) -> bool:
    return terms.time_limit is None or seconds <= terms.time_limit


def _judge(
    problem: Problem, answer: Answer | Result, bound: float = -math.inf
) -> tuple[Answer | Result, Score]:
    """A function's answer that cannot be scored, such as one of the wrong shape, becomes an error."""
    if answer.x is None:
        return answer, Score()
    try:
        with np.errstate(all="ignore"):  # a failed run may hold anything
            return answer, problem.score(answer, bound)
    except Exception as error:  # the user's oracle runs here
        return Answer.of_error(error) if answer.status == RETURNED else answer, Score()

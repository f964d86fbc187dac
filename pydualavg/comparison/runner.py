"""Gives each problem to each solver in turn, and judges the answers off the clock."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Self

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
NO_OPTIMUM = ("infeasible", "unbounded", "infeasible_or_unbounded")


class _Run(NamedTuple):
    """The last attempt at one setting."""

    attempt: Attempt
    tries: int
    setting: str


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
        self,
        name: str,
        problem: Problem,
        terms: Terms,
        solvers: Iterable[str] | None = None,
        optimum: float | None = None,
    ) -> Iterator[tuple[Row, Answer | Result]]:
        """Each solver's row and answer. `solvers` picks some of them by name.

        The runs that have ended are given even if an interrupt follows.
        """
        runs = {}
        try:
            for solver in solvers or self._solvers:
                runs[solver] = self._best_run(solver, problem, terms, optimum)
        except KeyboardInterrupt:
            yield from self._rows(name, problem, terms, optimum, runs)
            raise
        yield from self._rows(name, problem, terms, optimum, runs)

    def _rows(
        self, name: str, problem: Problem, terms: Terms, optimum: float | None, runs: Mapping[str, _Run]
    ) -> Iterator[tuple[Row, Answer | Result]]:
        bound = _standing_bound(problem, [run.attempt.answer for run in runs.values()])
        for solver, ((reply, seconds), tries, setting) in runs.items():
            answer, score = _judge(problem, reply, bound, optimum)
            claimed = answer.status == "optimal" or not is_method(self._solvers[solver])
            row = Row(
                problem=name,
                solver=solver,
                status=str(answer.status),
                solved=claimed and score.error <= terms.tol and _in_time(seconds, terms),
                seconds=seconds,
                iterations=answer.iterations,
                objective=score.objective,
                error=score.error,
                tries=tries,
                message="; ".join(filter(None, [answer.message, setting])),
            )
            yield row, answer

    def _best_run(self, solver: str, problem: Problem, terms: Terms, optimum: float | None) -> _Run:
        """The run at the fastest setting that solves the problem or, if none does, at the first."""
        if not is_peer(self._solvers[solver]):
            return _Run(self._workers[solver].run(problem, terms), 1, "")
        runs: list[_Run] = []
        for setting in PEERS[self._solvers[solver]].settings:
            run, solved = self._settle(solver, problem, terms._replace(setting=setting), optimum)
            if solved:
                terms = terms._replace(time_limit=run.attempt.seconds)  # a slower run could not count
            if solved or not runs:
                runs.append(run)
            if terms.time_limit is None and run.attempt.answer.status in NO_OPTIMUM:
                break  # a first-order method may never end where presolve has seen this at once
        return runs[-1]

    def _settle(
        self, solver: str, problem: Problem, terms: Terms, optimum: float | None
    ) -> tuple[_Run, bool]:
        """A peer's last run at one setting, and whether it solves the problem."""
        asked, finest = terms, PEERS[self._solvers[solver]].finest_tol
        for tries in itertools.count(1):
            run = self._workers[solver].run(problem, asked)
            error = _judge(problem, run.answer, optimum=optimum)[1].error
            in_time = _in_time(run.seconds, terms)
            missed = in_time and run.answer.status not in LIMITS and terms.tol < error < math.inf
            if not missed or asked.tol <= finest or tries > len(RERUN_MARGINS):
                break
            cut = max(RERUN_MARGINS[tries - 1] * terms.tol / error, DEEPEST_CUT)
            asked = asked._replace(tol=asked.tol * cut, rerun=True)
        return _Run(run, tries, terms.setting), in_time and error <= terms.tol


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
    problem: Problem, answer: Answer | Result, bound: float = -math.inf, optimum: float | None = None
) -> tuple[Answer | Result, Score]:
    """A function's answer that cannot be scored, such as one of the wrong shape, becomes an error."""
    if answer.x is None:
        return answer, Score()
    try:
        with np.errstate(all="ignore"):  # a failed run may hold anything
            return answer, problem.score(answer, bound).against(optimum)
    except Exception as error:  # the user's oracle runs here
        return Answer.of_error(error) if answer.status == RETURNED else answer, Score()

"""The fast engine on an LP: set-up, the stop on the user's own data, and the ways a run can end."""

import math

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.bilinear.engine import Engine, Experience
from pydualavg.bilinear.launch import launch, within_bounds
from pydualavg.bilinear.rays import Conflict
from pydualavg.bilinear.saddle import Pair
from pydualavg.bilinear.stop import Errors, Verdict
from pydualavg.bilinear.units import FAR
from pydualavg.lp.check import passes
from pydualavg.lp.polish import Polish
from pydualavg.lp.ray_search import RaySearch, is_stalled, is_stuck
from pydualavg.lp.reduction import Reduction
from pydualavg.lp.result import LPResult, Ray, farkas_ray, result_of
from pydualavg.lp.standard import Standard, uncrossed
from pydualavg.run.driver import Outcome
from pydualavg.run.history import Figures
from pydualavg.run.result import Status
from pydualavg.run.settings import Settings

# A tiny LP goes on past tol while that is nearly free: a point can pass by chance, far from the optimum.
FREE_WORK, FREE_DIGITS = 300_000, 1e-3

# A run has stalled when its error has not halved for this many iterations, and this many times as many
# as it took to get there. The first pair holds where the steps are round-off, the second anywhere.
PATIENCE_AT_PRECISION, PATIENCE = (2_000, 2), (2_000_000, 20)

FIRST_TRIAL = 1000  # postsolve is tried at this iteration, and at each fourfold
POLISH_SHARE, LEAST_POLISH = 2, 200  # an attempt's steps, beside the main run's so far
WIDER = 1.05  # a negligible conflict is undone this many times over
ADVICE = "try a looser tol, or remove nearly parallel rows and huge coefficients from the model"


class _OutOfTimeError(Exception):
    pass


class EngineStepper:
    """`start` is in the sense of a minimum. `experience` is that of the run that reached it."""

    def __init__(
        self,
        standard: Standard,
        settings: Settings,
        method: object,
        start: Pair | None,
        most_violation: float,
        presolve: bool,
        experience: Experience | None = None,
    ) -> None:
        self.outcome: Outcome | None = None
        self._standard, self._settings, self._method = standard, settings, method
        self._start, self._most_violation, self._presolve = start, most_violation, presolve
        self._run: tuple[Reduction, Engine, RaySearch] | None = None
        self._experience = experience
        self._answer: Verdict | None = None
        self._ray: Ray | None = None
        self._target = settings.tol  # the engine's own error at which the user's LP is next consulted
        self._violation_target = most_violation
        self._abandoned, self._next_trial = 0, FIRST_TRIAL  # the steps of runs that were given up
        self._best_abandoned: Verdict | None = None
        self._conflict: Conflict | None = None  # a negligible one, with the shifts of all found so far
        self._polish: Polish | None = None
        self._polish_steps, self._polish_target = 0, settings.tol

    @property
    def engine(self) -> Engine | None:
        return self._run[1] if self._run else None

    @property
    def iterations(self) -> int:
        return self._abandoned + (self._run[1].iterations if self._run else 0)

    @property
    def calls(self) -> int:
        """Steps of the main run, of polishing and of the helper LPs."""
        return self.iterations + self._polish_steps + (self._run[2].steps if self._run else 0)

    def advance(self, steps: int) -> None:
        try:
            if self._run is None:
                self._set_up()
                return
            reduction, engine, search = self._run
            if self._polish:
                self._advance_polish(self._polish, steps)
            elif search.busy:
                search.advance(steps)
                self._heed_rays(search)
            elif engine.advance(steps):
                self._look(reduction, engine, search)
        except _OutOfTimeError:
            pass  # the driver reads the clock next

    def _pause(self) -> None:
        if self._settings.out_of_time():
            raise _OutOfTimeError

    def _set_up(self) -> None:
        standard, settings = self._standard, self._settings
        standard.fit(self._pause)
        if self._start and self._ends_with(self._judge_start(), "the start passes the test"):
            return
        program = uncrossed(standard.program)
        if self._conflict:
            shifts = WIDER * self._conflict.shifts
            lower, upper = (
                program.row_lower - np.maximum(shifts, 0),
                program.row_upper - np.minimum(shifts, 0),
            )
            program = program._replace(row_lower=lower, row_upper=upper)
        reduction = Reduction(standard, program, self._presolve, self._pause)
        reduction.yardstick.row_weight = settings.tol / standard.yardstick.row_goal(settings.tol)
        engine = launch(
            reduction.program,
            reduction.units,
            reduction.operator(self._pause),
            tol=settings.tol,
            threads=settings.threads,
            pause=self._pause,
            yardstick=reduction.yardstick,
            start=self._start and reduction.forward(within_bounds(program, self._near(self._start))),
        )
        if self._experience:
            engine.resume(self._experience)
        search = RaySearch(reduction, settings.tol, self._most_violation, settings.threads, self._pause)
        self._run = reduction, engine, search
        self._target, self._violation_target = settings.tol, self._most_violation / reduction.least_row_factor
        self._next_trial = engine.iterations + FIRST_TRIAL
        self._look(reduction, engine, search)

    def _near(self, start: Pair) -> Pair:
        """The start, less an x or a y so far out that its rounding would swamp the answer."""
        units, ranks = self._standard.units, self._standard.program.ranks
        x, y = (
            0 * part if not self._experience and ranks.any((np.abs(part) > FAR * unit).any()) else part
            for part, unit in zip(start, (units.x, units.objective / units.row), strict=True)
        )
        return x, y

    def _start_again(self) -> None:
        """Give up this run. The next call of `advance` sets up a cold one."""
        self._best_abandoned = self._verdict()
        self._abandoned, self._run, self._polish = self.iterations, None, None
        self._start = self._experience = None

    def _judge_start(self) -> Verdict:
        return self._standard.judge(*within_bounds(uncrossed(self._standard.program), self._start))

    def _ends_with(self, verdict: Verdict, message: str = "", *, last: bool = False) -> bool:
        """The rows are held to their goal too, but for a `last` chance or a known conflict."""
        tol, errors = self._settings.tol, verdict.errors
        goal = math.inf if last or self._conflict else self._standard.yardstick.row_goal(tol)
        if tol > 0 and passes(errors, tol, self._most_violation) and errors.worst_row <= goal:
            self._answer, self.outcome = verdict, Outcome(Status.OPTIMAL, message)
        return self.outcome is not None

    def _look(self, reduction: Reduction, engine: Engine, search: RaySearch) -> None:
        tol, errors = self._settings.tol, engine.errors
        if tol == 0 and not self._settings.unlimited:
            return
        free = engine.work + 50 * engine.iterations < FREE_WORK and errors.error > FREE_DIGITS * tol
        if not free and passes(errors, self._target, self._violation_target):
            if self._ends_with(verdict := reduction.judge(engine.point())):
                return
            self._aim_lower(engine, verdict.errors)
        elif errors.error <= self._polish_target and errors.max_violation > self._violation_target:
            self._start_polish(reduction, engine)
        if engine.iterations >= self._next_trial:
            self._next_trial *= 4
            # The engine's own errors are only a guide: they may stay above tol at a point that passes.
            if not free and is_stalled(engine) and self._ends_with(reduction.judge(engine.point())):
                return
            if reduction.is_unstable(engine.point(), engine.errors):
                self._presolve = False
                return self._start_again()
        search.watch(engine)
        self._heed_rays(search)
        if self.outcome is None and self._run:
            self._heed_stall(reduction, engine, search)

    def _heed_stall(self, reduction: Reduction, engine: Engine, search: RaySearch) -> None:
        near_end = engine.at_precision and (search.exhausted or engine.best_errors.error < 1e-9)
        least, times = PATIENCE_AT_PRECISION if near_end else PATIENCE
        warm = self._start is not None and self._experience is None
        if not (engine.iterations >= least + times * engine.last_halved or (warm and is_stuck(engine))):
            return
        if self._ends_with(self._verdict(), last=not warm):
            return
        if warm or (near_end and reduction.presolver):  # either may be what stands in the way
            self._presolve &= warm
            return self._start_again()
        reason = "the limit of precision is reached" if near_end else "the error no longer falls"
        if self._conflict:
            reason = f"{self._conflict}: too little for a proof, but too much for tol and feasibility"
        self.outcome = Outcome(Status.STALLED, f"{reason}; {ADVICE}")

    def _start_polish(self, reduction: Reduction, engine: Engine) -> None:
        self._polish_target = engine.errors.error / 4
        budget, threads = max(POLISH_SHARE * engine.iterations, LEAST_POLISH), self._settings.threads
        self._polish = Polish(reduction, engine.point(), self._most_violation, budget, threads, self._pause)

    def _advance_polish(self, polish: Polish, steps: int) -> None:
        before = polish.engine.iterations
        polish.advance(steps)
        self._polish_steps += polish.engine.iterations - before
        if polish.done:
            self._polish = None
            if polish.verdict:
                self._ends_with(polish.verdict)

    def _aim_lower(self, engine: Engine, missed: Errors) -> None:
        """Postsolve or rounding made the error larger: ask that much more of the engine."""
        tol = self._settings.tol or math.ulp(0)
        if (miss := max(missed.error / tol, missed.worst_row / self._standard.yardstick.row_goal(tol))) > 1:
            self._target = engine.errors.error * min(max(1 / miss, 0.1), 0.8)
            engine.tol = self._target
        if missed.max_violation > self._most_violation:
            shortfall = min(max(self._most_violation / missed.max_violation, 0.1), 0.8)
            self._violation_target = engine.errors.max_violation * shortfall

    def _heed_rays(self, search: RaySearch) -> None:
        if search.farkas is not None:
            self._heed_conflict(search.farkas)
        elif search.descent is not None and search.feasible is not None:
            self._answer, self._ray = search.feasible, Ray("unbounded", x=search.descent + 0.0)
            self.outcome = Outcome(Status.UNBOUNDED, "from x, the objective improves along the ray for ever")

    def _heed_conflict(self, y: Vector) -> None:
        conflict = self._standard.prover.conflict(y)
        if conflict.is_proof(self._settings.tol, self._most_violation):
            self._ray = farkas_ray(self._standard, y)
            self.outcome = Outcome(Status.INFEASIBLE, f"the ray proves that {conflict}")
            return
        # Solve with the sides that much wider. Presolve would stop at each such conflict in turn.
        earlier = self._conflict.shifts if self._conflict else 0 * y
        shifts = np.where(np.abs(earlier) > np.abs(conflict.shifts), WIDER * earlier, conflict.shifts)
        self._start_again()
        self._conflict, self._presolve = conflict._replace(shifts=shifts), False

    def _verdict(self) -> Verdict:
        """The answer, or else the best of the points seen. With tol=0 the start is not among them."""
        if self._answer is not None:
            return self._answer
        verdicts = [self._best_abandoned] if self._best_abandoned else []
        if self._run:
            reduction, engine, _ = self._run
            verdicts.append(reduction.judge(engine.point()))
            if engine.best_iteration and engine.best_errors.error < verdicts[-1].errors.error:
                verdicts.append(reduction.judge(engine.best_point()))
        if self._settings.tol > 0 or not any(verdict.errors.error < math.inf for verdict in verdicts):
            verdicts.append(self._judge_start())
        return min(verdicts, key=lambda verdict: verdict.errors.error)

    def glance(self, exact: bool) -> Figures:
        if exact or self._answer:
            return self._standard.progress(self._verdict().errors)
        if self._run:
            return self._standard.progress(self._run[1].errors, self._run[0].objective_factor)
        return Figures(math.nan, -self._standard.sign * math.inf, math.inf, math.inf)

    def report(self) -> LPResult:
        result = result_of(
            self._standard, self._verdict(), method=self._method, iterations=self.iterations, calls=self.calls
        )
        result.ray = self._ray
        return result

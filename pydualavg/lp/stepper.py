"""The fast engine on an LP: set-up, the stop on the user's own data, and the ways a run can end."""

import math

import numpy as np

from pydualavg.bilinear.engine import Engine, Experience
from pydualavg.bilinear.launch import launch, within_bounds
from pydualavg.bilinear.saddle import Pair
from pydualavg.bilinear.stop import Errors, Verdict
from pydualavg.lp.check import passes
from pydualavg.lp.polish import Polish
from pydualavg.lp.ray_search import RaySearch
from pydualavg.lp.reduction import Reduction
from pydualavg.lp.result import LPResult, Ray, farkas_ray, result_of
from pydualavg.lp.standard import Standard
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
        self._abandoned, self._next_trial = 0, FIRST_TRIAL  # steps on a presolved LP that proved unstable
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
        if self._start and self._accepts(verdict := self._judge_start()):
            self._answer, self.outcome = verdict, Outcome(Status.OPTIMAL, "the start passes the test")
            return
        reduction = Reduction(standard, self._presolve, self._pause)
        engine = launch(
            reduction.program,
            reduction.units,
            reduction.operator(self._pause),
            tol=settings.tol,
            threads=settings.threads,
            pause=self._pause,
            yardstick=standard.yardstick,
            start=self._start and reduction.forward(within_bounds(standard.program, self._start)),
        )
        if self._experience:
            engine.resume(self._experience)
        search = RaySearch(reduction, settings.tol, self._most_violation, settings.threads, self._pause)
        self._run = reduction, engine, search
        self._look(reduction, engine, search)

    def _judge_start(self) -> Verdict:
        return self._standard.judge(*within_bounds(self._standard.program, self._start))

    def _accepts(self, verdict: Verdict) -> bool:
        return self._settings.tol > 0 and passes(verdict.errors, self._settings.tol, self._most_violation)

    def _look(self, reduction: Reduction, engine: Engine, search: RaySearch) -> None:
        tol, errors = self._settings.tol, engine.errors
        if tol == 0 and not self._settings.unlimited:
            return
        free = engine.work + 50 * engine.iterations < FREE_WORK and errors.error > FREE_DIGITS * tol
        if not free and passes(errors, self._target, self._violation_target):
            verdict = reduction.judge(engine.point())
            if self._accepts(verdict):
                self._answer, self.outcome = verdict, Outcome(Status.OPTIMAL, "")
                return
            self._aim_lower(engine, verdict.errors)
        elif errors.error <= self._polish_target and errors.max_violation > self._violation_target:
            self._start_polish(reduction, engine)
        if engine.iterations >= self._next_trial:
            self._next_trial *= 4
            if reduction.is_unstable(engine.point(), engine.errors):
                self._abandoned, self._presolve, self._run = self.iterations, False, None
                self._target, self._violation_target, self._polish = tol, self._most_violation, None
                return
        search.watch(engine)
        self._heed_rays(search)
        near_end = engine.at_precision and (search.exhausted or engine.best_errors.error < 1e-9)
        least, times = PATIENCE_AT_PRECISION if near_end else PATIENCE
        if self.outcome is None and engine.iterations >= least + times * engine.last_halved:
            reason = "the limit of precision is reached" if near_end else "the error no longer falls"
            self.outcome = Outcome(Status.STALLED, reason)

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
            if polish.verdict and self._accepts(polish.verdict):
                self._answer, self.outcome = polish.verdict, Outcome(Status.OPTIMAL, "")

    def _aim_lower(self, engine: Engine, missed: Errors) -> None:
        """Postsolve or rounding made the error larger: ask that much more of the engine."""
        if missed.error > self._settings.tol:
            self._target = engine.errors.error * min(max(self._settings.tol / missed.error, 0.1), 0.8)
            engine.tol = self._target
        if missed.max_violation > self._most_violation:
            shortfall = min(max(self._most_violation / missed.max_violation, 0.1), 0.8)
            self._violation_target = engine.errors.max_violation * shortfall

    def _heed_rays(self, search: RaySearch) -> None:
        if search.farkas is not None:
            self._ray = farkas_ray(self._standard, search.farkas)
            self.outcome = Outcome(Status.INFEASIBLE, "the ray proves that no point meets the constraints")
        elif search.descent is not None and search.feasible is not None:
            self._answer, self._ray = search.feasible, Ray("unbounded", x=search.descent + 0.0)
            self.outcome = Outcome(Status.UNBOUNDED, "from x, the objective improves along the ray for ever")

    def _verdict(self) -> Verdict:
        if self._answer is not None:
            return self._answer
        if self._run is None:
            return self._judge_start()
        reduction, engine, _ = self._run
        latest = reduction.judge(engine.point())
        if engine.best_iteration and engine.best_errors.error < latest.errors.error:
            return min(latest, reduction.judge(engine.best_point()), key=lambda verdict: verdict.errors.error)
        return latest

    def glance(self, exact: bool) -> Figures:
        if exact or self._answer:
            errors = self._verdict().errors
        elif self._run:
            errors = self._run[1].errors
        else:
            return Figures(math.nan, -self._standard.sign * math.inf, math.inf, math.inf)
        sign = self._standard.sign
        return Figures(
            sign * errors.objective, sign * errors.bound, abs(errors.objective - errors.bound), errors.error
        )

    def report(self) -> LPResult:
        verdict = self._verdict()
        if not np.isfinite(verdict.errors.error):
            verdict = self._judge_start()
        result = result_of(
            self._standard, verdict, method=self._method, iterations=self.iterations, calls=self.calls
        )
        result.ray = self._ray
        if self._run and self._accepts(verdict):
            result.status = Status.OPTIMAL
        return result

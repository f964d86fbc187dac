"""Looks for a proof that an LP has no optimum, beside the main run and only while that stalls."""

from collections.abc import Callable

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.bilinear import helpers
from pydualavg.bilinear.engine import Engine
from pydualavg.bilinear.launch import launch
from pydualavg.bilinear.operators import Pause, make_operator
from pydualavg.bilinear.program import Program
from pydualavg.bilinear.ray_fit import fit_descent, fit_farkas
from pydualavg.bilinear.stop import Verdict
from pydualavg.bilinear.units import Units
from pydualavg.lp.reduction import Reduction
from pydualavg.run.accuracy import NEGLIGIBLE, negligible

HELPER_TOL = 1e-12
SHARE = 0.5  # each open helper takes this many steps for one of the main run's
FIRST_FIT = 2000  # a helper's near ray is fitted at this iteration, and then at most at each doubling

Fit = Callable[[Program, Units, Vector, int, Pause], Vector | None]
Test = Callable[[Vector], Vector | None]


def is_stalled(engine: Engine) -> bool:
    return engine.iterations >= 2 * engine.last_halved + 1000


def is_stuck(engine: Engine) -> bool:
    return engine.iterations >= 4 * engine.last_halved + 50_000


class _Helper:
    def __init__(
        self, build: Callable[[Program, Units], tuple[Program, Units]], examine: Callable[[Engine], bool]
    ) -> None:
        self.build, self.examine = build, examine
        self.engine: Engine | None = None
        self.open, self.owed, self.looks_at_precision = True, 0, 0
        self._next_fit = FIRST_FIT

    def fit_is_due(self, engine: Engine) -> bool:
        if due := engine.iterations >= self._next_fit:
            self._next_fit = 2 * engine.iterations
        return due


class RaySearch:
    """`farkas` proves the LP infeasible. `descent` with `feasible` proves it unbounded."""

    def __init__(
        self, reduction: Reduction, tol: float, most_violation: float, threads: int, pause: Pause
    ) -> None:
        self.farkas: Vector | None = None
        self.descent: Vector | None = None
        self.feasible: Verdict | None = None
        self.steps = 0
        self._reduction, self._threads, self._pause = reduction, threads, pause
        self._tol, self._most_violation = negligible(tol), most_violation
        self._elastic = _Helper(helpers.elastic, self._examine_elastic)
        self._steepest = _Helper(helpers.steepest, self._examine_steepest)
        self._seen, self._next_direct_try, self._insisting = 0, 0, False
        if presolver := reduction.presolver:
            if presolver.farkas is not None:
                self.farkas = reduction.farkas(presolver.farkas, presolved=False)
            if presolver.direction is not None:
                self.descent = reduction.descent(presolver.direction, presolved=False)

    @property
    def busy(self) -> bool:
        return self._elastic.owed + self._steepest.owed > 0

    @property
    def exhausted(self) -> bool:
        return not (self._elastic.open or self._steepest.open)

    def watch(self, main: Engine) -> None:
        """At a look of the main run: try its own iterates, and give the helpers their share of steps."""
        steps, self._seen = main.iterations - self._seen, main.iterations
        if not is_stalled(main) and self.descent is None:
            return
        if self.feasible is None and self._elastic.open and main.errors.primal <= self._tol:
            self._elastic.open = not self._try_feasible(main.point()[0])
        if self.feasible is not None and not self._insisting and is_stuck(main):
            # An LP that is infeasible by a hair has points that pass, but multipliers that never settle.
            self._insisting = self._elastic.open = True
        if main.errors.dual <= self._tol or self.descent is not None:
            self._steepest.open = False
        if main.iterations >= self._next_direct_try:
            self._next_direct_try = 2 * main.iterations
            x, y = main.point()
            if self._elastic.open:
                self.farkas = self._reduction.farkas(y)
            if self._steepest.open:
                self.descent = self._reduction.descent(x)
        for helper in (self._elastic, self._steepest):
            helper.owed = max(1, int(SHARE * steps)) if helper.open else 0

    def advance(self, steps: int) -> None:
        helper = self._elastic if self._elastic.owed else self._steepest
        if helper.engine is None:
            program, units = helper.build(self._reduction.program, self._reduction.units)
            same = program.A is self._reduction.program.A
            operator = (
                self._reduction.operator(self._pause) if same else make_operator(program.A, self._pause)
            )
            helper.engine = launch(
                program,
                units,
                operator,
                tol=HELPER_TOL,
                threads=self._threads,
                pause=self._pause,
                steady=True,
            )
        engine, before = helper.engine, helper.engine.iterations
        looked = engine.advance(min(steps, helper.owed))
        helper.owed -= engine.iterations - before
        self.steps += engine.iterations - before
        if looked:
            helper.looks_at_precision = helper.looks_at_precision + 1 if engine.at_precision else 0
            if helper.examine(engine) or helper.looks_at_precision >= 10:
                helper.open, helper.owed, helper.engine = False, 0, None

    def _examine_elastic(self, engine: Engine) -> bool:
        if engine.errors.objective > 0 and _nearly_solved(engine):
            self.farkas = self._prove(
                self._elastic, engine, engine.point()[1], fit_farkas, self._reduction.farkas
            )
        if self.farkas is not None:
            return True
        if self._insisting:
            return max(engine.errors.primal, engine.errors.objective) <= HELPER_TOL
        columns = len(self._reduction.program.c)
        mean_violation = engine.errors.objective / (1 + self._reduction.program.ranks.sum(columns))
        nearly_feasible = max(engine.errors.primal, mean_violation) <= self._tol
        return nearly_feasible and self._try_feasible(engine.point()[0][:columns])

    def _examine_steepest(self, engine: Engine) -> bool:
        errors = engine.errors
        if errors.objective < 0 and _nearly_solved(engine):
            self.descent = self._prove(
                self._steepest, engine, engine.point()[0], fit_descent, self._reduction.descent
            )
        # Its dual objective is minus the dual violations of the LP itself, each times its unit of x.
        return (
            self.descent is not None or errors.dual_objective >= -self._tol * self._reduction.units.objective
        )

    def _prove(self, helper: _Helper, engine: Engine, near: Vector, fit: Fit, test: Test) -> Vector | None:
        """Test the helper's own candidate. Now and then fit it too, for no more work than it has cost."""
        ray = test(near)
        if ray is None and helper.fit_is_due(engine):
            fitted = fit(self._reduction.program, self._reduction.units, near, engine.work, self._pause)
            return None if fitted is None else test(fitted)
        return ray

    def _try_feasible(self, x: Vector) -> bool:
        verdict = self._reduction.judge((x, np.zeros(len(self._reduction.program.row_lower))), paired=False)
        errors, whole = verdict.errors, self._reduction.standard
        # Far along a ray any violation is small beside its row's terms, so it is held to the row's unit.
        outside = verdict.activity - np.clip(
            verdict.activity, whole.program.row_lower, whole.program.row_upper
        )
        near = np.abs(outside) <= NEGLIGIBLE * np.maximum(whole.units.row, np.abs(verdict.activity))
        far = whole.program.ranks.any(not near.all())
        if errors.primal <= self._tol and errors.max_violation <= self._most_violation and not far:
            self.feasible = verdict
        return self.feasible is not None


def _nearly_solved(engine: Engine) -> bool:
    """A cheap sign that a candidate is worth the test: both objectives agree to within a factor of two."""
    return 0.5 < engine.errors.dual_objective / engine.errors.objective < 2

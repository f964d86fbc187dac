"""`solve_game`."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pydualavg._inputs import start_parts
from pydualavg._labels import column_labels, same_labels
from pydualavg.bilinear.gap import Form, GapEngine, GapYardstick
from pydualavg.bilinear.operators import Operator, Pause
from pydualavg.bilinear.regions import Region
from pydualavg.bilinear.saddle import Pair
from pydualavg.bilinear.sifting import step_work
from pydualavg.bilinear.stop import Errors
from pydualavg.domains import Simplex
from pydualavg.methods import Method
from pydualavg.problems.games.averaging import solve_form
from pydualavg.problems.games.entries import Entries, as_entries
from pydualavg.problems.games.finish import Finish, Standing
from pydualavg.problems.games.lifting import LiftedEngine, find_split
from pydualavg.problems.games.stepper import GapStepper, Judged, power_of_two, start_pair
from pydualavg.run.history import Figures
from pydualavg.run.result import Result
from pydualavg.run.settings import Callback, Settings

ROUNDING = 2.0**-49  # a gap within this share of the largest entry in use passes at any tol
# The large singular values are taken apart after this many iterations, if this many times the work so far
# seems to lie ahead. The new engine is trusted for this many iterations.
LIFT_AFTER, LIFT_AHEAD, LIFT_GRACE = 60, 20, 500


class GameStepper(GapStepper[Result]):
    """The engine's x is the column player, who minimises, and its K is -(A - shift) * scale."""

    def __init__(self, entries: Entries, start: Pair, settings: Settings) -> None:
        rows, columns = entries.shape
        form = Form(Region(Simplex(columns)), Region(Simplex(rows)), np.zeros(columns), np.zeros(rows))
        super().__init__(GapYardstick(form, relative=False), start[::-1], settings)
        self._entries, self._shift = entries, entries.typical()
        self._scale = power_of_two(entries.size)
        self._range = entries.span or 1.0  # as last judged
        self.target = settings.tol * self._range * self._scale
        self._finish: Finish | None = None
        self._course: list[tuple[int, float]] = []  # the engine's best gap, at each look
        self._lift_tried, self._earlier_work = False, 0

    def operator(self, pause: Pause) -> Operator:
        return self._entries.operator(self._shift, -self._scale, pause)

    def look(self, engine: GapEngine) -> None:
        super().look(engine)
        if self.outcome is None and engine.iterations:
            self._finish = self._finish or Finish(self._entries, self._regrets, step_work(engine.whole.sweep))
            gap = min(self.target / self._scale, self.settings.tol * self._range)
            work, ahead = self._earlier_work + engine.work, self._ahead(engine, gap)
            standing = Standing(work, ahead, engine.best_errors.error / self._scale)
            if not (ahead > LIFT_AHEAD * work and self._lifts(engine)):
                self.errand = self._turn(self._finish, engine.point(), standing, gap)

    def _turn(self, finish: Finish, point: Pair, standing: Standing, gap: float) -> Iterator[None]:
        if (yield from finish.turn(point[::-1], standing, gap)) and finish.best:
            self.accept(self.judge(finish.best[::-1]))

    def _lifts(self, engine: GapEngine) -> bool:
        """Try, once, to go on with the large singular values apart."""
        if self._lift_tried or engine.iterations < LIFT_AFTER:
            return False
        self._lift_tried = True
        if split := find_split(engine, self.pause):
            self.engine = LiftedEngine(engine, self.yardstick, split, self.settings.threads, self.pause)
            self.earlier_iterations, self._earlier_work, self._course = engine.iterations, engine.work, []
        return split is not None

    def _ahead(self, engine: GapEngine, gap: float) -> float:
        """The work left to the engine, if its gap goes on falling by the same power of the iterations."""
        now = engine.iterations, engine.best_errors.error
        self._course.append(now)
        if self.earlier_iterations and engine.iterations < LIFT_GRACE:
            return 0.0
        then = next((past for past in self._course[::-1] if 3 * past[0] <= now[0]), self._course[0])
        if not 0 < now[1] < then[1] or gap <= 0:
            return math.inf if 3 * then[0] <= now[0] else 0.0
        power = math.log(then[1] / now[1]) / math.log(now[0] / then[0])
        growth = math.exp(min(math.log(now[1] / (gap * self._scale)) / power, 50))
        return (growth - 1) * engine.iterations * step_work(engine.saddle.sweep)

    def candidates(self) -> list[Pair]:
        finished = [self._finish.best[::-1]] if self._finish and self._finish.best else []
        return super().candidates() + finished

    def _regrets(self, strategies: Pair) -> tuple[Pair, float]:
        losses, gains = self._entries.images(strategies[1], strategies[0], self._shift)
        return (gains.max() - gains, losses - losses.min()), float(gains.max() - losses.min())

    def slopes(self, point: Pair) -> Pair:
        losses, gains = self._entries.images(*point, self._shift)
        return losses, -gains

    def judge(self, point: Pair) -> Judged:
        q, p = self.yardstick.form.X.inside(point[0]), self.yardstick.form.Y.inside(point[1])
        losses, gains = self._entries.images(q, p, self._shift)
        errors = self.yardstick.judge((q, p), (-self._scale * losses, -self._scale * gains))
        low, high = self._entries.extremes(np.flatnonzero(p), np.flatnonzero(q))
        floor = ROUNDING * max(-low, high) / (self.settings.tol or 1)
        return Judged((q, p), self._figures(errors, max(high - low, floor)), errors)

    def accept(self, judged: Judged) -> bool:
        if 0 < judged.figures.error < math.inf:
            self._range = judged.figures.gap / judged.figures.error
        return super().accept(judged)

    def figures(self, errors: Errors) -> Figures:
        return self._figures(errors, self._range)

    def _figures(self, errors: Errors, span: float) -> Figures:
        least, most = errors.dual_objective / self._scale, errors.objective / self._scale
        gap = max(most - least, 0.0)
        error = gap / span if span else math.inf if gap else 0.0
        return Figures(self._shift + least, self._shift + max(least, most), gap, error)

    def result(self, judged: Judged) -> Result:
        return Result(**self.fields(judged._replace(point=judged.point[::-1])))


def solve_game(
    A: Any,
    *,
    method: str | Method = "auto",
    tol: float = 1e-6,
    max_iter: int | None = None,
    time_limit: float | None = None,
    start: Any = None,
    threads: int | None = None,
    callback: Callback | None = None,
    every: int | None = None,
    verbose: bool = False,
) -> Result:
    """Solve the zero-sum game in which the row player wins A[i, j] from the column player.

    The result's `x` is the rows' strategy, and `objective` the least that it wins. Its `y` is the columns'
    strategy, and `bound` the most that it loses. The value of the game lies between the two.

    Parameters
    ----------
    A : array_like, sparse matrix or LinearOperator
        A contiguous float32 or float64 array, in either order or memory-mapped, is not copied.
    method : str or method object
        "auto" is the fast engine, `Residual`. The paper's methods, such as "sda" and "wda", are far slower.
    tol : float
        The gap to reach, as a share of the range of A over the rows and columns that `x` and `y` use.
    start : Result or pair of array_like, optional

    The other parameters are those of `solve_lp`.

    Examples
    --------
    >>> r = solve_game([[3, -1], [-2, 4]])
    >>> round(r.objective, 4), r.x.round(4), r.y.round(4)
    (1.0, array([0.6, 0.4]), array([0.5, 0.5]))
    """
    settings = Settings(
        tol=tol,
        max_iter=max_iter,
        time_limit=time_limit,
        threads=threads,
        callback=callback,
        every=every,
        verbose=verbose,
    )
    same_labels(A=A, start=start_parts(start)[0])
    same_labels(A=column_labels(A), start=start_parts(start)[1])
    entries = as_entries(A)
    point = start_pair(start, Simplex(entries.shape[0]), Simplex(entries.shape[1]))
    return solve_form(GameStepper(entries, point, settings), method)

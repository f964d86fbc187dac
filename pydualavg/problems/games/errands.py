"""What runs beside the engine where a domain is unbounded: the search for a ray, and polishing.

Both solve a bilinear problem on the same operator, with one domain cut down to its directions to infinity.
"""

from collections.abc import Callable, Generator
from typing import TypeAlias

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.bilinear.gap import Form, GapEngine, GapYardstick
from pydualavg.bilinear.operators import Pause
from pydualavg.bilinear.rays import recession
from pydualavg.bilinear.regions import Region
from pydualavg.bilinear.saddle import Pair
from pydualavg.bilinear.sifting import SiftingEngine, step_work
from pydualavg.domains import Box
from pydualavg.problems.games.outline import Outline

Errand: TypeAlias = Generator[None, None, None]

FEASIBLE = 1e-7  # a violation that counts as none, in its row's unit
SHARE = 0.5  # each open helper takes this many steps for one of the main run's
POLISH_SHARE, LEAST_POLISH = 2, 200  # an attempt's steps, beside the main run's so far
LOOKS_AT_PRECISION = 10
CHUNK_WORK = 10**8  # between two looks at the clock


def _directions(region: Region, reach: Vector | float) -> Region:
    lower, upper = recession(region.lower, region.upper)
    return Region(Box(np.maximum(lower, -reach), np.minimum(upper, reach)))


class Errands:
    """`farkas` proves the problem infeasible. `descent` with `feasible` proves it unbounded.

    `violations` gives those of an x, from the caller's matrix.
    """

    def __init__(
        self,
        outline: Outline,
        violations: Callable[[Vector], Vector],
        most_violation: float,
        threads: int,
        pause: Pause,
    ) -> None:
        self.farkas: Vector | None = None
        self.descent: Vector | None = None
        self.feasible: Vector | None = None
        self.steps = 0
        self._outline, self._violations, self._most_violation = outline, violations, most_violation
        self._threads, self._pause = threads, pause
        self._helpers: dict[str, GapEngine] = {}
        self._looks_left = {
            "elastic": LOOKS_AT_PRECISION,
            "steepest": LOOKS_AT_PRECISION * (not outline.form.X.bounded),
        }
        self._seen = self._next_direct_try = 0

    @property
    def exhausted(self) -> bool:
        return not any(self._looks_left.values())

    def search(self, main: GapEngine) -> Errand:
        """At a look of the main run, if it stalls: try its own point, and give the helpers their share."""
        owed, self._seen = int(SHARE * (main.iterations - self._seen)) + 1, main.iterations
        if main.iterations < 2 * main.last_halved + 1000 and self.descent is None:
            return
        if main.iterations >= self._next_direct_try:
            self._next_direct_try = 2 * main.iterations
            for name in self._open():
                self._examine(name, main.point())
        for name in self._open():
            if name not in self._helpers:
                self._helpers[name] = self._engine(main, self._helper_form(name), None)
            helper = self._helpers[name]
            for looked in self._run(helper, owed):
                if looked:
                    self._looks_left[name] -= helper.at_precision
                    self._examine(name, helper.point())
                if not self._looks_left[name]:
                    del self._helpers[name]
                    break
                yield

    def polish(self, main: GapEngine) -> Generator[None, None, Pair | None]:
        """With no objective a problem is far easier, and its solution stays near the start (as in PDLP)."""
        (X, Y, c, b), (x, y) = self._outline.form, main.point()
        engine = self._engine(main, Form(X, _directions(Y, np.inf), 0 * c, b), x)
        for looked in self._run(engine, max(POLISH_SHARE * main.iterations, LEAST_POLISH)):
            if looked and engine.errors.max_violation <= self._most_violation / 2:
                return engine.point()[0], y
            yield
        return None

    def _open(self) -> list[str]:
        return [name for name, looks in self._looks_left.items() if looks]

    def _helper_form(self, name: str) -> Form:
        """Least total violation, or the best direction in a box. Either always has a solution."""
        (X, Y, c, b), units = self._outline.form, self._outline.units
        if name == "elastic":
            return Form(X, _directions(Y, 1 / units.row), 0 * c, b)
        return Form(_directions(X, units.x), Y, c, 0 * b)

    def _examine(self, name: str, point: Pair) -> None:
        if name == "steepest":
            self.descent = self._outline.descent(point[0])
            settled = self.descent is not None
        else:
            self.farkas, x = self._outline.farkas(point[1]), self._outline.form.X.inside(point[0])
            room = FEASIBLE * np.maximum(self._outline.units.row, np.abs(self._outline.form.b))
            if (np.abs(self._violations(x)) <= np.minimum(room, self._most_violation)).all():
                self.feasible = x
            settled = self.farkas is not None or self.feasible is not None
        if settled:
            self._looks_left[name] = 0

    def _engine(self, main: GapEngine, form: Form, x: Vector | None) -> GapEngine:
        start = form.X.domain.x0 if x is None else x, form.Y.domain.x0
        yardstick = GapYardstick(form, relative=True)
        return SiftingEngine(yardstick, main.whole.operator, start, self._threads, self._pause)

    def _run(self, engine: GapEngine, steps: int) -> Generator[bool, None, None]:
        """Take the steps in chunks, and say after each whether the errors are new."""
        end = engine.iterations + steps
        while (before := engine.iterations) < end:
            looked = engine.advance(min(end - before, CHUNK_WORK // step_work(engine.saddle.sweep) + 1))
            self.steps += engine.iterations - before
            yield looked

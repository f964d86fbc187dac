"""Feasibility polishing (Applegate et al., PDLP).

With no objective an LP is far easier, and its solution stays near the start. So a point that is good enough
but for its violations is repaired in fewer steps than the main run would need.
"""

import numpy as np

from pydualavg.bilinear.launch import launch
from pydualavg.bilinear.operators import Pause
from pydualavg.bilinear.saddle import Pair
from pydualavg.bilinear.stop import Verdict
from pydualavg.lp.reduction import Reduction


class Polish:
    """One attempt, of at most `budget` steps. When it is `done`, `verdict` is on the repaired x with the
    start's y, or None if the steps ran out."""

    def __init__(
        self,
        reduction: Reduction,
        start: Pair,
        most_violation: float,
        budget: int,
        threads: int,
        pause: Pause,
    ) -> None:
        self.verdict: Verdict | None = None
        self.done = False
        self._reduction, self._y, self._budget = reduction, start[1], budget
        self._most_violation, self._target = most_violation, most_violation / reduction.least_row_factor
        self.engine = launch(
            reduction.program._replace(c=np.zeros_like(start[0]), offset=0.0),
            reduction.units,
            reduction.operator(pause),
            tol=0,
            threads=threads,
            pause=pause,
            start=(start[0], np.zeros_like(self._y)),
        )

    def advance(self, steps: int) -> None:
        if not self.engine.advance(steps):
            return
        if self.engine.errors.max_violation <= self._target:
            verdict = self._reduction.judge((self.engine.point()[0], self._y))
            if verdict.errors.max_violation <= self._most_violation:
                self.verdict = verdict
            self._target = self.engine.errors.max_violation / 2  # postsolve made it larger
        self.done = self.verdict is not None or self.engine.iterations >= self._budget

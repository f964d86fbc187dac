"""Feasibility polishing (Applegate et al., PDLP).

With no objective a problem is far easier, and its solution stays near the start. So a point that is good
enough but for its violations is repaired in fewer steps than the main run would need.
"""

from dataclasses import dataclass

from pydualavg.engine.diagonal import DiagonalAlgorithm
from pydualavg.pipeline.auxiliary import without_objective
from pydualavg.pipeline.scheduler import Run, Task, Turn


@dataclass(frozen=True)
class PolishingOptions:
    """An attempt may take `share` times the main run's steps, and at least `least_steps`.

    The first comes when the error passes tol, and each next when it has fallen by `progress`.
    """

    share: float = 2.0
    least_steps: int = 200
    progress: float = 4.0


OPTIONS = PolishingOptions()


class Polishing(Task):
    """It offers the repaired x, with the main run's y."""

    def __init__(self, tol: float) -> None:
        self._next_error = tol

    def turn(self, run: Run, earned: int) -> Turn:
        main, stage, most = run.algorithm, run.stage, run.tolerances.max_violation
        target = most / stage.row_factor
        if main.errors.error > self._next_error or not main.errors.max_violation > target:
            return
        self._next_error, terms = main.errors.error / OPTIONS.progress, stage.prepared.problem.linear_terms()
        if terms is None:
            return
        x, y = main.point()
        repair = DiagonalAlgorithm(without_objective(stage.prepared, *terms), (x, 0 * y), 0.0, run.resources)
        steps = max(OPTIONS.share * main.iterations, OPTIONS.least_steps)
        for evaluated in self.spend(repair, steps * repair.step_work):
            if evaluated and repair.errors.max_violation <= target:
                evaluation = stage.evaluate((repair.point()[0], y), repair.name)
                if evaluation.errors.max_violation <= most:
                    yield evaluation
                    return
                target = repair.errors.max_violation / 2  # the way back made it larger
            yield None

"""What the pipeline asks of a class of problem."""

from abc import ABC, abstractmethod
from typing import Any, Generic

import numpy as np

from pydualavg.pipeline.scheduler import Run, Task
from pydualavg.run.driver import ResultT
from pydualavg.run.history import Figures
from pydualavg.saddle.certificates import Ray
from pydualavg.saddle.criteria import Errors, Evaluation
from pydualavg.saddle.prepared import PreparedProblem


class FrontEnd(ABC, Generic[ResultT]):
    """It states a saddle problem, and turns signs, players and constants back on the way out.

    The user's objective is `sign` times that of the saddle problem, plus `constant`. `sign` may hold a
    factor.
    """

    def __init__(self, prepared: PreparedProblem, sign: float = 1.0, constant: float = 0.0) -> None:
        self.prepared, self.sign, self.constant = prepared, sign, constant

    @abstractmethod
    def result(self, evaluation: Evaluation, ray: Ray | None, **run: Any) -> ResultT:
        """In arrays of its own. `run` holds `method`, `iterations` and `calls`."""

    def tasks(self, run: Run) -> list[Task]:
        """Side jobs that only this class has."""
        return []

    def figures(self, errors: Errors, factor: float = 1.0) -> Figures:
        """`factor` is what the transforms have divided the objective by."""
        objective, bound = self._own(factor * errors.objective), self._own(factor * errors.bound)
        return Figures(objective, bound, abs(objective - bound), errors.error)

    def fields(self, errors: Errors) -> dict[str, Any]:
        """The figures that every result has."""
        objective, bound, gap, error, _ = self.figures(errors)
        return {"objective": objective, "bound": bound, "gap": gap, "error": error}

    def residual_fields(self, errors: Errors) -> dict[str, Any]:
        """Those that a result has where the problem may have constraints."""
        return {
            "dual_objective": self._own(errors.dual_objective),
            "primal_residual": errors.primal_residual,
            "dual_residual": errors.dual_residual,
            "max_violation": errors.max_violation,
        }

    def worst_lines(self, evaluation: Evaluation) -> str:
        """A clause that names the row and the column whose violations are largest in their units, if any."""
        (A, f, g, _), (row, x, objective), found = self.prepared.problem, self.prepared.units, []
        with np.errstate(all="ignore"):
            rows = np.abs(g.conjugate(evaluation.x_image).unbacked) / row
            columns = np.abs(f.conjugate(-evaluation.y_image).unbacked) * x / objective
        for axis, faults in (("row", rows), ("column", columns)):
            if faults.max(initial=0) > 0 and A.communicator.size == 1:
                found.append(f"{axis} {self.name_of(axis, int(faults.argmax()))}")
        return f", and the worst violations are in {' and '.join(found)}" if found else ""

    def name_of(self, axis: str, index: int) -> str:
        return str(index)

    def _own(self, objective: float) -> float:
        return self.sign * objective + self.constant + 0.0

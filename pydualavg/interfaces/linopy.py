"""A solver for linopy, and so for PyPSA: ``solve(model, tol=1e-4)``."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from pydualavg._errors import import_extra
from pydualavg._inputs import Vector
from pydualavg.interfaces._shared import has_point
from pydualavg.lp.model import LinearProgram
from pydualavg.lp.solve import solve_lp
from pydualavg.run.result import Status

__all__ = ["solve"]

constants = import_extra("linopy.constants", "linopy")

# linopy has our words for the other ends.
CONDITIONS = {
    Status.COMPLETED: "iteration_limit",
    Status.STOPPED: "terminated_by_limit",
    Status.STALLED: "internal_solver_error",
    Status.NUMERICAL_ERROR: "internal_solver_error",
}


def solve(model: Any, *, warm_start: bool = False, **options: Any) -> tuple[str, str]:
    """Solve a linopy model and fill in its solution and duals, as `Model.solve` does.

    Parameters
    ----------
    model : linopy.Model
    warm_start : bool
        Start from the solution that the model holds, if any.
    **options
        Keywords of `solve_lp`.

    Returns
    -------
    status, termination_condition : str
        In linopy's words, such as ``("ok", "optimal")``.
    """
    matrices = model.matrices
    lp = _program(model, matrices)
    if warm_start and model.status == "ok":
        options["start"] = _held_point(model, matrices)
    result = solve_lp(lp, **options)

    solution = constants.Solution()
    if has_point(result):
        rows, columns = model.shape
        primal, dual = (
            _by_label(result.x, matrices.vlabels, columns),
            _by_label(result.y, matrices.clabels, rows),
        )
        solution = constants.Solution(primal, dual, result.objective)
    status = constants.Status.from_termination_condition(CONDITIONS.get(result.status, str(result.status)))
    model.reset_solution()
    model.solver = None  # an earlier solver's model would no longer match
    verdict: tuple[str, str] = model.assign_result(constants.Result(status, solution))
    return verdict


def _program(model: Any, matrices: Any) -> LinearProgram:
    beyond_lp = {
        "a quadratic objective": model.is_quadratic,
        "semi-continuous variables": len(model.semi_continuous),
        "SOS constraints": len(model.variables.sos),
        "indicator constraints": matrices.indicator_A is not None,
    }
    for feature, present in beyond_lp.items():
        if present:
            raise ValueError(f"the model has {feature}, which an LP cannot hold")
    return LinearProgram(
        matrices.c,
        sp.csr_array((0, matrices.c.size)) if matrices.A is None else matrices.A,
        np.where(matrices.sense == "<", -np.inf, matrices.b),
        np.where(matrices.sense == ">", np.inf, matrices.b),
        matrices.lb,
        matrices.ub,
        maximize=model.sense == "max",
        integer=matrices.vtypes != "C",
    )


def _held_point(model: Any, matrices: Any) -> tuple[Vector, Vector]:
    """What was added since the last solve starts at 0."""
    x, y = np.zeros(model.shape[1]), np.zeros(model.shape[0])
    for point, parts, field in ((x, model.variables, "solution"), (y, model.constraints, "dual")):
        for _, part in parts.items():
            if field in part.data:
                point[slice(*part.range)] = np.nan_to_num(part.data[field].values.ravel())
    return x[matrices.vlabels] * matrices.var_scaling, y[matrices.clabels]


def _by_label(values: Vector, labels: Any, size: int) -> Vector:
    spread = np.full(size, np.nan)
    spread[labels] = values
    return spread

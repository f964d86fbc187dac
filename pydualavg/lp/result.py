"""The answer to an LP."""

from dataclasses import dataclass

from pydualavg._inputs import Vector
from pydualavg.run.result import Result
from pydualavg.saddle.certificates import Ray


@dataclass(kw_only=True, eq=False, repr=False)
class LPResult(Result):
    """A `Result` with the fields of an LP.

    Attributes
    ----------
    y, reduced_costs : ndarray
        Derivatives of the optimum in the bounds of the rows and of the columns, for min and max alike.
    row_activity : ndarray
        ``A @ x``.
    dual_objective : float
        The value of `y`. It is also the `bound` if `y` is exactly dual feasible.
    primal_residual, dual_residual : float
        Relative, in the Euclidean norm.
    max_violation : float
        The absolute violation of the worst row.
    ray : Ray or None
        The proof, when the status is `infeasible` or `unbounded`.
    """

    objective: float
    dual_objective: float
    primal_residual: float
    dual_residual: float
    max_violation: float
    reduced_costs: Vector
    row_activity: Vector
    ray: Ray | None = None

"""The answer to an LP."""

from dataclasses import dataclass

from pydualavg._inputs import Vector
from pydualavg.bilinear.rays import Ray as Ray
from pydualavg.bilinear.stop import Verdict
from pydualavg.lp.standard import Standard
from pydualavg.run.result import Result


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


def result_of(
    standard: Standard, verdict: Verdict, *, method: object, iterations: int, calls: int
) -> LPResult:
    """A judged point as a result in the model's own sense, in arrays of its own."""
    return LPResult(
        x=verdict.x + 0.0,
        y=standard.sign * verdict.y + 0.0,
        reduced_costs=standard.sign * verdict.reduced_costs + 0.0,
        row_activity=verdict.activity.copy(),
        gap=standard.progress(verdict.errors).gap,
        method=method,
        iterations=iterations,
        calls=calls,
        **standard.figures(verdict.errors),
    )


def farkas_ray(standard: Standard, y: Vector) -> Ray:
    """The ray of these row multipliers, with the multipliers of the bounds that cancel A'y."""
    lower, upper = standard.prover.bound_multipliers(y)
    return Ray("infeasible", y=y + 0.0, lower=lower, upper=upper)

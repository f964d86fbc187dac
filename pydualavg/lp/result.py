"""The answer to an LP."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.bilinear.stop import Verdict
from pydualavg.lp.standard import Standard
from pydualavg.run.result import Result


@dataclass(frozen=True, eq=False)
class Ray:
    """A proof that an LP has no optimum. `check` verifies it.

    Attributes
    ----------
    kind : {"infeasible", "unbounded"}
    x : ndarray or None
        For an unbounded LP, a direction that keeps every constraint and improves the objective.
    y, lower, upper : ndarray or None
        For an infeasible LP, multipliers of the rows and of the columns' bounds. A positive `y` takes a row's
        lower side and a negative one its upper side; `lower` and `upper` are not negative. The constraints
        so weighted add up to 0 >= a positive number: ``A'y + lower - upper = 0``.
    """

    kind: Literal["infeasible", "unbounded"]
    x: Vector | None = None
    y: Vector | None = None
    lower: Vector | None = None
    upper: Vector | None = None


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
        gap=abs(verdict.errors.objective - verdict.errors.bound),
        method=method,
        iterations=iterations,
        calls=calls,
        **standard.figures(verdict.errors),
    )


def farkas_ray(standard: Standard, y: Vector) -> Ray:
    """The ray of these row multipliers, with the multipliers of the bounds that cancel A'y."""
    lp, pull = standard.lp, standard.prover.pull(y)
    lower = np.where((pull < 0) & np.isfinite(lp.lower), -pull, 0.0)
    upper = np.where((pull > 0) & np.isfinite(lp.upper), pull, 0.0)
    return Ray("infeasible", y=y + 0.0, lower=lower, upper=upper)

"""`solve_lp`."""

from typing import Any

import numpy as np

from pydualavg._inputs import Vector, as_flag, as_vector, start_parts
from pydualavg.bilinear.saddle import Pair
from pydualavg.lp.averaging import LagrangianAveraging
from pydualavg.lp.check import require_model, violation_limit
from pydualavg.lp.model import LinearProgram
from pydualavg.lp.result import LPResult, Ray, result_of
from pydualavg.lp.standard import Standard, crossed
from pydualavg.lp.stepper import EngineStepper
from pydualavg.methods import Method, Residual, as_method
from pydualavg.run.driver import drive
from pydualavg.run.result import Status
from pydualavg.run.settings import Callback, Settings


def solve_lp(
    lp: LinearProgram,
    *,
    relax: bool = False,
    feasibility: float | None = None,
    presolve: bool = True,
    method: str | Method = "auto",
    tol: float = 1e-6,
    max_iter: int | None = None,
    time_limit: float | None = None,
    start: Any = None,
    threads: int | None = None,
    callback: Callback | None = None,
    every: int | None = None,
    verbose: bool = False,
) -> LPResult:
    """Solve a linear program, and check the answer on the model's own data.

    Parameters
    ----------
    lp : LinearProgram
    relax : bool
        Ignore integer flags. Without it, a model with integer columns is refused.
    feasibility : float, optional
        `optimal` also needs every row to hold to this absolute amount.
    presolve : bool
    method : str or method object
        "auto" is the fast engine, `Residual`. The paper's methods, such as "sda" and "wda", run on the
        Lagrangian without presolve, and are far slower.
    tol : float
        The relative error to reach. With 0, exactly `max_iter` steps are taken.
    max_iter : int, optional
    time_limit : float, optional
        In seconds, set-up included.
    start : Result, array_like or pair of array_like, optional
        An earlier result, x, or (x, y).
    threads : int, optional
        By default, the cores that this process may use. The answer does not depend on it.
    callback : callable, optional
        Called with a `Progress`. Returning True stops the run.
    every : int, optional
        Iterations between callbacks and between rows of the history.
    verbose : bool
        Show progress on standard error.

    Returns
    -------
    LPResult

    Examples
    --------
    >>> lp = LinearProgram([5, 4], [[2, 1], [1, 3]], -np.inf, [8, 9], maximize=True)
    >>> result = solve_lp(lp)
    >>> print(result.status, round(result.objective, 4), result.x.round(4), result.y.round(4))
    optimal 23.0 [3. 2.] [2.2 0.6]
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
    require_model(lp)
    most_violation, presolve = violation_limit(feasibility), as_flag("presolve", presolve)
    if not as_flag("relax", relax) and lp.integer.any():
        raise ValueError(
            f"{np.count_nonzero(lp.integer):,} of the columns are integer, and only the LP relaxation "
            "can be solved: ask for it with relax=True (--relax)"
        )
    standard = Standard(lp)
    point = _start_point(standard, start)
    method = as_method(method, auto=Residual())
    if contradiction := _contradiction(standard, method):
        contradiction.seconds = settings.seconds()
        return contradiction
    if not isinstance(method, Residual) and any(lp.shape):
        return drive(LagrangianAveraging(standard, settings, method, point, most_violation), settings)
    return drive(EngineStepper(standard, settings, method, point, most_violation, presolve), settings)


def _start_point(standard: Standard, start: Any) -> Pair | None:
    """`start` as a pair in the sense of a minimum."""
    if start is None:
        return None
    x, y = start_parts(start)
    rows, columns = standard.lp.shape
    return (
        as_vector("start x", 0 if x is None else x, columns),
        standard.sign * as_vector("start y", 0 if y is None else y, rows),
    )


def _contradiction(standard: Standard, method: object) -> LPResult | None:
    """The result for a model in which one pair of bounds already leaves no room."""
    lp, (rows, columns) = standard.lp, standard.lp.shape
    bad_columns, bad_rows = crossed(lp.lower, lp.upper), crossed(lp.row_lower, lp.row_upper)
    if not (bad_columns.any() or bad_rows.any()):
        return None
    y, both = np.zeros(rows), np.zeros(columns)
    if bad_columns.any():
        message = _name_crossed(
            "column", int(bad_columns.argmax()), lp.column_names, lp.lower, lp.upper, both
        )
    else:
        message = _name_crossed("row", int(bad_rows.argmax()), lp.row_names, lp.row_lower, lp.row_upper, y)
    x = np.nan_to_num(np.clip(0.0, lp.lower, lp.upper), posinf=0, neginf=0)
    result = result_of(standard, standard.judge(x, np.zeros(rows)), method=method, iterations=0, calls=0)
    result.status, result.message = Status.INFEASIBLE, message
    result.ray = Ray("infeasible", y=y, lower=both, upper=both.copy())
    return result


def _name_crossed(
    kind: str, index: int, names: tuple[str, ...] | None, lower: Vector, upper: Vector, multipliers: Vector
) -> str:
    multipliers[index] = 1
    name = repr(names[index]) if names else index
    return f"{kind} {name} has lower bound {lower[index]:.12g} and upper bound {upper[index]:.12g}"

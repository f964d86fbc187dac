"""A solver for PuLP 3 and 4: ``problem.solve(DualAvg(timeLimit=60))``."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from pydualavg._errors import import_extra
from pydualavg.interfaces._shared import bound_vectors, filled, has_point
from pydualavg.lp.model import LinearProgram
from pydualavg.lp.result import LPResult
from pydualavg.lp.solve import solve_lp
from pydualavg.run.result import Result, Status

__all__ = ["DualAvg"]

pulp = import_extra("pulp", "pulp")
LpSolver: Any = pulp.LpSolver
PULP_4 = hasattr(LpSolver, "buildStats")

ABSENT = np.nan if PULP_4 else None  # PuLP 4 ignores None for a dual or a slack, and keeps the old one
NOT_SOLVED = 0
STATUS_CODES = {Status.OPTIMAL: 1, Status.INFEASIBLE: -1, Status.UNBOUNDED: -2, Status.NUMERICAL_ERROR: -3}
PULP_4_STATUS_CODES = STATUS_CODES | {
    Status.TIME_LIMIT: -4,
    Status.ITERATION_LIMIT: -8,
    Status.COMPLETED: -8,
    Status.STOPPED: -10,
    Status.STALLED: -12,
    Status.NUMERICAL_ERROR: -12,
}

# PuLP 4 makes a new Python object at each look at a variable.
identity: Callable[[Any], int] = operator.attrgetter("id") if PULP_4 else id


class DualAvg(LpSolver):  # type: ignore[misc]
    """Solves PuLP's LPs. `pi` and `dj` are derivatives of the optimum, for min and max alike.

    Parameters
    ----------
    mip : bool
        False relaxes integer variables, which are otherwise refused.
    msg : bool
        Whether to show progress.
    timeLimit : float, optional
    warmStart : bool
        Start from the variables' values and the constraints' `pi`, where they have any.
    **options
        Keywords of `solve_lp`.

    Attributes
    ----------
    result : Result or None
        Of the last solve.
    """

    name = "PYDUALAVG"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        warmStart: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit)
        self.optionsDict = options | {"warmStart": warmStart}
        self.result: Result | None = None

    def available(self) -> bool:
        return True

    def copy(self) -> "DualAvg":
        return type(self)(self.mip, self.msg, self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: Any, **overrides: Any) -> Any:
        started = pulp.apis.core.clocks() if PULP_4 else None
        variables, constraints = lp.variables(), lp.constraints()
        program = _program(lp, variables, constraints)
        options = {"relax": not self.mip, "verbose": bool(self.msg), "time_limit": self.timeLimit}
        options |= self.optionsDict | overrides
        if program.integer.any() and not options["relax"]:
            raise pulp.PulpSolverError(
                "the problem has integer variables: pass mip=False to solve its relaxation"
            )
        if options.pop("warmStart"):
            options["start"] = (
                filled((v.varValue for v in variables), 0),
                np.nan_to_num(filled((c.pi for c in constraints), 0)),
            )
        result = self.result = solve_lp(program, **options)

        _load(result, variables, constraints)
        if PULP_4:
            code = PULP_4_STATUS_CODES[result.status]
            return self.buildStats(lp, code, result.status is Status.OPTIMAL, start=started)
        lp.assignStatus(STATUS_CODES.get(result.status, NOT_SOLVED))
        return lp.status

    actualResolve = actualSolve


def _load(result: LPResult, variables: list[Any], constraints: list[Any]) -> None:
    """Replace all that an earlier solve left.

    An infeasible LP gets our last point, as from CBC, so that `valid()` shows which rows it breaks.
    """
    priced = has_point(result)
    placed = priced or result.status is Status.INFEASIBLE
    for variable, value, cost in zip(
        variables, result.x.tolist(), result.reduced_costs.tolist(), strict=True
    ):
        variable.varValue = value if placed else None
        variable.dj = cost if priced else ABSENT
    for row, dual, activity in zip(constraints, result.y.tolist(), result.row_activity.tolist(), strict=True):
        row.slack = -row.constant - activity if placed else ABSENT
        row.pi = dual if priced else ABSENT


def _program(lp: Any, variables: list[Any], constraints: list[Any]) -> LinearProgram:
    if lp.has_sos() if PULP_4 else lp.sos1 or lp.sos2:
        raise pulp.PulpSolverError("the problem has SOS constraints, which an LP cannot hold")
    column = {identity(variable): index for index, variable in enumerate(variables)}
    starts, indices, values = [0], [], []
    for expression in (lp.objective, *constraints):
        for variable, coefficient in expression.items():
            indices.append(column[identity(variable)])
            values.append(coefficient)
        starts.append(len(values))
    shape = (len(constraints) + 1, len(variables))
    rows = sp.csr_array((np.array(values, dtype=np.float64), indices, starts), shape=shape)
    return LinearProgram(
        rows[:1].toarray()[0],
        rows[1:],
        *bound_vectors((constraint.getLb(), constraint.getUb()) for constraint in constraints),
        *bound_vectors((variable.lowBound, variable.upBound) for variable in variables),
        offset=lp.objective.constant,
        maximize=lp.sense == pulp.LpMaximize,
        integer=[variable.cat != pulp.LpContinuous for variable in variables],
    )

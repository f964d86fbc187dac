"""The one place that picks a method, and its stepper, for a problem given by an oracle."""

from pydualavg.methods import WDA, Method, Residual, as_method
from pydualavg.problems.averaging import Averaging, limit_by_default
from pydualavg.problems.base import Problem
from pydualavg.run.driver import ResultT, Stepper, drive


def solve(problem: Problem[ResultT], method: str | Method) -> ResultT:
    limit_by_default(problem.settings)
    return drive(_stepper(problem, as_method(method, auto=WDA())), problem.settings)


def _stepper(problem: Problem[ResultT], method: Method) -> Stepper[ResultT]:
    if isinstance(method, Residual):
        raise ValueError(
            "Residual needs the residual of a fixed-point map, and does not fit a general oracle"
        )
    return Averaging(problem, method)

"""A solver for Pyomo. Importing this module registers ``SolverFactory("pydualavg")``."""

import datetime
import re
import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from pydualavg._errors import import_extra
from pydualavg._inputs import Vector
from pydualavg._version import __version__
from pydualavg.interfaces._shared import bound_vectors, filled, has_point
from pydualavg.lp.model import LinearProgram
from pydualavg.lp.solve import solve_lp
from pydualavg.run.result import Result, Status

__all__ = ["DualAvg"]

pyo = import_extra("pyomo.environ", "pyomo")
base, factory, results, loaders, errors = (
    import_extra(f"pyomo.contrib.solver.common.{name}", "pyomo")
    for name in ("base", "factory", "results", "solution_loader", "util")
)
Compiler = import_extra("pyomo.repn.plugins.standard_form", "pyomo").LinearStandardFormCompiler
TriviallyInfeasible = import_extra("pyomo.common.errors", "pyomo").InfeasibleConstraintException
SolverBase: Any = base.SolverBase
SolutionLoader: Any = loaders.SolutionLoader

# Pyomo 6.11 renamed this option.
MIXED_FORM = {"format": "MIXED_STANDARD_FORM"} if "format" in Compiler.CONFIG else {"mixed_form": True}
CONDITIONS = {
    Status.OPTIMAL: "convergenceCriteriaSatisfied",
    Status.INFEASIBLE: "provenInfeasible",
    Status.UNBOUNDED: "unbounded",
    Status.TIME_LIMIT: "maxTimeLimit",
    Status.ITERATION_LIMIT: "iterationLimit",
    Status.COMPLETED: "iterationLimit",
    Status.STALLED: "minStepLength",
    Status.STOPPED: "interrupted",
    Status.NUMERICAL_ERROR: "error",
}


class DualAvg(SolverBase):  # type: ignore[misc]
    """Solves Pyomo's LPs. The `dual` and `rc` suffixes are derivatives of the optimum.

    The solver's options are the keywords of `solve_lp`, and `warm_start`, which starts from the variables'
    values and the model's `dual` suffix.
    """

    def available(self) -> Any:
        return base.Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, re.findall(r"\d+", __version__)[:3]))

    def solve(self, model: Any, **keywords: Any) -> Any:
        started = time.perf_counter()
        config = self.config(value=keywords, preserve_implicit=True)
        report = results.Results()
        report.solver_name, report.solver_version, report.solver_config = self.name, self.version(), config
        report.timing_info.start_timestamp = datetime.datetime.now(datetime.UTC)
        report.timing_info.timer = config.timer
        report.solution_loader = loaders.NoSolutionSolutionLoader(model, "the solve gave no point to load")
        try:
            form = _Form(model)
        except TriviallyInfeasible:
            report.termination_condition = results.TerminationCondition.provenInfeasible
        else:
            _fill(report, form, solve_lp(form.lp, **_options(config, form)))
        report.timing_info.wall_time = time.perf_counter() - started

        if config.raise_exception_on_nonoptimal_result and report.solution_status.name != "optimal":
            raise errors.NoOptimalSolutionError
        if config.load_solutions:
            if report.solution_status.name == "noSolution":
                raise errors.NoFeasibleSolutionError
            report.solution_loader.load_solution()
        return report


class _Form:
    """A model as an LP, with the variable of each column and the constraint of each row."""

    def __init__(self, model: Any) -> None:
        compiled = Compiler().write(model, set_sense=None, **MIXED_FORM)
        objectives = compiled.objectives
        if len(objectives) > 1:
            raise ValueError(f"the model has {len(objectives)} active objectives, and an LP has one")
        # A range comes as two rows, one after the other. We keep the first, with both sides.
        owners = [row.constraint for row in compiled.rows]
        first = np.flatnonzero([i == 0 or owner is not owners[i - 1] for i, owner in enumerate(owners)])
        side, rhs = np.array([row.bound_type for row in compiled.rows]), np.asarray(compiled.rhs, np.float64)
        self.model, self.variables, self.constraints = model, compiled.columns, [owners[i] for i in first]
        self.has_objective = bool(objectives)
        self.lp = LinearProgram(
            compiled.c.toarray().sum(axis=0),
            compiled.A.tocsr()[first],
            np.maximum.reduceat(np.where(side <= 0, rhs, -np.inf), first),
            np.minimum.reduceat(np.where(side >= 0, rhs, np.inf), first),
            *bound_vectors(variable.bounds for variable in self.variables),
            offset=float(np.sum(compiled.c_offset)),
            maximize=any(objective.sense == pyo.maximize for objective in objectives),
            integer=[not variable.is_continuous() for variable in self.variables],
        )

    def current_point(self) -> tuple[Vector, Vector]:
        suffix = self.model.component("dual")
        duals = suffix if isinstance(suffix, pyo.Suffix) else {}
        return filled((v.value for v in self.variables), 0), filled(map(duals.get, self.constraints), 0)


class _Loader(SolutionLoader):  # type: ignore[misc]
    """What the LP leaves out, as unused or constant, has no multiplier and keeps its value."""

    def __init__(self, form: _Form, result: Any) -> None:
        self._pyomo_model, self._form, self._result = form.model, form, result

    def get_number_of_solutions(self) -> int:
        return 1

    def get_vars(self, vars_to_load: Iterable[Any] | None = None) -> Any:
        found = _by_component(self._form.variables, self._result.x)
        return (
            found
            if vars_to_load is None
            else pyo.ComponentMap((v, found.get(v, v.value)) for v in vars_to_load)
        )

    def get_reduced_costs(self, vars_to_load: Iterable[Any] | None = None) -> Any:
        found = _by_component(self._form.variables, self._result.reduced_costs)
        return (
            found if vars_to_load is None else pyo.ComponentMap((v, found.get(v, 0.0)) for v in vars_to_load)
        )

    def get_duals(self, cons_to_load: Iterable[Any] | None = None) -> dict[Any, float]:
        found = dict(zip(self._form.constraints, self._result.y.tolist(), strict=True))
        if cons_to_load is None:
            cons_to_load = self._pyomo_model.component_data_objects(pyo.Constraint, active=True)
        return {constraint: found.get(constraint, 0.0) for constraint in cons_to_load}


def _by_component(components: list[Any], values: Vector) -> Any:
    return pyo.ComponentMap(zip(components, values.tolist(), strict=True))


def _options(config: Any, form: _Form) -> dict[str, Any]:
    options = {
        "time_limit": config.time_limit,
        "threads": config.threads or None,
        "verbose": bool(config.tee),
    }
    options |= config.solver_options.value()
    if options.pop("warm_start", False):
        options["start"] = form.current_point()
    return options


def _fill(report: Any, form: _Form, result: Result) -> None:
    report.termination_condition = results.TerminationCondition[CONDITIONS[result.status]]
    report.extra_info.iteration_count, report.extra_info.result = result.iterations, result
    if has_point(result):
        optimal = result.status is Status.OPTIMAL
        report.solution_status = results.SolutionStatus["optimal" if optimal else "unknown"]
        report.solution_loader = _Loader(form, result)
        report.incumbent_objective = result.objective
        report.objective_bound = result.bound if form.has_objective else None


factory.SolverFactory.register("pydualavg", doc="pydualavg, a first-order solver for LPs")(DualAvg)

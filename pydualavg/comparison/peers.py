"""Other LP solvers, and the settings at which each is tried.

Every doubt goes to the peer. Its arrays are put in its own layout before its clock starts, and its
answer is turned into ours after it stops. highspy and ortools cannot be loaded into one process.
"""

import importlib.util
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from pydualavg._errors import import_extra
from pydualavg.comparison.protocol import Answer, Clock, Terms
from pydualavg.lp.model import LinearProgram

NO_ITERATION_LIMIT = 2**31 - 1
FINEST_TOL = 1e-10  # HiGHS refuses less, and the other simplex codes are held to the same

PRESOLVE, NO_PRESOLVE = "with presolve", "without presolve"
OWN_CHOICE, DUAL_SIMPLEX = "its own choice of method", "dual simplex"
CLP_STATUSES = {0: "optimal", 1: "infeasible", 2: "unbounded", 3: "iteration_limit"}


def _highs(algorithm: str, lp: LinearProgram, terms: Terms, clock: Clock) -> Answer:
    highspy = import_extra("highspy", "peers")
    options: dict[str, Any] = {"output_flag": False, "solver": algorithm}
    options["small_matrix_value"] = 1e-12  # its least; by default it drops entries up to 1e-9
    if terms.setting == NO_PRESOLVE:
        options["presolve"] = "off"
    # An interior point will do. But where its duals leave postsolve inexact, only a vertex helps.
    options["run_crossover"] = "choose" if terms.rerun else "off"
    # HiGHS reads a tolerance of exactly 1e-7 as "not set".
    options |= {"kkt_tolerance": max(terms.tol * (1 - 1e-12), FINEST_TOL), "threads": terms.threads}
    if terms.time_limit is not None:
        # Its `pdlp` reads the clock in whole seconds, and would give up as much as a second early.
        options["time_limit"] = terms.time_limit + (algorithm == "pdlp")
    if terms.max_iter is not None:
        family = {"hipdlp": "pdlp", "ipx": "ipm", "hipo": "ipm"}.get(algorithm, algorithm)
        options[f"{family}_iteration_limit"] = min(terms.max_iter, NO_ITERATION_LIMIT)
    highs = highspy.Highs()
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS {highs.version()} refuses {name}={value!r}")
    A = _by_columns(lp)
    rows, columns = lp.shape
    header = (columns, rows, A.nnz, int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize))
    vectors = (lp.c, lp.lower, lp.upper, lp.row_lower, lp.row_upper)
    continuous = np.zeros(columns, dtype=np.int32)
    with clock:
        highs.passModel(*header, lp.offset, *vectors, A.indptr, A.indices, A.data, continuous)
        highs.run()
    solution, info = highs.getSolution(), highs.getInfo()
    counts = (info.simplex_iteration_count, info.ipm_iteration_count, info.pdlp_iteration_count)
    status = highs.getModelStatus().name.removeprefix("k")
    return Answer(_status(status), np.array(solution.col_value), np.array(solution.row_dual), max(0, *counts))


def _pdlp(lp: LinearProgram, terms: Terms, clock: Clock) -> Answer:
    pdlp = import_extra("ortools.pdlp.python.pdlp", "peers")
    parameters = import_extra("ortools.pdlp.solvers_pb2", "peers").PrimalDualHybridGradientParams(
        num_threads=terms.threads,
        # With this, its own test is the scorer's.
        handle_some_primal_gradients_on_finite_bounds_as_residuals=False,
    )
    parameters.presolve_options.use_glop = terms.setting == PRESOLVE
    stop = parameters.termination_criteria
    stop.simple_optimality_criteria.eps_optimal_absolute = terms.tol
    stop.simple_optimality_criteria.eps_optimal_relative = terms.tol
    if terms.time_limit is not None:
        stop.time_sec_limit = terms.time_limit
    if terms.max_iter is not None:
        stop.iteration_limit = min(terms.max_iter, NO_ITERATION_LIMIT)
    A = _by_columns(lp)
    with clock:
        program = pdlp.QuadraticProgram()
        program.objective_vector, program.objective_offset = lp.c, lp.offset
        program.constraint_matrix = A
        program.constraint_lower_bounds, program.constraint_upper_bounds = lp.row_lower, lp.row_upper
        program.variable_lower_bounds, program.variable_upper_bounds = lp.lower, lp.upper
        result = pdlp.primal_dual_hybrid_gradient(program, parameters)
    log = result.solve_log
    reason = import_extra("ortools.pdlp.solve_log_pb2", "peers").TerminationReason.Name(
        log.termination_reason
    )
    x, y = np.array(result.primal_solution), np.array(result.dual_solution)
    status = _status(reason.removeprefix("TERMINATION_REASON_"))
    return Answer(status, x, y, log.iteration_count, log.termination_string)


def _glop(lp: LinearProgram, terms: Terms, clock: Clock) -> Answer:
    helper = import_extra("ortools.linear_solver.python.model_builder_helper", "peers")
    parameters = import_extra("ortools.glop.parameters_pb2", "peers").GlopParameters()
    if terms.rerun:
        tol = max(min(terms.tol, parameters.primal_feasibility_tolerance), FINEST_TOL)
        parameters.primal_feasibility_tolerance = parameters.dual_feasibility_tolerance = tol
    if terms.time_limit is not None:
        parameters.max_time_in_seconds = terms.time_limit
    if terms.max_iter is not None:
        parameters.max_number_of_iterations = min(terms.max_iter, NO_ITERATION_LIMIT)
    solver, model = helper.ModelSolverHelper("glop"), helper.ModelBuilderHelper()
    solver.set_solver_specific_parameters(str(parameters))
    A = _by_columns(lp).tocsr()
    model.fill_model_from_sparse_data(lp.lower, lp.upper, lp.c, lp.row_lower, lp.row_upper, A)
    with clock:
        solver.solve(model)
    status = solver.status().name.lower()
    if status == "infeasible":  # this interface has one word for both
        status = "infeasible_or_unbounded"
    if status in ("feasible", "not_solved"):  # nor does it say which limit was reached
        late = terms.time_limit is not None and clock.seconds >= terms.time_limit
        status = "time_limit" if late or terms.max_iter is None else "iteration_limit"
    if not solver.has_solution():
        return Answer(status, message=solver.status_string())
    return Answer(status, solver.variable_values(), solver.dual_values())


def _clp(lp: LinearProgram, terms: Terms, clock: Clock) -> Answer:
    """CyLP passes on no time limit, so a late run ends only when its process is killed."""
    cylp = import_extra("cylp.cy", "peers")
    clp = cylp.CyClpSimplex()
    clp.logLevel = 0
    clp.setPerturbation(50)  # from the start, as in Clp's own command
    if terms.rerun:
        clp.primalTolerance = clp.dualTolerance = max(min(terms.tol, clp.primalTolerance), FINEST_TOL)
    if terms.max_iter is not None:
        clp.maxNumIteration = min(terms.max_iter, NO_ITERATION_LIMIT)
    A, (rows, columns) = _by_columns(lp), lp.shape
    by_column = [np.array(vector) for vector in (lp.lower, lp.upper, lp.c)]
    sides = [np.array(vector) for vector in (lp.row_lower, lp.row_upper)]
    no_entries = (np.zeros(rows + 1, np.int32), np.zeros(0, np.int32), np.zeros(0))
    with clock:  # not by `loadProblem`, whose matrix drops entries up to 1e-10
        clp.addConstraints(rows, *sides, *no_entries)
        clp.addVariables(columns, *by_column, A.indptr, A.indices, A.data)
        if terms.setting == DUAL_SIMPLEX:
            clp.initialDualSolve()
        else:
            clp.initialSolve()
    x, y = np.array(clp.primalVariableSolution), np.array(clp.dualConstraintSolution)
    return Answer(CLP_STATUSES.get(clp.getStatusCode(), "unknown"), x, y, clp.iteration)


def _scs(factorization: str, lp: LinearProgram, terms: Terms, clock: Clock) -> Answer:
    scs = import_extra("scs", "peers")
    # SCS takes Ax + s = b, with s zero and then non-negative. Each finite side of a row or bound is a row.
    rows, columns = lp.shape
    lower, upper = np.concatenate([lp.row_lower, lp.lower]), np.concatenate([lp.row_upper, lp.upper])
    equal = lower == upper
    kinds = [np.flatnonzero(kind) for kind in (equal, ~equal & (upper < np.inf), ~equal & (lower > -np.inf))]
    origin, sign = np.concatenate(kinds), np.repeat([1.0, 1.0, -1.0], [kind.size for kind in kinds])
    pick = sp.csr_array((sign, origin, np.arange(origin.size + 1)), shape=(origin.size, rows + columns))
    A = sp.csc_matrix(pick @ sp.vstack([_by_columns(lp), sp.identity(columns)], format="csr"))
    data = {"A": A, "b": np.where(sign > 0, upper[origin], -lower[origin]), "c": lp.c.copy()}
    cone = {"z": kinds[0].size, "l": origin.size - kinds[0].size}
    most = NO_ITERATION_LIMIT if terms.max_iter is None else min(terms.max_iter, NO_ITERATION_LIMIT)
    options = {"eps_abs": terms.tol, "eps_rel": terms.tol, "max_iters": most, "linear_solver": factorization}
    with clock:
        solver = scs.SCS(data, cone, verbose=False, **options)
        if terms.time_limit is not None:  # its own limit leaves out the set-up, and 0 means none
            solver.update(time_limit_secs=max(terms.time_limit - clock.read(), 1e-6))
        solution = solver.solve()
    info = solution["info"]
    return Answer(_status(info["status"]), solution["x"], -(pick.T @ solution["y"])[:rows], info["iter"])


def _by_columns(lp: LinearProgram) -> "sp.csc_matrix[np.float64]":
    if not isinstance(lp.A, sp.csr_array):
        raise TypeError("the peers need a matrix, not a LinearOperator")
    return sp.csc_matrix(lp.A)


_STATUS_WORDS = {
    "time": "time_limit",
    "iter": "iteration_limit",
    "unboundedorinfeasible": "infeasible_or_unbounded",
    "dual_infeasible": "unbounded",
    "infeasible": "infeasible",
    "solved": "optimal",
}


def _status(claim: str) -> str:
    """A peer's status in our words, where we have them."""
    claim = claim.lower()
    return next((ours for word, ours in _STATUS_WORDS.items() if word in claim), claim)


class Peer(NamedTuple):
    """Another solver. It is run at each of its `settings`, and the better run counts."""

    packages: tuple[str, ...]
    minimize: Callable[[LinearProgram, Terms, Clock], Answer]
    finest_tol: float = 0.0
    settings: tuple[str, ...] = ("",)

    @property
    def missing(self) -> str | None:
        """A package that it needs and that is not installed."""
        return next((name for name in self.packages if importlib.util.find_spec(name) is None), None)

    def solve(self, lp: LinearProgram, terms: Terms, clock: Clock) -> Answer:
        if not lp.maximize:
            return self.minimize(lp, terms, clock)
        answer = self.minimize(lp.replace(c=-lp.c, offset=-lp.offset, maximize=False), terms, clock)
        answer.y = None if answer.y is None else -answer.y
        return answer


def _highs_peer(algorithm: str, *settings: str, packages: tuple[str, ...] = ("highspy",)) -> Peer:
    return Peer(packages, partial(_highs, algorithm), finest_tol=FINEST_TOL, settings=settings or ("",))


PEERS = {
    "ortools-pdlp": Peer(("ortools",), _pdlp, settings=(NO_PRESOLVE, PRESOLVE)),
    "scs": Peer(("scs",), partial(_scs, "auto")),
    "scs-qdldl": Peer(("scs",), partial(_scs, "qdldl")),  # on small LPs, faster than its default, MKL
    "highs-pdlp": _highs_peer("pdlp", PRESOLVE, NO_PRESOLVE),
    "highs-hipdlp": _highs_peer("hipdlp", PRESOLVE, NO_PRESOLVE),
    "highs-ipm": _highs_peer("ipm"),
    "highs-ipx": _highs_peer("ipx"),
    "highs-hipo": _highs_peer("hipo", packages=("highspy", "highspy_extras")),
    "highs-simplex": _highs_peer("simplex", PRESOLVE, NO_PRESOLVE),
    "clp": Peer(("cylp",), _clp, finest_tol=FINEST_TOL, settings=(OWN_CHOICE, DUAL_SIMPLEX)),
    "glop": Peer(("ortools",), _glop, finest_tol=FINEST_TOL),
}

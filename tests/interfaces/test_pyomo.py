import pyomo.environ as pyo
import pytest
from numpy.testing import assert_allclose
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError

from pydualavg.interfaces.pyomo import DualAvg
from tests.interfaces.cases import IDLE_COLUMN, INFEASIBLE, SLOW, UNBOUNDED
from tests.interfaces.libraries import Pyomo


@pytest.mark.parametrize(
    ("lp", "keywords", "condition"),
    [
        (SLOW, {}, "optimal"),
        (INFEASIBLE, {}, "infeasible"),
        (UNBOUNDED, {}, "unbounded"),
        (SLOW, {"timelimit": 0}, "maxTimeLimit"),
        (SLOW, {"options": {"max_iter": 3}}, "maxIterations"),
    ],
)
def test_termination_condition(lp, keywords, condition):
    report = pyo.SolverFactory("pydualavg").solve(Pyomo(lp).model, load_solutions=False, **keywords)
    assert report.solver.termination_condition == condition


def test_failures_raise_as_pyomo_asks():
    with pytest.raises(NoOptimalSolutionError):
        DualAvg().solve(Pyomo(SLOW).model, solver_options={"max_iter": 3})
    with pytest.raises(NoFeasibleSolutionError):
        Pyomo(INFEASIBLE).ours()


def test_reduced_costs_and_fixed_variables():
    model = Pyomo(IDLE_COLUMN).model
    assert DualAvg().solve(model, solver_options={"tol": 1e-9}).incumbent_objective == pytest.approx(23)
    assert_allclose([model.rc[x] for x in model.x.values()], [0, 0, -1.8], atol=1e-6)
    model.x[2].domain = pyo.Binary
    model.x[2].fix(1)
    assert DualAvg().solve(model, solver_options={"tol": 1e-9}).incumbent_objective == pytest.approx(21.2)


def test_constant_rows_and_no_objective():
    model = pyo.ConcreteModel()
    model.x, model.need = pyo.Var(bounds=(1, 1)), pyo.Param(initialize=0, mutable=True)
    model.rows = pyo.ConstraintList()
    constant = model.rows.add(0 * model.x >= model.need)
    assert DualAvg().solve(model).solution_loader.get_duals() == {constant: 0}
    model.need = 1
    report = DualAvg().solve(model, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    assert report.termination_condition.name == "provenInfeasible"


def test_warm_start():
    model = Pyomo(SLOW).model
    cold, warm = (
        DualAvg().solve(model, solver_options={"warm_start": True, "tol": tol}).extra_info.iteration_count
        for tol in (1e-8, 1e-6)
    )
    assert warm < cold / 2

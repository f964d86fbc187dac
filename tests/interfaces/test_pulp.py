import pulp
import pytest
from numpy.testing import assert_allclose

from pydualavg.interfaces.pulp import PULP_4, DualAvg
from tests.interfaces.cases import IDLE_COLUMN, INFEASIBLE, SLOW, UNBOUNDED
from tests.interfaces.libraries import Pulp


def code(outcome):
    return outcome.status if PULP_4 else outcome


@pytest.mark.parametrize(
    ("lp", "options", "status"),
    [
        (SLOW, {}, 1),
        (INFEASIBLE, {}, -1),
        (UNBOUNDED, {}, -2),
        (SLOW, {"timeLimit": 0}, -4 if PULP_4 else 0),
        (SLOW, {"max_iter": 3}, -8 if PULP_4 else 0),
    ],
)
def test_status(lp, options, status):
    assert code(Pulp(lp).ours(**options)) == status


def test_reduced_costs_and_slacks():
    built = Pulp(
        IDLE_COLUMN.replace(A=[[2, 1, 1], [1, 3, 1], [1, 0, 0]], row_lower=-1e30, row_upper=[8, 9, 10])
    )
    built.ours(tol=1e-9)
    assert_allclose([x.dj for x in built.x], [0, 0, -1.8], atol=1e-6)
    assert_allclose([row.slack for row in built.model.constraints()], [0, 0, 7], atol=1e-6)


def test_warm_start():
    built = Pulp(SLOW)
    built.ours(warmStart=True, tol=1e-8)
    cold = built.solver.result.iterations
    built.model.solve(DualAvg(msg=False, warmStart=True, tol=1e-6).copy())
    assert built.model.solver.result.iterations < cold / 2


def test_no_objective_and_a_relaxed_binary():
    problem = pulp.LpProblem("feasibility")
    x = problem.add_variable("x", cat="Binary")
    problem += 4 * x == 1
    assert code(problem.solve(DualAvg(msg=False, mip=False))) == 1
    assert x.varValue == pytest.approx(0.25, abs=1e-5)

import linopy
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from pydualavg.interfaces.linopy import solve
from tests.interfaces.cases import INFEASIBLE, SLOW, UNBOUNDED
from tests.interfaces.libraries import Linopy


@pytest.mark.parametrize(
    ("lp", "options", "verdict"),
    [
        (INFEASIBLE, {}, ("warning", "infeasible")),
        (UNBOUNDED, {}, ("warning", "unbounded")),
        (SLOW, {"time_limit": 0}, ("ok", "time_limit")),
        (SLOW, {"max_iter": 3}, ("ok", "iteration_limit")),
    ],
)
def test_status(lp, options, verdict):
    built = Linopy(lp)
    assert built.ours(**options) == verdict == (built.model.status, built.model.termination_condition)


def test_warm_start():
    built = Linopy(SLOW)
    built.ours(tol=1e-9, warm_start=True)
    assert built.ours(max_iter=3, warm_start=True) == ("ok", "optimal")


@pytest.mark.filterwarnings("ignore:Variable .* has absent slots")
@pytest.mark.parametrize("freeze", [False, True])
def test_masks_leave_gaps(freeze):
    model, hours = linopy.Model(), {"hour": [0, 1, 2]}
    mask = xr.DataArray([True, False, True], hours)
    x = model.add_variables(0, coords=hours, mask=mask)
    demand = model.add_constraints(x >= xr.DataArray([1.0, 2, 3], hours), mask=mask, freeze=freeze)
    model.add_objective((xr.DataArray([4.0, 5, 6], hours) * x).sum())
    solve(model, tol=1e-9)
    solve(model, warm_start=True, presolve=False, max_iter=0)  # hands the start back
    assert_allclose(x.solution, [1, np.nan, 3], atol=1e-6)
    assert_allclose(demand.dual, [4, np.nan, 6], atol=1e-6)


def test_no_rows_and_then_a_quadratic_objective():
    model = linopy.Model()
    x = model.add_variables(1, 2)
    model.add_objective(3 * x)
    solve(model)
    assert model.objective.value == pytest.approx(3)
    model.add_objective(x * x, overwrite=True)
    with pytest.raises(ValueError, match="quadratic"):
        solve(model)

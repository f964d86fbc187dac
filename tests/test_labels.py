"""Case A22: labels that disagree, sets and masks are refused wherever arrays come in."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pydualavg as pda

A = pd.DataFrame([[2.0, 1], [1, 3]], index=["flour", "oven"], columns=["x", "y"])
C, SIDES = pd.Series({"x": 5.0, "y": 4}), pd.Series({"flour": 8.0, "oven": 9})
LP = pda.LinearProgram(C, A, -np.inf, SIDES, maximize=True)
PLAIN = pda.LinearProgram([5, 4], A.to_numpy(), -np.inf, [8, 9], maximize=True)
BOX, FEW = pda.Box(0, 1, 2), {"max_iter": 2}

OF_COLUMNS = {
    "c": lambda v: pda.LinearProgram(v, A, 0, 1),
    "upper": lambda v: pda.LinearProgram(C, A.to_numpy(), 0, 1, upper=v),
    "list of rows": lambda v: pda.LinearProgram(1, [C, v], 0, 1),
    "c and a list of rows": lambda v: pda.LinearProgram(v, [C, C], 0, 1),
    "names": lambda v: PLAIN.replace(column_names=["x", "y"]).replace(c=v),
    "later names": lambda v: LP.replace(column_names=v.index),
    "xarray": lambda v: LP.replace(c=xr.DataArray(v)),
    "replace": lambda v: pickle.loads(pickle.dumps(LP)).replace(offset=1).replace(c=v),
    "replace A": lambda v: LP.replace(A=A[v.index]),
    "start": lambda v: pda.solve_lp(LP, start=v),
    "check": lambda v: pda.check(LP, v),
    "linprog": lambda v: pda.linprog(v, A, SIDES),
    "bounds": lambda v: pda.linprog(C, bounds=pd.DataFrame({"low": 0, "high": v})),
    "bilinear": lambda v: pda.solve_bilinear(A, BOX, BOX, v),
    "bilinear domain": lambda v: pda.solve_bilinear(A, pda.Box(0, v), BOX),
    "game": lambda v: pda.solve_game(A, start=(None, v)),
    "minimax": lambda v: pda.minimax((A, 0), pda.Ball(2, 1, center=v), **FEW),
    "oracle": lambda v: pda.MaxAffine(A, 0)(v),
    "minimize": lambda v: pda.minimize(pda.LinearModel(A, SIDES, "squared"), v, **FEW),
    "stochastic": lambda v: pda.minimize_stochastic(
        pda.LinearModel(A, SIDES, "squared"), BOX, start=v, **FEW
    ),
    "box": lambda v: pda.Box(-C, v),
    "x0": lambda v: pda.Box(0, C, x0=v),
    "constrained": lambda v: pda.Constrained(pda.Box(0, v), A_ub=A, b_ub=SIDES),
    "development": lambda v: pda.balanced_development(A, standards=SIDES, prices=v),
}
OF_ROWS = {
    "sides": lambda v: pda.LinearProgram(C, A, 0, v),
    "replace": lambda v: LP.replace(row_upper=v),
    "start": lambda v: pda.solve_lp(LP, start=(C, v)),
    "check": lambda v: pda.check(LP, y=v),
    "linprog": lambda v: pda.linprog(C, A_eq=A, b_eq=v),
    "bilinear": lambda v: pda.solve_bilinear(A, BOX, BOX, b=v),
    "minimax": lambda v: pda.minimax((A, v), BOX),
    "max affine": lambda v: pda.MaxAffine(A, v),
    "weights": lambda v: pda.LinearModel(A, SIDES, "squared", weights=v),
    "constrained": lambda v: pda.Constrained(BOX, A_ub=A, b_ub=v),
}


@pytest.mark.parametrize(
    ("call", "vector"),
    [pytest.param(call, C, id=f"columns: {name}") for name, call in OF_COLUMNS.items()]
    + [pytest.param(call, SIDES, id=f"rows: {name}") for name, call in OF_ROWS.items()],
)
def test_reordered_labels_are_named(call, vector):
    call(vector)
    with pytest.raises(ValueError, match="labels") as refusal:
        call(vector[::-1])
    assert all(repr(label) in str(refusal.value) for label in vector.index)


def test_labels_that_agree_or_say_nothing_pass():
    numbered = pda.LinearProgram(pd.Series([5, 4]), A, -np.inf, SIDES, maximize=True, row_names=["r", "s"])
    assert [pda.solve_lp(lp).objective for lp in (LP, numbered)] == pytest.approx([23, 23], rel=1e-5)
    LP.replace(A=A.iloc[::-1, ::-1], c=C[::-1], row_lower=0, row_upper=SIDES[::-1])


def test_other_labels_and_a_sorted_default_index_are_refused():
    with pytest.raises(ValueError, match="'x' and 'X'"):
        LP.replace(c=C.rename({"x": "X"}))
    with pytest.raises(ValueError, match="0 and 1"):
        pda.LinearProgram(pd.Series([5, 4]).sort_values(), pd.DataFrame(A.to_numpy()), 0, 1)


def test_a_series_with_labels_x_and_y_is_no_earlier_result():
    start = pd.Series({"x": 1.0, "y": 2})
    assert_allclose(pda.solve_lp(LP, start=start, max_iter=0, presolve=False).x, [1, 2])


def test_sets_are_refused():
    with pytest.raises(TypeError, match="column_names must be in order"):
        PLAIN.replace(column_names={"x", "y"})
    with pytest.raises(TypeError, match="set"):
        PLAIN.replace(row_names=["r", "s"]).row_index({"r", "s"})
    with pytest.raises(ValueError, match="set"):
        PLAIN.replace(c={5, 4})


@pytest.mark.parametrize(
    "rows",
    [
        np.ma.masked_equal([[2, 1], [1, 3]], 3),
        [[2, 1], np.ma.masked_equal([1, 3], 3)],
        [[2, 1], (1, np.ma.masked)],
    ],
)
@pytest.mark.parametrize(
    "call",
    [
        lambda rows: PLAIN.replace(A=rows),
        lambda rows: pda.linprog([1, 1], bounds=rows),
        lambda rows: pda.LinearModel(rows, 0, "squared"),
        pda.solve_game,
    ],
)
def test_masks_are_refused(call, rows):
    with pytest.raises(ValueError, match="masked"):
        call(rows)

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import pydualavg as pda
from pydualavg.linalg._units import UnitFit
from pydualavg.linalg.operator import no_pause
from pydualavg.linalg.units import Data
from tests.engine.samples import prepare


@pytest.mark.parametrize("bounds", [False, True])
def test_the_sweeps_reach_the_least_squares_fit(bounds):
    """The unknowns are log2 of the units: of the rows, of x, and of the objective."""
    rng, (m, n) = np.random.default_rng(0), (8, 11)

    def draw(*shape):
        return np.exp2(rng.integers(-9, 10, shape)) * (rng.random(shape) < 0.7)

    A, c, b, upper, y_size = draw(m, n), -draw(n), draw(m), bounds * draw(n), bounds * draw(m)
    row, x, (objective,) = np.split(np.eye(m + n + 1), [m, m + n])
    equations = [(row[i] - x[j], A[i, j]) for i, j in np.ndindex(m, n)]
    equations += zip([*objective - x, *row, *objective - row], [*-c, *b, *y_size], strict=True)
    # A bound is a row with two entries and a unit of its own, and so weighs half as much.
    equations += zip(x / np.sqrt(2), upper ** (1 / np.sqrt(2)), strict=True)
    left, right = zip(*((terms, np.log2(size)) for terms, size in equations if size), strict=True)
    fit = UnitFit(sp.csr_array(A))
    fit.load(Data(c, b, np.full(m, np.inf), np.zeros(n), upper, y_size), np.inf, no_pause)
    for _ in range(300):
        change = fit.sweep()
    assert change < 1e-9
    assert_allclose(np.log2(np.hstack(fit.units())), np.linalg.lstsq(left, right)[0], atol=0.01)


@pytest.mark.parametrize("outliers", [False, True])
def test_units_follow_a_rescaling(outliers):
    rng = np.random.default_rng(0)
    rows, columns = 10 ** rng.uniform(-5, 5, 30), 10 ** rng.uniform(-5, 5, 40)
    signs, costs, upper = rng.choice([0.0, 1, -1], (30, 40)), np.full(40, 7.0), np.ones(40)
    if outliers:  # rounding noise, a penalty and far bounds
        signs[3, 4], costs[5], upper[10:] = 1e-17, 1e13, 1e12
    lp = pda.LinearProgram(costs / columns, signs * rows[:, None] / columns, rows, np.inf, 0, upper * columns)
    units = prepare(lp).units
    assert_allclose([*units.row / rows, *units.x / columns, units.objective / 7], 1, rtol=0.05)

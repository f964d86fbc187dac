"""Each kernel of the engine against a naive twin, and the fused step against the generic loop."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import pydualavg as pda
from bench.outcomes import plant
from pydualavg.bilinear import saddle as sums
from pydualavg.bilinear.launch import within_bounds
from pydualavg.bilinear.operators import make_operator, no_pause
from pydualavg.bilinear.saddle import lay_out
from pydualavg.bilinear.units import fit_units, plain_units
from pydualavg.lp.standard import Standard


class Case:
    """An LP laid out at a random point, with its vectors readable in the LP's own order."""

    def __init__(self, lp, threads=1):
        rng, self.standard = np.random.default_rng(0), Standard(lp)
        self.standard.fit()
        self.lp = lp = self.standard.program
        self.start = within_bounds(lp, (rng.normal(size=len(lp.c)), rng.normal(size=len(lp.row_lower))))
        self.saddle = lay_out(lp, self.standard.units, make_operator(lp.A), self.start, threads, no_pause)
        self.sweep = self.saddle.sweep
        self.errors = self.saddle.measure(self.standard.yardstick)

    def __getitem__(self, name):
        return self.saddle.unordered((self.sweep.x[name].astype(float), self.sweep.y[name].astype(float)))

    def pdhg(self, z, omega):
        lp, (t, s), (x, y) = self.lp, self["step"], np.split(z, [len(self.lp.c)])
        x_bar = np.clip(x - t / omega * (lp.c - lp.A.T @ y), lp.lower, lp.upper)
        v = lp.A @ (2 * x_bar - x) - y / (s * omega)
        return np.concatenate([x_bar, s * omega * (np.clip(v, lp.row_lower, lp.row_upper) - v)])


@pytest.fixture
def case(simd):
    return Case(plant(3, "optimal", rows=700, columns=1100, per_row=9, decades=0.5).lp)


VALUES = {
    "bytes": lambda rng, count: rng.integers(-127, 128, count),
    "floats": lambda rng, count: rng.integers(-(2**20), 2**20, count) / 8,
    "doubles": lambda rng, count: rng.normal(size=count),
    "one odd value": lambda rng, count: np.where(np.arange(count) == count // 2, 0.1, 1.0),
}


@pytest.mark.parametrize("values", VALUES)
@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (7, 9), (1030, 61), (13, 70_001), (9001, 4099)])
def test_products_in_every_storage(simd, values, rows, columns):
    rng = np.random.default_rng(rows)
    lengths = np.minimum(
        rng.choice([0, 1, 2, 5, 47, 48, 300], rows, p=[0.1, 0.2, 0.3, 0.3, 0.04, 0.03, 0.03]), columns
    )
    lengths[0] = columns
    indices = np.concatenate([rng.choice(columns, length, replace=False) for length in lengths])
    A = sp.csr_array(
        (VALUES[values](rng, len(indices)), indices, np.append(0, lengths.cumsum())), (rows, columns)
    )
    case = Case(pda.LinearProgram(1, A, 0, 0, -np.inf), threads=2)
    A, (x, y), (p, q) = case.lp.A, case.start, case["scale"]
    assert (np.abs(case["image"][0] - A.T @ y) <= 1e-14 * (abs(A).T @ np.abs(y))).all()
    assert (np.abs(case["image"][1] - A @ x) <= 1e-14 * (abs(A) @ np.abs(x))).all()
    for density, load, scale in zip(case["density"], (abs(A).T @ q, abs(A) @ p), (p, q), strict=True):
        assert_allclose(density, np.where(load > 0, load, 1 / scale), rtol=1e-4)


@pytest.mark.parametrize("omega", [0.1, 1, 30])
def test_the_fused_step_is_dual_averaging_on_the_residual(case, omega):
    start = np.concatenate(case.start)
    generic = pda.DualAveraging(pda.Reals(len(start), x0=start), pda.Residual())
    case.sweep.set_units(3.0, 3.0 * omega)
    case.sweep.start()
    for steps in (1, 2, 17):
        case.sweep.advance(steps)
        for _ in range(steps):
            z = generic.x
            image = case.pdhg(z, omega)
            generic.step(z - image)
        case.sweep.settle()
        assert_allclose(np.concatenate(case["point"]), image, atol=2e-6 * np.abs(image - start).max())


def test_settled_points_lie_exactly_on_their_bounds(case):
    case.sweep.start()
    case.sweep.advance(1)
    case.sweep.settle()
    (x, y), lp = case["point"], case.lp
    exact_x, exact_y = np.split(case.pdhg(np.concatenate(case.start), 1), [len(x)])
    assert np.array_equal(x == lp.lower, exact_x == lp.lower)
    assert np.array_equal(x == lp.upper, exact_x == lp.upper)
    assert np.array_equal(y == 0, exact_y == 0)


def test_the_errors_are_those_of_the_plain_check(case):
    assert_allclose(case.errors, case.standard.judge(*case.start).errors, rtol=1e-10)


def test_tally(case):
    case.sweep.start()
    case.sweep.advance(5)
    tallies = case.sweep.tally()
    for side, tally in enumerate(tallies):
        move, offset, step = case["move"][side], case["offset"][side], case["step"][side]
        expected = (move**2 / step).sum(), (offset**2 / step).sum(), np.abs(offset) @ case["density"][side]
        assert_allclose(tally[: sums.COUPLING], expected, rtol=1e-12)
    assert tallies[1][sums.COUPLING] == pytest.approx(case["move"][1] @ case.lp.A @ case["move"][0], rel=1e-4)


def test_weights_follow_the_travel_and_steps_stay_safe(case):
    case.sweep.start()
    case.sweep.advance(30)
    case.sweep.tally()
    before = case["weight"]
    case.sweep.follow(2.0, 0.5, 0.02)
    for side, gain in enumerate((2.0, 0.5)):
        ratio = (gain * case["far"][side] + 0.02 * case["scale"][side]) / before[side]
        assert_allclose(
            case["weight"][side], before[side] * ratio ** np.where(ratio > 1, 0.75, 0.25), rtol=1e-5
        )
    case.sweep.set_steps()
    t, s = case["step"]
    assert 0.5 < np.linalg.norm(np.sqrt(s)[:, None] * case.lp.A.toarray() * np.sqrt(t), 2) < 1


def test_equilibration(case):
    (p, q), sizes = case["weight"], abs(case.lp.A).toarray()
    case.sweep.equilibrate()
    for scale, weight, largest in zip(
        case["scale"], (p, q), ((sizes.T * q).max(1), (sizes * p).max(1)), strict=True
    ):
        assert_allclose(scale, np.sqrt(weight / np.where(largest > 0, largest, 1 / weight)), rtol=1e-5)


def test_margins(case):
    lp, (x, y), leaks = case.lp, case.start, case.sweep.price()
    reduced, activity = lp.c - lp.A.T @ y, lp.A @ x
    columns = np.select([lp.lower == lp.upper, x == lp.lower, x == lp.upper], [np.inf, reduced, -reduced], 0)
    rows = np.where(y == 0, np.minimum(activity - lp.row_lower, lp.row_upper - activity), 0)
    for side, room in enumerate((columns, rows)):
        step = case["step"][side]
        assert_allclose(case["margin"][side], room * step / case["weight"][side], rtol=1e-6, atol=1e-12)
        assert leaks[side][sums.SQUARES] == pytest.approx(np.minimum(room, 0) ** 2 @ step)


def test_units_follow_a_rescaling():
    rng = np.random.default_rng(0)
    rows, columns = 10 ** rng.uniform(-5, 5, 30), 10 ** rng.uniform(-5, 5, 40)
    A = rng.choice([0, 1, -1], (30, 40)) * rows[:, None] / columns
    program = Standard(pda.LinearProgram(7 / columns, A, rows, np.inf, 0, columns)).program
    units = fit_units(program)
    assert_allclose([*units.row / rows, *units.x / columns, units.objective / 7], 1, rtol=0.05)
    assert plain_units(program).objective == 1

"""An algorithm, a convex term, a task and a transform that the pipeline has never heard of."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bench.planted import planted
from pydualavg.engine.algorithm import Algorithm
from pydualavg.engine.diagonal import DiagonalAlgorithm
from pydualavg.linalg.matrix import as_user_matrix
from pydualavg.lp.form import MinimizationForm
from pydualavg.pipeline.front_end import FrontEnd
from pydualavg.pipeline.scheduler import Handover, Task
from pydualavg.pipeline.solve import Pipeline
from pydualavg.pipeline.transforms import Transform
from pydualavg.run.driver import drive
from pydualavg.run.result import Result
from pydualavg.run.settings import Settings
from pydualavg.saddle.criteria import Tolerances
from pydualavg.saddle.prepared import PreparedProblem
from pydualavg.saddle.problem import SaddleProblem
from pydualavg.saddle.terms import Box, Conjugate, ConvexTerm
from tests.lp.samples import bakery, plain_error


def solve(front, **options):
    settings = Settings(
        tol=1e-6, max_iter=100_000, time_limit=None, threads=1, callback=None, every=None, verbose=False
    )
    return drive(Pipeline(front, settings, Tolerances(1e-6), **options), settings)


class PlainPDHG(Algorithm):
    """Chambolle and Pock's method, with one step size and no restarts."""

    def __init__(self, prepared, start, tol, resources):
        self._prepared, self._point, A = prepared, start, prepared.problem.A
        self._A = A.entries(range(A.shape[0]), range(A.shape[1]))
        self._step = 0.9 / np.linalg.norm(self._A, 2)
        super().__init__(tol, 2 * self._A.size, prepared.criteria.evaluate(*start).errors)

    def advance(self, steps):
        (_, f, g, _), A, step = self._prepared.problem, self._A, self._step
        steps = min(steps, 50 - self.iterations % 50)
        for _ in range(steps):
            x, y = self._point
            new_x = f.prox(x + step * y @ A, np.full(len(x), step))
            self._point = new_x, g.prox(y - step * A @ (2 * new_x - x), np.full(len(y), step))
        self.iterations += steps
        self.work += steps * self.step_work
        if due := self.iterations % 50 == 0:
            self.record(self._prepared.criteria.evaluate(*self._point).errors)
        return due

    def point(self):
        return self._point


class Relay(MinimizationForm, Task):
    """An LP whose runs hand over at a best point past step 50, while any are left. It notes their starts."""

    def __init__(self, lp, *handovers):
        super().__init__(lp)
        self._handovers, self.runs, self.starts = list(handovers), [], []

    def tasks(self, run):
        self.runs.append(run)
        self.starts.append(run.stage.restore(run.algorithm.point()))
        return [self]

    def turn(self, run, earned):
        if self._handovers and run.algorithm.best_iteration >= 50:
            yield self._handovers.pop(0)


def assert_relayed(form, result, x, y):
    assert result.status == "optimal"
    assert plain_error(form.lp, result.x, result.y) <= 1e-6
    assert_allclose([*result.x, *result.y], [*x, *y], atol=1e-4)
    assert min(run.algorithm.iterations for run in form.runs) > 0
    assert result.iterations == sum(run.algorithm.iterations for run in form.runs)
    for run, start in zip(form.runs, form.starts[1:], strict=False):
        assert run.algorithm.best_iteration > 0
        assert_allclose(np.hstack(start), np.hstack(run.stage.restore(run.algorithm.best_point)), atol=1e-12)


each_presolve = pytest.mark.parametrize("presolve", [True, False])


@each_presolve
def test_a_new_algorithm_solves_an_lp(presolve):
    form = Relay(bakery())
    assert_relayed(form, solve(form, algorithm=PlainPDHG, presolve=presolve), [3, 2], [2.2, 0.6])
    assert [type(run.algorithm) for run in form.runs] == [PlainPDHG]


@each_presolve
def test_a_new_algorithm_takes_over_a_run_and_hands_it_back(presolve):
    lp, x, y = planted(0)
    form = Relay(lp, Handover(algorithm=PlainPDHG), Handover(algorithm=DiagonalAlgorithm))
    assert_relayed(form, solve(form, algorithm=DiagonalAlgorithm, presolve=presolve), x, y)
    assert [type(run.algorithm) for run in form.runs] == [DiagonalAlgorithm, PlainPDHG, DiagonalAlgorithm]


class Mirroring(Transform):
    """Puts -x for x."""

    def apply(self, prepared, pause):
        A, f, g, offset = prepared.problem
        mirrored = SaddleProblem(A.scaled(-1.0), Box(-f.cost, -f.upper, -f.lower), g, offset)
        return prepared.derived(mirrored, prepared.units)

    def forward(self, point):
        return -point[0], point[1]

    restore = forward

    def restore_direction(self, direction):
        return -direction


@each_presolve
def test_a_transform_is_applied_in_mid_run(presolve):
    (lp, x, y), mirroring = planted(0), Mirroring()
    form = Relay(lp, Handover(transform=mirroring))
    assert_relayed(form, solve(form, algorithm=DiagonalAlgorithm, presolve=presolve), x, y)
    before, after = form.runs
    assert after.stage.chain == (*before.stage.chain, mirroring)


class L1Norm(ConvexTerm):
    def __init__(self, size, weight):
        super().__init__(np.zeros(size), np.full(size, -np.inf), np.full(size, np.inf))
        self._weight = weight

    def value(self, point):
        return self._weight * np.abs(point).sum()

    def prox(self, point, steps):
        return np.sign(point) * np.maximum(np.abs(point) - self._weight * steps, 0)

    def conjugate(self, slope):
        return Conjugate(0.0, slope - slope.clip(-self._weight, self._weight))


class SquaresDual(ConvexTerm):
    """g(y) = ‖y‖²/2 - b'y, so that the maximum of -y'Ax - g(y) is ‖Ax - b‖²/2."""

    def __init__(self, b):
        super().__init__(-b, np.full(len(b), -np.inf), np.full(len(b), np.inf))

    def value(self, point):
        return point @ (point / 2 + self.cost)

    def prox(self, point, steps):
        return (point - steps * self.cost) / (1 + steps)

    def conjugate(self, slope):
        return Conjugate(-np.sum((slope + self.cost) ** 2) / 2, 0 * slope)


class Lasso(FrontEnd):
    """min ‖Ax - b‖²/2 + 2 ‖x‖₁, with b chosen so that the sparse `x` is the minimum."""

    def __init__(self, rows, columns):
        rng = np.random.default_rng(0)
        A, self.x = rng.normal(size=(rows, columns)), rng.normal(size=columns) * (np.arange(columns) % 5 == 0)
        subgradient = np.where(self.x, np.sign(self.x), rng.uniform(-0.9, 0.9, columns))
        residual = np.linalg.lstsq(A.T, 2 * subgradient)[0]
        self.optimum = residual @ residual / 2 + 2 * np.abs(self.x).sum()
        terms = L1Norm(columns, 2.0), SquaresDual(A @ self.x + residual)
        super().__init__(PreparedProblem(SaddleProblem(as_user_matrix(A), *terms)))

    def result(self, evaluation, ray, **run):
        return Result(x=evaluation.x, y=evaluation.y, **self.fields(evaluation.errors), **run)


@pytest.mark.parametrize("shape", [(30, 20), (600, 400)])
def test_terms_written_in_python_solve_a_lasso(shape):
    lasso = Lasso(*shape)
    result = solve(lasso)
    assert (result.status, result.objective) == ("optimal", pytest.approx(lasso.optimum, rel=2e-6))
    assert_allclose(result.x, lasso.x, atol=1e-4)
    assert np.array_equal(result.x == 0, lasso.x == 0)


@pytest.mark.parametrize("term", [L1Norm, SquaresDual])
@pytest.mark.parametrize("good_calls", [0, 10])  # it fails at the start of an epoch, or amid its steps
def test_an_exception_in_a_prox_reaches_the_caller(term, good_calls, monkeypatch):
    prox, calls = term.prox, iter(range(10**9))

    def fail_once(*arguments):
        if next(calls) == good_calls:
            raise LookupError("no such penalty")
        return prox(*arguments)

    monkeypatch.setattr(term, "prox", fail_once)
    with pytest.raises(LookupError, match="no such penalty"):
        solve(Lasso(30, 20))

"""Each reduction alone: a core that presolve cannot touch, with one structure added at random."""

import numpy as np
import pytest

from pydualavg.pipeline.presolve.presolver import PresolveOptions
from tests.pipeline.presolve.judge import assert_optimal, highs, measure, presolved
from tests.pipeline.presolve.planted import INF, entries, program, sparse_line

M, N = 12, 14


class Draft:
    """A dense LP, feasible at 0. Its rows are ranged and its columns boxed."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.A = rng.uniform(1, 2, (M, N)) * rng.choice([-1, 1], (M, N))
        self.sides = [(-rng.uniform(1, 2), rng.uniform(1, 2)) for _ in range(M)]
        self.bounds = [(-rng.uniform(1, 2), rng.uniform(1, 2)) for _ in range(N)]
        self.c = list(rng.normal(size=N))
        self.factor, self.cost = float(entries(rng, ())), rng.normal()

    def row(self, line, lower, upper):
        self.A = np.vstack([self.A, np.r_[line, np.zeros(len(self.c) - len(line))]])
        self.sides.append((lower, upper))

    def column(self, line, cost, lower, upper):
        self.A = np.c_[self.A, np.r_[line, np.zeros(len(self.sides) - len(line))]]
        self.c.append(cost)
        self.bounds.append((lower, upper))

    def dense(self, size):
        return self.rng.uniform(1, 2, size) * self.rng.choice([-1, 1], size)

    def program(self):
        return program(self.c, self.A, *np.transpose(self.sides), *np.transpose(self.bounds), offset=3)


def empty_row_and_columns(lp):
    lp.row([], -1, 0)
    lp.column([], lp.cost, -1, 2)
    lp.column([], 0, -INF, INF)


def fixed_column(lp):
    lp.column(lp.dense(M), lp.cost, 0.3, 0.3)


def singleton_rows(lp):
    for j in range(4):
        lp.row(np.eye(N)[j] * lp.factor, -0.01, 0.02)


def redundant_row(lp):
    lp.row(lp.dense(N), -100, 100)


def forcing_row(lp):
    for bounds in (0, 1), (-1, 0):
        lp.column(lp.dense(M), lp.rng.normal(), *bounds)
    lp.row(np.r_[np.zeros(N), lp.factor, -2 * lp.factor], *sorted([0, -lp.factor * INF]))


def slack(lp):
    lp.row(lp.dense(N), 0.1, 0.1)
    lp.column(np.eye(M + 1)[M] * lp.factor, 0, -1, 1)


def implied_free_singleton(lp):
    lp.row(lp.dense(N), -0.5, 0.5)
    lp.column(np.eye(M + 1)[M] * lp.factor, lp.cost, -1000, 1000)


def doubleton_equation(lp):
    lp.bounds[0] = (-0.05, 0.1)
    lp.row(sparse_line(lp.rng, 2, 2), 0.01, 0.01)


def dominated_column(lp):
    lp.row(lp.dense(N), -0.5, INF)
    lp.row(lp.dense(N), -INF, 0.5)
    lp.column(np.r_[np.zeros(M), -1, 2], abs(lp.cost), 0.1, 1)


def endless_column_without_cost(lp):
    lp.row(lp.dense(N), 50, INF)
    lp.row(lp.dense(N), -INF, -40)
    lp.column(np.r_[np.zeros(M), 1, -2], 0, 0, INF)


def parallel_rows(lp):
    for i in range(3):
        lp.row(lp.factor * lp.A[i], -0.1, 5)


def parallel_columns(lp):
    for j in range(3):
        lp.column(lp.factor * lp.A[:, j], lp.factor * lp.c[j], -0.1, 0.5)


def dearer_parallel_column(lp):
    lp.bounds[0] = (-INF, INF)
    lp.column(lp.factor * lp.A[:, 0], lp.cost, -1, 1)


def free_column_in_an_equation(lp):
    lp.row(sparse_line(lp.rng, N, 4), 0.1, 0.1)
    lp.column(np.r_[sparse_line(lp.rng, M, 3), 2], lp.cost, -INF, INF)


def column_bounded_by_another_row(lp):
    lp.column(lp.dense(M), lp.rng.normal(), 0, 1)
    lp.row(lp.dense(N), 0, 0)
    lp.row(np.r_[np.zeros(N), -1], 0, INF)
    lp.column(np.r_[np.zeros(M), lp.factor, 1], lp.cost, 0, INF)
    lp.A[0, -1] = 1


def column_with_one_lock(lp):
    lp.row(lp.dense(N), -0.1, INF)
    lp.row(lp.dense(N), -INF, 1)
    lp.column(np.r_[np.zeros(M), 1, 2], abs(lp.cost), -INF, INF)


REMOVED = {
    empty_row_and_columns: (1, 2),
    fixed_column: (0, 1),
    singleton_rows: (4, 0),
    redundant_row: (1, 0),
    forcing_row: (1, 2),
    slack: (0, 1),
    implied_free_singleton: (1, 1),
    doubleton_equation: (1, 1),
    dominated_column: (0, 1),
    endless_column_without_cost: (2, 1),
    parallel_rows: (3, 0),
    parallel_columns: (0, 3),
    dearer_parallel_column: (0, 1),
    free_column_in_an_equation: (1, 1),
    column_bounded_by_another_row: (1, 1),
    column_with_one_lock: (1, 1),
}


@pytest.fixture(autouse=True)
def _keep_every_gain(monkeypatch):
    monkeypatch.setattr("pydualavg.pipeline.presolve.presolver.OPTIONS", PresolveOptions(least_gain=0))


@pytest.mark.parametrize("structure", REMOVED, ids=lambda structure: structure.__name__)
def test_reduction(structure):
    for seed in range(10):
        draft = Draft(seed)
        structure(draft)
        lp = draft.program()
        presolver = presolved(lp)
        reduced = presolver.reduced()
        assert tuple(np.subtract(lp.A.shape, reduced.A.shape)) == REMOVED[structure]

        whole, part = highs(lp), highs(reduced)
        optimum = lp.c @ whole[0] + lp.offset
        assert_optimal(lp, *presolver.restore(*part), optimum)
        assert_optimal(reduced, *presolver.forward(*whole), optimum)

        x, y = (v + draft.rng.uniform(-1e-4, 1e-4, len(v)) * (v != 0) for v in part)
        x = np.clip(x, reduced.lower, reduced.upper)
        before, after = measure(reduced, x, y), measure(lp, *presolver.restore(x, y))
        assert after[:2] == pytest.approx(before[:2], abs=1e-3)
        assert max(after[2:]) <= 5 * max(before[2:]) + 1e-12


def test_the_core_is_left_alone():
    lp = Draft(0).program()
    assert presolved(lp).reduced() is lp

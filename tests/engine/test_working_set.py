from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

import pydualavg as pda
from pydualavg import Ball, Box, L1Ball, Product, Simplex
from pydualavg.engine.algorithm import Resources
from pydualavg.engine.diagonal import DiagonalAlgorithm
from pydualavg.engine.options import CONSTRAINED, LP, WorkingSetOptions, options_for
from pydualavg.linalg.matrix import DenseMatrix, SparseMatrix
from tests.engine.samples import on_domains, prepare

DUALS = [
    Simplex(900),
    L1Ball(900, 2, 0.01),
    Box(-1, 0.5, 900),
    Product(Simplex(400), Box(0, 0, 100), Ball(20, 1), L1Ball(380, 1)),
]


def covering(seed):
    """Few columns matter. The rest lie on bounds that are not zero, so leaving them out shifts the rows."""
    rng = np.random.default_rng(seed)
    A = sp.csr_array((np.ones(100_000), (rng.integers(0, 200, 100_000), np.arange(100_000) // 5)))
    lower = rng.random(20_000)
    return pda.LinearProgram(rng.uniform(1, 100, 20_000), A, A @ lower + 1, np.inf, lower, offset=-9e4)


def packing(seed):
    """The dual kind: few of the rows matter."""
    cover = covering(seed)
    return pda.LinearProgram(-1, cover.A.T, -np.inf, cover.c)


@pytest.mark.parametrize("build", [covering, packing])
@pytest.mark.parametrize("seed", range(2))
def test_a_working_set_gives_the_whole_answer_for_less_work(build, seed):
    prepared, work = prepare(build(seed)), []
    evaluate = prepared.criteria.evaluate
    for options in (LP, replace(LP, working_set=WorkingSetOptions(least_work=np.inf))):
        run = DiagonalAlgorithm(prepared, prepared.problem.project(None), 1e-7, Resources(), options)
        while run.errors.error > 1e-7:
            assert run.iterations < 50_000
            if run.advance(1000):
                assert run.errors.objective == pytest.approx(evaluate(*run.point()).errors.objective)
        assert evaluate(*run.point()).errors.error <= 1.01e-7
        work.append(run.work)
    assert work[0] < work[1] / 2


@pytest.mark.parametrize("Y", DUALS, ids=repr)
@pytest.mark.parametrize("dense", [True, False])
@pytest.mark.parametrize("reach", [0, CONSTRAINED.working_set.reach])
def test_a_part_of_some_blocks_solves_the_whole(Y, dense, reach):
    """With no reach, coordinates that were left out must come back."""
    rng, X = np.random.default_rng(0), Product(Box(-1, 1, 20), Simplex(60))
    K = rng.normal(size=(900, 80)) * (rng.random((900, 80)) < 0.2)
    c, b = rng.normal(size=80), rng.normal(size=900)
    prepared = on_domains(DenseMatrix(K) if dense else SparseMatrix(sp.csr_array(K)), X, Y, c, -b)
    options = options_for(prepared.problem)
    eager = replace(
        options.working_set, overhead=0, least_work=0, least_spare=2, reach=reach, least_reach=reach / 6
    )
    run = DiagonalAlgorithm(prepared, (X.x0, Y.x0), 1e-10, Resources(), replace(options, working_set=eager))
    least, gap = 900, np.inf
    while gap > 1e-8:
        assert run.iterations < 30_000
        if run.advance(100):
            x, y = run.point()
            of_x, of_y = b - K @ x, c - y @ K
            gap = c @ x + of_x @ Y.argmax(of_x) - b @ y - of_y @ X.argmax(-of_y)
            assert run.errors.objective - run.errors.dual_objective == pytest.approx(gap, abs=1e-10)
            least = min(least, run._set.active.sweep.y.size)
    assert least < 300

import numpy as np
import pytest
import scipy.sparse as sp

import pydualavg as pda
from pydualavg.bilinear.engine import Engine
from pydualavg.bilinear.launch import within_bounds
from pydualavg.bilinear.operators import make_operator, no_pause
from pydualavg.bilinear.saddle import lay_out
from pydualavg.bilinear.working_set import WorkingSetEngine
from pydualavg.lp.standard import Standard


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
    standard, work = Standard(build(seed)), {}
    standard.fit()
    lp = standard.program
    for kind in (Engine, WorkingSetEngine):
        saddle = lay_out(lp, standard.units, make_operator(lp.A), within_bounds(lp, None), 1, no_pause)
        engine = kind(saddle, standard.yardstick, 1e-7)
        while engine.errors.error > 1e-7:
            assert engine.iterations < 50_000
            if engine.advance(1000):
                assert engine.errors.objective == pytest.approx(
                    standard.judge(*engine.point()).errors.objective
                )
        assert standard.judge(*engine.point()).errors.error <= 1.01e-7
        work[kind] = engine.work
    assert work[WorkingSetEngine] < work[Engine] / 2


def test_restriction_is_the_submatrix():
    A, rng = covering(0).A, np.random.default_rng(0)
    operator = make_operator(A)
    rows, columns = (rng.permutation(size)[: size // 3].astype(np.int32) for size in A.shape)
    expected = A[operator.row_order[rows]][:, operator.column_order[columns]]
    indptr, indices, data = operator.restrict(rows, columns)._csr
    assert (sp.csr_array((data, indices, indptr), expected.shape) != expected).nnz == 0


def test_a_tight_restriction_drops_only_spare_empty_lines():
    rng = np.random.default_rng(3)
    A = sp.random_array((60, 80), density=0.03, format="csr", rng=rng)
    operator = make_operator(A)
    ordered = A.toarray()[operator.row_order][:, operator.column_order]
    rows, columns = (np.flatnonzero(rng.random(size) < 0.6).astype(np.int32) for size in A.shape)
    spare_rows, spare_columns = (rng.random(size) < 0.5 for size in A.shape)
    part, kept_rows, kept_columns = operator.restrict_tightly(rows, columns, spare_rows, spare_columns)
    block = ordered[rows][:, columns]
    assert list(kept_rows) == list(rows[block.any(axis=1) | ~spare_rows[rows]]) != list(rows)
    assert list(kept_columns) == list(columns[block.any(axis=0) | ~spare_columns[columns]]) != list(columns)
    indptr, indices, data = part._csr
    packed = sp.csr_array((data, indices, indptr), shape=(len(kept_rows), len(kept_columns)))
    assert np.array_equal(packed.toarray(), ordered[kept_rows][:, kept_columns])

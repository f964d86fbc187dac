"""Times each kernel of the engine, on each instruction set: python -m pytest bench/test_kernels.py"""

import numpy as np
import pytest

import pydualavg as pda
from bench.engine import whole_sweep
from bench.generators import multicommodity_flow
from pydualavg._cpu import runtime
from pydualavg.linalg.matrix import SparseMatrix
from pydualavg.linalg.operator import no_pause
from pydualavg.linalg.units import FAR, fit_units
from pydualavg.lp.form import MinimizationForm

PASSES = ("start", "tally", "settle", "price", "set_steps", "equilibrate")


@pytest.fixture(scope="module", params=[10_000, 1_000_000])
def lp(request):
    return pda.LinearProgram(*multicommodity_flow(request.param))


@pytest.fixture(params=runtime.usable_simd())
def sweep(request, lp):
    before = runtime.simd()
    runtime.use_simd(request.param)
    sweep = whole_sweep(lp, threads=1)[0]
    sweep.advance(20)
    yield sweep
    runtime.use_simd(before)


def test_step(benchmark, sweep):
    benchmark(sweep.advance, 1)
    assert np.isfinite(sweep.x.move).all()


def test_follow(benchmark, sweep):
    benchmark(sweep.follow, 1.0, 1.0, 0.03)
    assert (sweep.x.get_weights() > 0).all()


def test_measure(benchmark, sweep):
    assert np.isfinite(benchmark(sweep.measure, 1.0, FAR, 0.01)).all()


@pytest.mark.parametrize("name", PASSES)
def test_pass(benchmark, sweep, name):
    assert np.isfinite(benchmark(getattr(sweep, name)) or 0).all()


def test_pack(benchmark, lp):
    assert benchmark(SparseMatrix(lp.A).pack, no_pause).forward.rows == lp.shape[0]


def test_units(benchmark, lp):
    problem = MinimizationForm(lp).prepared.problem
    assert benchmark(fit_units, problem.A, problem.data()).objective > 0


def test_check(benchmark, lp):
    assert not benchmark(pda.check, lp, np.zeros(lp.shape[1]), np.zeros(lp.shape[0]))

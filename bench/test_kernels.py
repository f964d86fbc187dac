"""Times each kernel of the engine, on each instruction set: python -m pytest bench/test_kernels.py"""

import numpy as np
import pytest

import pydualavg as pda
from bench.engine import whole_sweep
from bench.generators import multicommodity_flow
from pydualavg._cpu import runtime
from pydualavg.bilinear.operators import make_operator
from pydualavg.bilinear.units import fit_units
from pydualavg.lp.standard import Standard

PASSES = ("start", "tally", "settle", "measure", "price", "set_steps", "equilibrate")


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
    assert np.isfinite(sweep.x["offset"]).all()


def test_follow(benchmark, sweep):
    benchmark(sweep.follow, 1.0, 1.0, 0.03)
    assert (sweep.x["weight"] > 0).all()


@pytest.mark.parametrize("name", PASSES)
def test_pass(benchmark, sweep, name):
    assert np.isfinite(benchmark(getattr(sweep, name)) or 0).all()


def test_pack(benchmark, lp):
    assert benchmark(make_operator, lp.A).forward.rows == lp.shape[0]


def test_units(benchmark, lp):
    assert benchmark(fit_units, Standard(lp).program).objective > 0


def test_check(benchmark, lp):
    assert not benchmark(pda.check, lp, np.zeros(lp.shape[1]), np.zeros(lp.shape[0]))

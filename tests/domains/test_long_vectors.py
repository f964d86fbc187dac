"""The vector exp, and the same bits from every instruction set and thread count."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pydualavg as pda
from pydualavg._cpu import runtime
from tests.domains.samples import sample_domain
from tests.transcription import naive_prox, simplex_projection


def test_exp_is_within_two_ulp(simd):
    # Beside a 0, these add less than rounding to the sum, so the softmax is exp itself.
    s = np.r_[0, np.random.default_rng(0).uniform(-708, -60, 50_000)]
    exact = np.exp(s.astype(np.longdouble))
    assert (abs(pda.Simplex(s.size).prox(s, 1) - exact) <= 2 * np.spacing(exact.astype(float))).all()


@pytest.mark.parametrize("beta", [5e-324, 1e-300, 1.0, 1e300])
def test_softmax_never_overflows(beta, simd):
    x = pda.Simplex(4).prox([1.7e308, -1.7e308, 1.7e308, 0], beta)
    assert_array_equal(x, [0.5, 0, 0.5, 0])


@pytest.mark.parametrize("shape", ["flat", "rising", "falling", "ties"])
def test_simplex_projection_in_any_order(shape):
    z = {
        "flat": np.random.default_rng(0).random(5000) / 5000,
        "rising": np.linspace(0, 3, 5000),
        "falling": np.linspace(3, 0, 5000),
        "ties": np.arange(5000.0) % 3,
    }[shape]
    assert_allclose(pda.Simplex(5000).project(z), simplex_projection(z), atol=1e-14)


@pytest.mark.parametrize("kind", ["box", "ball", "weighted_entropy", "simplex", "product"])
def test_bits_depend_on_neither_threads_nor_cpu(kind):
    n, before = 140_003, runtime.simd()
    domain, s = sample_domain(kind, n), np.random.default_rng(0).normal(size=n)
    first = domain._compile(1).maximizer(s, 3)
    assert_allclose(first, naive_prox(domain, s, 3), rtol=1e-10, atol=1e-13)
    try:
        for threads, name in enumerate(runtime.usable_simd(), 2):
            runtime.use_simd(name)
            assert_array_equal(domain._compile(threads).maximizer(s, 3), first)
    finally:
        runtime.use_simd(before)

"""The compiled oracles against plain NumPy."""

import ctypes
import signal
import threading
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy import LowLevelCallable

import pydualavg as pda

POINTER = ctypes.POINTER(ctypes.c_double)
SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int64, POINTER, POINTER, POINTER, ctypes.c_void_p)


def sparse_pieces(m, n, density):
    rng = np.random.default_rng(0)
    return rng.normal(size=(m, n)) * (rng.random((m, n)) < density) + np.eye(m, n), rng.normal(size=m)


@pytest.mark.parametrize(
    "domain",
    [pda.Reals(200, x0=1), pda.Orthant(200), pda.Box(-0.05, 0.1, 200), pda.Ball(200, 0.5), pda.Simplex(200)],
)
@pytest.mark.parametrize("method", [pda.SDA(0.5), pda.Subgradient(0.01)])
def test_sparse_updates_choose_the_pieces_of_a_full_product(domain, method):
    A, b = sparse_pieces(400, 200, 0.03)
    A, b, run = np.vstack([A, -A]), np.r_[b, b + 0.01], {"method": method, "tol": 0, "max_iter": 5000}
    csr = sp.csr_array(A)

    def naive(x):
        values = csr @ x + b
        return values.max(), A[values.argmax()]

    found, expected = pda.minimize(pda.MaxAffine(csr, b), domain, **run), pda.minimize(naive, domain, **run)
    assert_allclose([*found.x, found.objective], [*expected.x, expected.objective], atol=1e-10)
    assert_array_equal(pda.minimize(pda.MaxAffine(csr, b), domain, every=777, **run).x, found.x)


def test_threads_do_not_change_the_bits():
    oracle, domain = pda.MaxAffine(*sparse_pieces(601, 203, 1)), pda.Ball(203, 1)
    one, two = (pda.minimize(oracle, domain, method="sda", max_iter=20, threads=t) for t in (1, 2))
    assert_array_equal(one.x, two.x)
    assert one.objective == pytest.approx((oracle.A @ one.x + oracle.b).max())


def test_memory_does_not_grow_with_the_steps():
    oracle, peaks = pda.MaxAffine([[1], [-2]], [0, 1]), []
    for steps in (10**4, 2 * 10**5):
        tracemalloc.start()
        pda.minimize(oracle, pda.Box(0, 1, 1), method="sda", tol=0, max_iter=steps)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 100_000


@SIGNATURE
def distance(n, x, f, g, data):
    target = ctypes.cast(data, POINTER)[0]
    f[0], g[0] = abs(x[0] - target), np.sign(x[0] - target)
    return 7 if target < 0 else 0


def test_low_level_callable():
    target = ctypes.c_double(0.3)
    oracle = LowLevelCallable(distance, ctypes.cast(ctypes.pointer(target), ctypes.c_void_p))
    assert pda.minimize(oracle, pda.Box(0, 1, 1), tol=2e-2).x == pytest.approx(0.3, abs=0.02)
    target.value = -1
    with pytest.raises(RuntimeError, match=r"call 1 .* error code 7"):
        pda.minimize(oracle, pda.Box(0, 1, 1))
    with pytest.raises(TypeError, match="signature"):
        pda.minimize(LowLevelCallable(ctypes.CFUNCTYPE(ctypes.c_int)(int)), [0])


def test_a_c_function_may_leave_the_zeros_of_g_unwritten():
    @SIGNATURE
    def largest_miss(n, x, f, g, data):
        misses = np.array([x[0] - 0.3, x[1] - 0.8])
        j = int(abs(misses).argmax())
        f[0], g[j] = abs(misses[j]), np.sign(misses[j])
        return 0

    result = pda.minimize(LowLevelCallable(largest_miss), pda.Box(0, 1, 2))
    assert result.x == pytest.approx([0.3, 0.8], abs=1e-5)


def test_a_convex_oracle_is_not_maximised():
    with pytest.raises(ValueError, match="concave"):
        pda.maximize(pda.MaxAffine([[1]], 0), [0])


def test_ctrl_c_stops_a_compiled_run_with_its_answer(ctrl_c):
    oracle, box = pda.MaxAffine([[1], [-2]], [0, 1]), pda.Box(0, 1, 1)
    timer = threading.Timer(0.05, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt) as caught:
        pda.minimize(
            oracle, box, method="sda", tol=0, max_iter=10**12, callback=lambda _: timer.ident or timer.start()
        )
    result = caught.value.result
    assert result.status == "interrupted"
    assert_array_equal(result.x, pda.minimize(oracle, box, method="sda", tol=0, max_iter=result.iterations).x)

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl

import pydualavg as pda
from pydualavg.run import blas
from pydualavg.run.blas import blas_limit

LIBRARIES = threadpoolctl.ThreadpoolController().select(internal_api="openblas")
pytestmark = pytest.mark.skipif(
    {library.threading_layer for library in LIBRARIES.lib_controllers} != {"pthreads"},
    reason="needs a BLAS with one limit for the process",
)


def setting():
    (threads,) = {library["num_threads"] for library in LIBRARIES.info()}
    return threads


def choose(threads):
    """As OPENBLAS_NUM_THREADS would: no `limit` stays open."""
    with LIBRARIES.select(user_api=[]).limit():
        LIBRARIES.limit(limits=threads)


@pytest.fixture(autouse=True)
def four_of_eight(monkeypatch):
    monkeypatch.setattr(blas, "_CORES", 8)
    before = setting()
    choose(4)
    yield
    choose(before)


@pytest.mark.parametrize(("threads", "expected"), [(1, 1), (3, 3), (6, 4), (8, 4)])
def test_a_solve_lowers_the_setting_and_never_raises_it(threads, expected):
    seen = set()

    def oracle(x):
        seen.add(setting())
        return np.abs(x - 0.3).sum(), np.sign(x - 0.3)

    pda.minimize(oracle, pda.Box(-1, 1, 3), threads=threads, max_iter=5)
    assert (seen, setting()) == ({expected}, 4)


def test_an_exception_restores_the_setting():
    with pytest.raises(ZeroDivisionError):
        pda.minimize(lambda x: 1 / 0, pda.Box(-1, 1, 3), threads=1)
    assert setting() == 4


def test_a_nested_request_for_one_thread():
    with blas_limit(3):
        with blas_limit(1):
            assert setting() == 1
        assert setting() == 3


def test_a_setting_made_in_mid_solve_is_kept():
    with blas_limit(3):
        choose(2)
    assert setting() == 2


def test_overlapping_limits_end_in_any_order():
    first, second = blas_limit(2), blas_limit(3)
    with ThreadPoolExecutor(1) as other:
        first.__enter__()
        other.submit(second.__enter__).result()
        seen = [setting()]
        first.__exit__(None, None, None)
        seen.append(setting())
        other.submit(second.__exit__, None, None, None).result()
        assert [*seen, setting()] == [2, 3, 4]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_drops_the_limits_of_other_threads():
    barrier = threading.Barrier(2, timeout=30)

    def hold():
        with blas_limit(1):
            barrier.wait()
            barrier.wait()

    with ThreadPoolExecutor(1) as other:
        other.submit(hold)
        barrier.wait()
        if (child := os.fork()) == 0:
            try:
                with blas_limit(2):
                    inside = setting()
                os._exit(10 * inside + setting())
            finally:
                os._exit(1)
        in_parent = setting()
        barrier.wait()
    assert (in_parent, os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])) == (1, 24)


def test_scipys_blas_is_limited_when_it_loads_in_mid_solve():
    code = """
import sys, pydualavg as pda
from pydualavg.run.blas import blas_limit
assert not {"threadpoolctl", "scipy.linalg"} & set(sys.modules)
import threadpoolctl
def settings():
    return {one["num_threads"] for one in threadpoolctl.threadpool_info() if one["user_api"] == "blas"}
before = settings()
with blas_limit(1):
    pda._memory.load("scipy.linalg")
    assert settings() == {1}
assert settings() == before
"""
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"OPENBLAS_NUM_THREADS": "2"}, check=True)

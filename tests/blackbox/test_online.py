"""`DualAveraging`."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pydualavg as pda

GRADIENTS = np.random.default_rng(0).normal(size=(20, 3))
METHODS = ["auto", "sda", "wda", pda.Power(1, 2), pda.Subgradient(0.1, normalize=True), pda.Residual()]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("clone", [copy.copy, lambda process: pickle.loads(pickle.dumps(process))])
def test_a_copy_in_mid_run_goes_on_bit_for_bit(method, clone):
    process = pda.DualAveraging(pda.Product(pda.Box(0, 1, 1), pda.Ball(2, 1)), method)
    for g in GRADIENTS[:10]:
        process.step(g, 1, tag=g)
    twin = clone(process)
    for g in GRADIENTS[10:]:
        assert_array_equal(twin.step(g, 1, tag=g), process.step(g, 1, tag=g))
    assert (twin.iterations, twin.bound(), twin.method) == (20, process.bound(), process.method)
    assert twin.recovered == pytest.approx(process.s / process.weight_sum)


@pytest.mark.parametrize("method", METHODS)
def test_a_zero_g_never_ends_the_run(method):
    process = pda.DualAveraging([1, 2], method)
    assert_array_equal(process.step([0, 0]), [1, 2])
    assert process.step([1, 0])[0] < 1
    assert process.iterations == 2


def test_a_refused_step_changes_nothing_and_arrays_are_copies():
    process = pda.DualAveraging([0, 0], pda.SDA(1))
    process.step([3, 4], 1)[:] = 9
    process.x[:] = process.s[:] = process.average[:] = 9
    for arguments, words in [
        (([1, np.nan], 1), r"g\[1\] is nan"),
        (([1], 1), "shape"),
        (([1, 1], np.inf), "value"),
        (([1, 1], 1, [1]), "tag"),
    ]:
        with pytest.raises(ValueError, match=words):
            process.step(*arguments)
    assert (process.x.tolist(), process.iterations, process.beta) == ([-3, -4], 1, 1)
    assert (process.gap(), process.gap(2), process.upper_gap(2), process.bound(2)) == (np.inf, 10, 14.5, -9)
    process.step([1, 1])
    assert process.bound(2) == -np.inf


def test_each_run_has_its_own_copy_of_a_rule():
    class Counting:
        beta = 0

        def __call__(self, k, g, x):
            self.beta += 1
            return 1, self.beta

    method = pda.Schedule(Counting())
    assert [pda.DualAveraging([0], method).step([1])[0] for _ in range(2)] == [-1, -1]

import tracemalloc

import numpy as np
import pytest
from scipy.optimize import milp

from bench.generators import GENERATORS

pytestmark = pytest.mark.parametrize("generate", GENERATORS.values(), ids=GENERATORS)


@pytest.mark.parametrize(("nonzeros", "seed"), [(1, 0), (300, 1), (5000, 2)])
def test_is_feasible_and_bounded(generate, nonzeros, seed):
    c, *constraints = generate(nonzeros, seed)
    assert milp(c, constraints=tuple(constraints)).status == 0


def test_has_the_size_asked_for_and_is_lean(generate):
    tracemalloc.start()
    arrays = generate(500_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert arrays.A.nnz == pytest.approx(500_000, rel=0.01)
    assert peak < 1.3 * arrays.nbytes


def test_follows_the_seed(generate):
    first, again, other = (generate(1000, seed) for seed in (1, 1, 2))
    assert np.array_equal(first.c, again.c)
    assert (first.A != again.A).nnz == 0
    assert not np.array_equal(first.c, other.c) or (first.A != other.A).nnz

"""The order in which an estimator's `fit` visits the rows."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pydualavg._inputs import Csr, Vector
from pydualavg.blackbox.sampling import shuffled_pass

FEWEST_STEPS_A_PASS = (
    5000  # small data costs next to nothing, and a few passes would leave it far from fitted
)


def shuffled_passes(
    X: Csr, targets: Vector, weights: Vector, passes: int, seed: int
) -> Iterator[NDArray[np.int64]]:
    """For each pass, row numbers in random order, each as often as its weight asks for.

    Equal rows are pooled and then ordered by their content. So the fit does not depend on the order of
    the data, and a weight of 2 is exactly a row given twice.
    """
    kept = np.flatnonzero(weights)
    _, first, pool = np.unique(_fingerprints(X, targets)[kept], return_index=True, return_inverse=True)
    rows, shares = kept[first].astype(np.int64), np.bincount(pool, weights[kept]).astype(np.float64)
    rng = np.random.default_rng(seed)
    for _ in range(passes):
        yield rows[shuffled_pass(shares, max(rows.size, FEWEST_STEPS_A_PASS), rng)]


def _fingerprints(X: Csr, targets: Vector) -> NDArray[np.uint64]:
    """64 bits that stand for each row and its target."""
    columns = _scrambled(np.arange(1, X.shape[1] + 1, dtype=np.uint64))
    sums = np.zeros(X.nnz + 1, dtype=np.uint64)
    np.cumsum(_scrambled(X.data.view(np.uint64) ^ columns[X.indices]), out=sums[1:])
    return np.diff(sums[X.indptr]) + _scrambled(targets.view(np.uint64))


def _scrambled(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """SplitMix64's finaliser."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))

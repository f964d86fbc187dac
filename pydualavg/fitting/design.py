"""The data of a fit, pooled, centred and scaled."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from pydualavg._inputs import Vector

DENSE_SHARE = 1 / 3  # of nonzeros, from which an array takes at most twice the memory of CSR
LARGEST_FACTOR = 5000  # rows of a dense Cholesky factor: 200 MB
UNIT_RANGE = 40  # a column's unit is at most 2⁴⁰ below its largest entry


class Design:
    """The matrix A of a fit, with a last column of ones if there is an intercept.

    Equal rows are pooled and ordered by their content. So the fit does not depend on the order of the data,
    and a weight of 2 is exactly a row given twice. With an intercept, each column loses its median, which
    no outlier moves and which is 0 for a sparse column. Columns that are then zero are left out. The rest are
    divided by their `units`.

    Attributes
    ----------
    rows, columns : ndarray
        The caller's rows and columns that A holds.
    shares : ndarray
        The weights of the rows, which sum to 1.
    """

    def __init__(self, X: Any, targets: Vector, weights: Vector, intercept: bool) -> None:
        self.intercept, self.width = intercept, X.shape[1]
        X = _by_density(X)
        kept = np.flatnonzero(weights)
        _, first, pool = np.unique(_fingerprints(X, targets)[kept], return_index=True, return_inverse=True)
        pooled = np.bincount(pool, np.ldexp(weights[kept], -np.frexp(weights.max())[1]))
        self.rows, self.shares = kept[first], pooled / pooled.sum()
        X = X[self.rows]
        self.centres = _medians(X) if intercept else np.zeros(self.width)
        X = _centred(X, self.centres)
        counts, units = _counts_and_units(X)
        self.columns = np.flatnonzero(counts)
        self.units = units[self.columns]
        self.counts = np.append(counts[self.columns], intercept * [self.rows.size])
        self.A = _scaled(X if counts.all() else X[:, self.columns], self.units, intercept)

    @property
    def factorable(self) -> bool:
        return min(self.A.shape) <= LARGEST_FACTOR  # type: ignore[no-any-return]

    @property
    def long_side_factorable(self) -> bool:
        return max(self.A.shape) <= LARGEST_FACTOR  # type: ignore[no-any-return]

    @cached_property
    def magnitudes(self) -> Any:
        return abs(self.A)

    def restore(self, x: Vector) -> Vector:
        """The weights of the caller's columns, and last the intercept."""
        weights = np.zeros(self.width)
        weights[self.columns] = x[: self.columns.size] / self.units
        return np.append(weights, x[-1] - weights @ self.centres if self.intercept else 0.0)


def is_sparse(X: Any) -> bool:
    return not isinstance(X, np.ndarray)


def _by_density(X: Any) -> Any:
    """A sparse and a dense copy of the same data get the same storage, and so the same bits."""
    sparse = is_sparse(X)
    if (X.nnz if sparse else np.count_nonzero(X)) < DENSE_SHARE * X.shape[0] * X.shape[1]:
        return sp.csr_array(X)
    return X.toarray() if sparse else X


def _fingerprints(X: Any, targets: Vector) -> NDArray[np.uint64]:
    """64 bits that stand for each row and its target."""
    salts = _scrambled(np.arange(1, X.shape[1] + 1, dtype=np.uint64))
    if is_sparse(X):
        sums = np.zeros(X.nnz + 1, dtype=np.uint64)
        np.cumsum(_scrambled(X.data.view(np.uint64) ^ salts[X.indices]), out=sums[1:])
        of_rows = sums[X.indptr[1:]] - sums[X.indptr[:-1]]
    else:
        of_rows = _scrambled(X.view(np.uint64) ^ salts).sum(axis=1)
    return np.asarray(of_rows + _scrambled(targets.view(np.uint64).copy()))


def _scrambled(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """SplitMix64's finaliser, in place."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    bits ^= bits >> np.uint64(31)
    return bits


def middle(values: Vector) -> Any:
    """A median along the last axis that is one of the values."""
    return np.partition(values, values.shape[-1] // 2)[..., values.shape[-1] // 2]


def _medians(X: Any) -> Vector:
    if not is_sparse(X):
        return np.array(middle(np.ascontiguousarray(X.T)))
    medians = np.zeros(X.shape[1])
    full = np.flatnonzero(2 * np.bincount(X.indices, minlength=X.shape[1]) > X.shape[0])
    medians[full] = middle(X[:, full].T.toarray(order="C"))
    return medians


def _centred(X: Any, centres: Vector) -> Any:
    if not is_sparse(X):
        return X - centres
    return X - sp.csr_array(np.ones((X.shape[0], 1))) @ sp.csr_array(centres[None]) if centres.any() else X


def _counts_and_units(X: Any) -> tuple[NDArray[np.intp], Vector]:
    """The nonzeros of each column, and a power of two near their geometric mean."""
    if is_sparse(X):
        counts = np.bincount(X.indices, minlength=X.shape[1])
        sums = np.bincount(X.indices, np.frexp(X.data)[1], X.shape[1])
        peaks = np.zeros(X.shape[1])
        np.maximum.at(peaks, X.indices, abs(X.data))
    else:
        counts = np.count_nonzero(X, axis=0)
        sums = np.frexp(X)[1].sum(axis=0)
        peaks = abs(X).max(axis=0)
    exponents = np.maximum(sums // np.maximum(counts, 1), np.frexp(peaks)[1] - UNIT_RANGE)
    return counts, np.ldexp(0.5, exponents.astype(np.int32))


def _scaled(X: Any, units: Vector, intercept: bool) -> Any:
    """X is ours to change."""
    ones = np.ones((X.shape[0], int(intercept)))
    if not is_sparse(X):
        X /= units
        return np.hstack([X, ones])
    X.data /= units[X.indices]
    A = sp.hstack([X, sp.csr_array(ones)], format="csr")
    A.sort_indices()
    return A

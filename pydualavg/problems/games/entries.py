"""The caller's matrix, checked: dense and read in place, sparse, or known only by its products."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from pydualavg._inputs import Vector, as_csr, as_real_array
from pydualavg._memory import load
from pydualavg.bilinear.operators import (
    DenseOperator,
    Operator,
    Pause,
    make_operator,
    multiply,
    multiply_transposed,
)

PIECE = 1 << 16  # entries that are copied at a time
SAMPLE = 64


class Entries:
    """`size` is the largest |entry| and `span` their range, or estimates of these."""

    A: Any
    shape: tuple[int, int]
    size: float
    span: float

    def typical(self) -> float:
        """A constant that a game can be rid of at no cost."""
        return 0.0

    def operator(self, shift: float, scale: float, pause: Pause) -> Operator:
        """Of (A - shift) * scale, for a shift of 0 or `typical()`."""
        raise NotImplementedError

    def block(self, rows: Any, columns: Any) -> Vector:
        raise NotImplementedError

    def block_work(self, rows: int, columns: int) -> float:
        """The cost of `block`, in steps of the engine."""
        return 0.0

    def extremes(self, rows: Any, columns: Any) -> tuple[float, float]:
        """The least and the largest entry of a block."""
        raise NotImplementedError

    def images(self, x: Vector, y: Vector, shift: float = 0.0) -> tuple[Vector, Vector]:
        """(A - shift)'y and (A - shift)x in double precision, with no code of the engine's."""
        raise NotImplementedError


class DenseEntries(Entries):
    def __init__(self, A: Any) -> None:
        self.A, self.shape = A, A.shape
        low, high = float(A.min()), float(A.max())
        self.size, self.span = max(-low, high), high - low
        if not math.isfinite(self.size):
            row = next(i for i in range(len(A)) if not np.isfinite(A[i]).all())
            column = np.isfinite(A[row]).argmin()
            raise ValueError(f"A[{row}, {column}] is {A[row, column]}")

    def typical(self) -> float:
        sample = np.sort(self.A[:: len(self.A) // SAMPLE + 1, :: self.shape[1] // SAMPLE + 1], axis=None)
        return float(sample[(len(sample) - 1) // 2])

    def operator(self, shift: float, scale: float, pause: Pause) -> Operator:
        return DenseOperator(self.A, shift, scale)

    def block(self, rows: Any, columns: Any) -> Vector:
        return np.asarray(self.A[np.ix_(rows, columns)], float)

    def _lines(self, of_rows: Any, of_columns: Any) -> tuple[Any, Any, Any, int]:
        """The array with its contiguous lines as rows, the arguments in that order, and lines to a piece."""
        if self.A.flags.c_contiguous:
            return self.A, of_rows, of_columns, PIECE // self.shape[1] + 1
        return self.A.T, of_columns, of_rows, PIECE // self.shape[0] + 1

    def extremes(self, rows: Any, columns: Any) -> tuple[float, float]:
        A, lines, places, count = self._lines(rows, columns)
        pieces = (A[lines[i : i + count]].take(places, axis=1) for i in range(0, len(lines), count))
        ends = np.array([(piece.min(), piece.max()) for piece in pieces])
        return float(ends.min()), float(ends.max())

    def images(self, x: Vector, y: Vector, shift: float = 0.0) -> tuple[Vector, Vector]:
        A, of_lines, of_places, count = self._lines(y, x)
        lines, places = np.flatnonzero(of_lines), np.flatnonzero(of_places)
        across, along = np.zeros(len(of_places)), np.empty(len(of_lines))
        for chosen in (lines[i : i + count] for i in range(0, len(lines), count)):
            across += np.einsum("ij,i", np.subtract(A[chosen], shift, dtype=float), of_lines[chosen])
        weights, count = of_places[places], PIECE // (len(places) + 1) + 1
        for i in range(0, len(A), count):
            piece = np.subtract(A[i : i + count].take(places, axis=1), shift, dtype=float)
            along[i : i + count] = np.einsum("ij,j", piece, weights)
        return (across, along) if A is self.A else (along, across)


class SparseEntries(Entries):
    def __init__(self, A: Any) -> None:
        self.A, self.shape, self.size = A, A.shape, float(np.abs(A.data).max(initial=0))
        self.span = float(A.data.max(initial=0)) - float(A.data.min(initial=0))

    def operator(self, shift: float, scale: float, pause: Pause) -> Operator:
        A = self.A
        return make_operator(sp.csr_array((scale * A.data, A.indices, A.indptr), shape=A.shape), pause)

    def block(self, rows: Any, columns: Any) -> Vector:
        return np.asarray(self.A[rows][:, columns].toarray())

    def extremes(self, rows: Any, columns: Any) -> tuple[float, float]:
        block = self.A[rows][:, columns]
        return float(block.min()), float(block.max())

    def images(self, x: Vector, y: Vector, shift: float = 0.0) -> tuple[Vector, Vector]:
        return y @ self.A, self.A @ x


class CalledEntries(Entries):
    PROBES = 8

    def __init__(self, A: Any) -> None:
        self.A, self.shape = A, A.shape
        probe = np.random.default_rng(0).normal(size=A.shape[1])
        self.size = float(np.abs(multiply(A, probe / np.linalg.norm(probe))).max())
        self.span = 2 * self.size

    def operator(self, shift: float, scale: float, pause: Pause) -> Operator:
        multiply_transposed(self.A, np.zeros(self.shape[0]))  # a fault is named in the caller's own terms
        return make_operator(self.A * scale, pause)

    def block(self, rows: Any, columns: Any) -> Vector:
        return np.column_stack([multiply(self.A, np.eye(1, self.shape[1], j)[0])[rows] for j in columns])

    def block_work(self, rows: int, columns: int) -> float:
        return columns / 2

    def extremes(self, rows: Any, columns: Any) -> tuple[float, float]:
        """Of a few of the columns, which can only make a test stricter."""
        block = self.block(rows, columns[:: len(columns) // self.PROBES + 1])
        return float(block.min()), float(block.max())

    def images(self, x: Vector, y: Vector, shift: float = 0.0) -> tuple[Vector, Vector]:
        return multiply_transposed(self.A, y), multiply(self.A, x)


def as_entries(A: Any) -> Entries:
    called = hasattr(A, "matvec") and hasattr(A, "rmatvec")
    if sp.issparse(A):
        A = as_csr("A", A)
        if 2 * A.nnz > A.shape[0] * A.shape[1]:
            A = A.toarray()
    elif not called:
        A = np.asarray(A) if _readable_in_place(A) else as_real_array("A", A)
    if len(A.shape) != 2 or 0 in A.shape:
        raise ValueError(f"A must be a matrix with at least one row and one column, not of shape {A.shape}")
    if called:
        return CalledEntries(load("scipy.sparse.linalg").aslinearoperator(A))
    return SparseEntries(A) if sp.issparse(A) else DenseEntries(A)


def _readable_in_place(A: Any) -> bool:
    if not isinstance(A, np.ndarray) or np.ma.is_masked(A) or not (A.flags.forc and A.flags.aligned):
        return False
    if A.dtype == np.float32 and A.size:  # its sums and its scale must fit single precision
        return bool(1e-30 < max(-A.min(), A.max()) < 1e30)
    return bool(A.dtype == np.float64)

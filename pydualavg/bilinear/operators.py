"""A matrix as the engine needs it: both directions, each with its own order of rows."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from pydualavg._inputs import Indices, Vector, as_vector
from pydualavg.bilinear.ranks import SharedMatrix
from pydualavg.linalg._csr import submatrix, transposed, without_empty
from pydualavg.linalg._dense import Dense
from pydualavg.linalg._packed import Called, Matrix
from pydualavg.linalg._sliced import slice_order
from pydualavg.linalg.packing import CsrArrays, pack

# Called between pieces of long set-up. It may raise, to abandon the work.
Pause: TypeAlias = Callable[[], None]
Flags: TypeAlias = NDArray[np.bool_]


def no_pause() -> None:
    pass


class Operator:
    """`forward` multiplies by A and `backward` by A'. Entry k of the engine's y belongs to row
    `row_order[k]` of A, and entry k of its x to column `column_order[k]`."""

    forward: Matrix
    backward: Matrix
    row_order: Indices
    column_order: Indices


class SparseOperator(Operator):
    """Known entries: it gives |A| too, and can be restricted."""

    def __init__(self, csr: CsrArrays, columns: int, pause: Pause = no_pause) -> None:
        self._csr = csr
        csc = transposed(csr, columns, pause)
        self.row_order, self.column_order = slice_order(csr[0]), slice_order(csc[0])
        self.backward = pack(csc, self.column_order, self.row_order, pause)
        del csc
        self.forward = pack(csr, self.row_order, self.column_order, pause)

    def restrict(self, rows: Indices, columns: Indices) -> "SparseOperator":
        """The submatrix of these positions in the engine's y and x."""
        return SparseOperator(self._submatrix(rows, columns), len(columns))

    def restrict_tightly(
        self, rows: Indices, columns: Indices, spare_rows: Flags, spare_columns: Flags
    ) -> tuple["SparseOperator", Indices, Indices]:
        """The same, less the spare positions that it leaves empty; and the rows and columns that it keeps."""
        part = self._submatrix(rows, columns)
        part, rows, columns = without_empty(part, rows.copy(), columns.copy(), spare_rows, spare_columns)
        return SparseOperator(part, len(columns)), rows, columns

    def _submatrix(self, rows: Indices, columns: Indices) -> CsrArrays:
        rows, columns = self.row_order.take(rows), self.column_order.take(columns)
        return submatrix(self._csr, self.backward.rows, rows, columns)

    def holds(self, A: Any) -> bool:
        arrays: Any = zip(self._csr, (A.indptr, A.indices, A.data), strict=True)
        same_shape = A.shape == (self.forward.rows, self.backward.rows)
        return same_shape and all(own is other or np.array_equal(own, other) for own, other in arrays)


class DenseOperator(Operator):
    """(A - shift) * scale, read in place."""

    def __init__(self, A: NDArray[Any], shift: float, scale: float) -> None:
        self.row_order, self.column_order = (np.arange(size, dtype=np.int32) for size in A.shape)
        self.forward, self.backward = Dense(A, shift, scale), Dense(A.T, shift, scale)
        self.nbytes = A.nbytes

    def restrict(self, rows: Indices, columns: Indices) -> "DenseOperator":
        """A copy in single precision, which serves for steps but not to measure errors."""
        assert isinstance(self.forward, Dense)
        return DenseOperator(self.forward.block(rows, columns), 0.0, 1.0)


class CalledOperator(Operator):
    """Products alone, from a LinearOperator."""

    POWER_STEPS = 200
    SAFETY = 1.02  # power iteration approaches the norm from below

    def __init__(self, A: Any, pause: Pause = no_pause) -> None:
        rows, columns = A.shape
        self.row_order = np.arange(rows, dtype=np.int32)
        self.column_order = np.arange(columns, dtype=np.int32)
        self.forward = Called(lambda x: multiply(A, x), rows, columns)
        self.backward = Called(lambda y: multiply_transposed(A, y), columns, rows)
        self.norm = self._estimate_norm(A, pause)

    def _estimate_norm(self, A: Any, pause: Pause) -> float:
        x, square = np.random.default_rng(0).normal(size=A.shape[1]), 0.0
        for step in range(self.POWER_STEPS):
            pause()
            x = multiply_transposed(A, multiply(A, x / (np.linalg.norm(x) or 1)))
            before, square = square, float(np.linalg.norm(x))
            if step >= 20 and square <= before * (1 + 1e-5):
                break
        return self.SAFETY * float(np.sqrt(square)) or 1.0


def multiply(A: Any, x: Vector) -> Vector:
    return _checked_product("A.matvec(x)", A.matvec(x.copy()), x, A.shape[0])


def multiply_transposed(A: Any, y: Vector) -> Vector:
    try:
        product = A.rmatvec(y.copy())
    except NotImplementedError:
        raise TypeError("A is a LinearOperator without rmatvec, and the solver needs A'y") from None
    return _checked_product("A.rmatvec(y)", product, y, A.shape[1])


def multiply_with_terms(A: Any, vector: Vector, transposed: bool) -> tuple[Vector, Vector]:
    """An operator's product, and the sizes of its terms as products with random signs show them."""
    apply = multiply_transposed if transposed else multiply
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (4, len(vector)))
    product = apply(A, vector)
    return product, np.abs([product, *(apply(A, row * vector) for row in signs)]).max(axis=0)


def _checked_product(name: str, product: Any, argument: Vector, size: int) -> Vector:
    if not np.abs(argument).max(initial=0) < 1e100:  # the iterates overflowed: not the operator's fault
        return np.full(size, np.nan)
    return as_vector(name, np.ravel(product), size)


def make_operator(A: Any, pause: Pause = no_pause) -> Operator:
    if isinstance(A, sp.csr_array):
        arrays: Any = A.indptr.astype(np.int32, copy=False), A.indices.astype(np.int32, copy=False), A.data
        return SparseOperator(arrays, A.shape[1], pause)
    return A.operator() if isinstance(A, SharedMatrix) else CalledOperator(A, pause)

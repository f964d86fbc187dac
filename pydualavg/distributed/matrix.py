"""One rank's block of A, which together with the others' acts as the whole matrix."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from pydualavg._inputs import Csr, Indices, Vector
from pydualavg.bilinear import _plain
from pydualavg.bilinear._units import UnitFit
from pydualavg.bilinear.operators import Operator, Pause, no_pause
from pydualavg.bilinear.ranks import SharedMatrix
from pydualavg.bilinear.units import Data
from pydualavg.distributed._exchange import Exchanged, pick
from pydualavg.distributed.halo import Halo
from pydualavg.distributed.world import World
from pydualavg.linalg._csr import transposed
from pydualavg.linalg._sliced import Sliced, slice_order


class BlockMatrix(SharedMatrix):
    """`block` has only the rows and the columns that the two halos keep."""

    ranks: World

    def __init__(self, world: World, block: Csr, rows: Halo, columns: Halo) -> None:
        self.ranks, self.block, self.rows, self.columns = world, block, rows, columns
        self.shape = rows.own.stop - rows.own.start, columns.own.stop - columns.own.start
        self.nnz = int(world.sum(block.nnz))
        self._operator: Operator | None = None

    def products(self, x: Vector, y: Vector) -> tuple[Vector, Vector, Vector, Vector]:
        x, y = _fetched(self.columns, x), _fetched(self.rows, y)
        halos = self.rows, self.rows, self.columns, self.columns
        a, b, c, d = map(_handed_in, halos, _plain.products(self.block, x, y))
        return a, b, c, d

    def operator(self) -> Operator:
        if self._operator is None:
            with self.ranks.together():
                operator = _BlockOperator(self.block, self.rows, self.columns)
            self._operator = operator
        return self._operator

    def beside(self, columns: Csr) -> "BlockMatrix":
        above, below = self.rows.own.start, self.rows.size - self.rows.own.stop
        indptr = np.pad(columns.indptr, (above, below), mode="edge")
        new = sp.csr_array((columns.data, columns.indices, indptr), (self.rows.size, columns.shape[1]))
        end = self.columns.own.stop
        block: Any = sp.csr_array(sp.hstack([self.block[:, :end], new, self.block[:, end:]], format="csr"))
        block.indptr, block.indices = block.indptr.astype(np.int32), block.indices.astype(np.int32)
        return BlockMatrix(self.ranks, block, self.rows, self.columns.extended(columns.shape[1]))

    def unit_fit(self) -> "_OwnedFit":
        return _OwnedFit(self)


def only_kept(block: Csr, rows: Indices, columns: Indices) -> Csr:
    """The block without its other rows and columns, which are empty. It shares the values."""
    indptr: Any = (
        np.append(block.indptr[rows], block.indptr[-1]) if len(rows) < block.shape[0] else block.indptr
    )
    indices: Any = block.indices
    if len(columns) < block.shape[1]:
        position, old, indices = np.zeros(block.shape[1], np.int32), indices, np.empty_like(indices)
        position[columns] = np.arange(len(columns), dtype=np.int32)
        pick(indices, position, old)
    return sp.csr_array((block.data, indices, indptr), (len(rows), len(columns)))


def _fetched(halo: Halo, owned: Vector) -> Vector:
    vector = halo.padded(owned)
    if not halo.silent:
        vector = vector.copy() if vector is owned else vector
        halo.spread(vector)
    return vector


def _handed_in(halo: Halo, vector: Vector) -> Vector:
    halo.collect(vector)
    return vector[halo.own]


class _BlockOperator(Operator):
    """A side with no traffic lies in the order of the block's slices, as on one machine."""

    def __init__(self, block: Csr, rows: Halo, columns: Halo) -> None:
        csr: Any = block.indptr, block.indices, block.data
        csc = transposed(csr, columns.size, no_pause)
        row_slices, column_slices = slice_order(csr[0]), slice_order(csc[0])
        kept_rows, self.row_order = _orders(rows, row_slices)
        kept_columns, self.column_order = _orders(columns, column_slices)
        self.backward = Exchanged(
            Sliced(csc, column_slices, kept_rows, no_pause), column_slices, rows, columns
        )
        del csc
        self.forward = Exchanged(Sliced(csr, row_slices, kept_columns, no_pause), row_slices, columns, rows)


def _orders(halo: Halo, slices: Indices) -> tuple[Indices, Indices]:
    """The order of a kept vector, and of the engine's side."""
    if halo.silent:
        return slices, slices
    return np.arange(halo.size, dtype=np.int32), np.arange(halo.own.stop - halo.own.start, dtype=np.int32)


class _OwnedFit:
    def __init__(self, matrix: BlockMatrix) -> None:
        self._fit, self._matrix = UnitFit(matrix.block, matrix), matrix

    def load(self, data: Data, limit: float, pause: Pause) -> float:
        c, lower, upper = map(self._matrix.columns.padded, (data.c, data.lower, data.upper))
        row_lower, row_upper = map(self._matrix.rows.padded, (data.row_lower, data.row_upper))
        # A pause is collective, and the blocks differ in length.
        return self._fit.load(Data(c, row_lower, row_upper, lower, upper, None), limit, no_pause)

    def sweep(self) -> float:
        return self._fit.sweep()

    def units(self) -> tuple[Vector, Vector, float]:
        row, x, objective = self._fit.units()
        return row[self._matrix.rows.own].copy(), x[self._matrix.columns.own].copy(), objective

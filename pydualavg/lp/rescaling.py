"""New units for an LP whose own lie too far from 1 for steps in single precision."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from pydualavg._inputs import Vector
from pydualavg._memory import load
from pydualavg.bilinear.operators import multiply, multiply_transposed
from pydualavg.bilinear.program import Program
from pydualavg.bilinear.ranks import SharedMatrix
from pydualavg.bilinear.saddle import Pair
from pydualavg.bilinear.units import Units

WIDEST = 2.0**24  # units within this factor of 1 are left to the steps
WIDEST_OF_OPERATOR = 2.0**4  # whose steps are all alike


def needs_rescaling(program: Program, units: Units) -> bool:
    if isinstance(program.A, SharedMatrix):
        return False
    widest = WIDEST if isinstance(program.A, sp.csr_array) else WIDEST_OF_OPERATOR
    sizes = np.concatenate([units.row, units.x, [units.objective]])
    return bool(sizes.max() > widest or sizes.min() < 1 / widest)


class Rescaling:
    """Divides each row, each x_j and the objective by the power of two nearest its unit, which is exact."""

    def __init__(self, units: Units) -> None:
        self.row, self._x, objective = (np.exp2(np.rint(np.log2(unit))) for unit in units)
        self.objective = float(objective)
        self._y = self.objective / self.row
        self.units = Units(units.row / self.row, units.x / self._x, units.objective / self.objective)

    @np.errstate(over="ignore")
    def apply(self, program: Program) -> Program:
        return Program(
            c=program.c * self._x / self.objective,
            A=scaled_matrix(program.A, 1 / self.row, self._x),
            row_lower=program.row_lower / self.row,
            row_upper=program.row_upper / self.row,
            lower=program.lower / self._x,
            upper=program.upper / self._x,
        )

    def forward(self, x: Vector, y: Vector) -> Pair:
        return x / self._x, y / self._y

    @np.errstate(over="ignore")
    def restore(self, x: Vector, y: Vector) -> Pair:
        return x * self._x, y * self._y

    def restore_farkas(self, y: Vector) -> Vector:
        return y * self._y

    def restore_direction(self, direction: Vector) -> Vector:
        return direction * self._x


def scaled_matrix(A: Any, rows: Vector, columns: Vector) -> Any:
    if isinstance(A, sp.csr_array):
        data = A.data * np.repeat(rows, np.diff(A.indptr)) * columns[A.indices]
        return sp.csr_array((data, A.indices, A.indptr), shape=A.shape)
    return load("scipy.sparse.linalg").LinearOperator(
        A.shape,
        matvec=lambda x: rows * multiply(A, columns * x),
        rmatvec=lambda y: columns * multiply_transposed(A, rows * y),
        dtype=np.float64,
    )

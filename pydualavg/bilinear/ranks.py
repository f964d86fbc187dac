"""What the engine needs to know of an LP that several processes share. `distributed/` supplies it.

Each entry of x and of y has one owner. A rank's `Program` holds its own vectors, and a `SharedMatrix`.
Whatever the engine decides on is combined over the ranks first, so that all of them decide alike.
"""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from pydualavg._inputs import Csr, Vector

if TYPE_CHECKING:
    from pydualavg.bilinear.operators import Operator


class Ranks:
    """The processes that share an LP. This class is the case of one."""

    def combine(self, values: tuple[float, ...], sums: int) -> tuple[float, ...]:
        """The first `sums` values added over the ranks, and the maxima of the others."""
        return values

    def sum(self, value: float) -> float:
        return value

    def max(self, value: float) -> float:
        return value

    def norm(self, value: float) -> float:
        """The Euclidean norm of a vector, from that of each rank's part."""
        return value

    def any(self, flag: object) -> bool:
        return bool(flag)


ALONE = Ranks()


class SharedMatrix:  # no ABC, whose isinstance is slow
    """A sparse matrix of which each rank holds a block. All ranks call each method together.

    `shape` counts the rows and columns that this rank owns, and vectors are of those; `nnz` is of the whole.
    """

    ranks: Ranks
    shape: tuple[int, int]
    nnz: int
    dtype = np.dtype(np.float64)

    @abstractmethod
    def products(self, x: Vector, y: Vector) -> tuple[Vector, Vector, Vector, Vector]:
        """Ax, |A||x|, A'y and |A|'|y|, from the user's own entries."""

    @abstractmethod
    def operator(self) -> "Operator": ...

    @abstractmethod
    def beside(self, columns: Csr) -> "SharedMatrix":
        """With more columns on each rank, whose entries lie in the rows that it owns."""

    @abstractmethod
    def unit_fit(self) -> Any:
        """A `UnitFit` of the whole LP, which gives the units of this rank's rows and columns."""

    def multiply(self, vector: Vector, transposed: bool) -> tuple[Vector, Vector]:
        """The product with A or A', and the sizes of its terms."""
        if transposed:
            return self.products(np.zeros(self.shape[1]), vector)[2:]
        return self.products(vector, np.zeros(self.shape[0]))[:2]

    def matvec(self, x: Vector) -> Vector:
        return self.multiply(x, False)[0]

    def rmatvec(self, y: Vector) -> Vector:
        return self.multiply(y, True)[0]

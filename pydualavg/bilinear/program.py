"""An LP as the engine sees it."""

from typing import Any, NamedTuple

from pydualavg._inputs import Vector
from pydualavg.bilinear.ranks import ALONE, Ranks, SharedMatrix


class Program(NamedTuple):
    """min c'x + offset with row_lower <= Ax <= row_upper and lower <= x <= upper.

    Nothing is checked or copied here, and nobody writes to the arrays. `A` is a CSR array with 32-bit
    indices and no repeated or zero entry, or a LinearOperator. A dual point y is the derivative of the
    minimum in the row bounds, so y_i > 0 holds row i at its lower side and the reduced costs are c - A'y.
    """

    c: Vector
    A: Any
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    offset: float = 0.0

    @property
    def ranks(self) -> Ranks:
        """Over MPI, `A` is a `SharedMatrix` and the vectors are this rank's parts."""
        return self.A.ranks if isinstance(self.A, SharedMatrix) else ALONE

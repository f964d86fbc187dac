"""The one problem that LPs, games and fits are stated as."""

from typing import Any, NamedTuple

import numpy as np

from pydualavg._inputs import Pair, Vector
from pydualavg.linalg.matrix import UserMatrix, wrapped
from pydualavg.linalg.units import Data
from pydualavg.saddle.terms import Box, ConvexTerm, LinearTerm, Ranges, finite_part


class LPView(NamedTuple):
    """min c'x + offset with row_lower <= Ax <= row_upper and lower <= x <= upper.

    `A` is a CSR array with 32-bit indices and no repeated or zero entry. Nobody writes to the arrays.
    """

    c: Vector
    A: Any
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    offset: float = 0.0


class SaddleProblem(NamedTuple):
    """min over x, max over y of f(x) - y'Ax - g(y) + offset.

    The sign is PDLP's: in an LP, y is the derivative of the minimum in the sides, and the reduced costs are
    c - A'y. Over MPI, the terms hold this rank's coordinates.
    """

    A: UserMatrix
    f: ConvexTerm
    g: ConvexTerm
    offset: float = 0.0

    @classmethod
    def of_lp(cls, lp: LPView, A: UserMatrix | None = None) -> "SaddleProblem":
        f, g = Box(lp.c, lp.lower, lp.upper), Ranges(lp.row_lower, lp.row_upper)
        return cls(A or wrapped(lp.A), f, g, lp.offset)

    @property
    def is_lp(self) -> bool:
        return type(self.g) is Ranges and type(self.f) is Box

    def lp_view(self) -> LPView | None:
        """If it is an LP whose sparse entries are at hand."""
        if not self.is_lp or self.A.csr is None:
            return None
        c, row_lower, row_upper, lower, upper, _ = self.data()
        return LPView(c, self.A.csr, row_lower, row_upper, lower, upper, self.offset)

    def linear_terms(self) -> tuple[LinearTerm, LinearTerm] | None:
        f, g = self.f, self.g
        return (f, g) if isinstance(f, LinearTerm) and isinstance(g, LinearTerm) else None

    def data(self) -> Data:
        """The costs, sides and bounds, as an LP would have them."""
        f, g = self.f, self.g
        if type(g) is Ranges:
            return Data(f.cost, g.row_lower, g.row_upper, f.lower, f.upper, None)
        y_size = np.maximum(np.abs(finite_part(g.lower)), np.abs(finite_part(g.upper)))
        return Data(f.cost, -g.cost, -g.cost, f.lower, f.upper, y_size)

    def project(self, point: Pair | None) -> Pair:
        """The point, or else 0, moved into the domains."""
        x, y = point or (np.zeros(self.A.shape[1]), np.zeros(self.A.shape[0]))
        return self.f.project(x), self.g.project(y)

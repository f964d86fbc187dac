"""A bilinear problem with an unbounded domain, held to the tests of an LP: its stop, and its rays."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from pydualavg._inputs import Vector, as_csr
from pydualavg._memory import load
from pydualavg.bilinear.gap import Form
from pydualavg.bilinear.operators import Pause
from pydualavg.bilinear.program import Program
from pydualavg.bilinear.rays import Prover, Reading, recession
from pydualavg.bilinear.regions import Region, inner
from pydualavg.bilinear.saddle import Pair
from pydualavg.bilinear.stop import Errors, Faults, Yardstick
from pydualavg.bilinear.units import fit_units
from pydualavg.problems.games.entries import DenseEntries, Entries
from pydualavg.run.accuracy import SMALL_ENTRIES


class Outline(Prover):
    """It sees Ax + b = 0 as the rows of an LP, which gives the units. The domains say what is a fault."""

    def __init__(self, entries: Entries, form: Form, pause: Pause) -> None:
        program = Program(form.c, _as_lp_matrix(entries), -form.b, -form.b, form.X.lower, form.X.upper)
        self.form, self.units = form, fit_units(program, pause)
        self._yardstick = Yardstick(program, self.units)
        super().__init__(program, self.units)

    def tightened(self, errors: Errors, point: Pair, images: Pair) -> Errors:
        """With each row and column held to its own terms, and each side to its share of the gap.

        `images` are A'y and Ax.
        """
        (X, Y, c, b), (x, y), units = self.form, point, self.units
        with np.errstate(all="ignore"):
            meeting = inner(c, x) + inner(y, images[1] + b)
            primal = self._faults(Y.least(-images[1] - b)[1], x, False, units.row)
            dual = self._faults(X.least(c + images[0])[1], y, True, units.objective / units.x)
            shares = errors.objective - meeting, meeting - errors.dual_objective
        both = Faults(*primal, shares[0]), Faults(*dual, shares[1])
        strict = self._yardstick.errors((errors.objective, errors.dual_objective), *both)
        return strict._replace(error=max(errors.error, strict.error))

    def _faults(
        self, faults: Vector, of: Vector, transposed: bool, unit: Vector
    ) -> tuple[float, float, float]:
        if not (sizes := np.abs(faults)).any():
            return 0.0, 0.0, 0.0
        terms = np.maximum(self._multiply(of, transposed)[1], np.minimum(1, unit))
        return inner(sizes, sizes), float((sizes / terms).max()), float(sizes.max())

    def farkas(self, y: Vector, *, clean: bool = True) -> Vector | None:
        """A direction of Y in which y'(Ax + b) is positive for every x in X, made from y; or None."""
        X, Y, _, b = self.form
        return self._escape(y, True, Y, X, b, 1, self.units.x, clean)

    def descent(self, direction: Vector, *, clean: bool = True) -> Vector | None:
        """A direction of X in which c + A'y is negative for every y in Y, made from this one; or None."""
        X, Y, c, _ = self.form
        return self._escape(direction, False, X, Y, -c, -1, self.units.objective / self.units.row, clean)

    def _escape(
        self,
        given: Vector,
        transposed: bool,
        own: Region,
        other: Region,
        gain: Vector,
        sign: float,
        reach: Vector,
        clean: bool,
    ) -> Vector | None:
        """A ray of one player that gains whatever the other does."""

        def read(ray: Vector, product: Vector, sizes: Vector) -> Reading:
            least, unbacked = other.least(sign * product)
            terms = inner(np.abs(gain), np.abs(ray)) + inner(sizes, other.extent(sign * product))
            return Reading(inner(gain, ray) + least, terms, sign * unbacked)

        allowed = np.clip(given, *recession(own.lower, own.upper))
        return self._prove(given, allowed, transposed, reach, read, clean)


def _as_lp_matrix(entries: Entries) -> Any:
    """A large dense matrix is not copied, and so goes as a LinearOperator does in an LP."""
    if not isinstance(entries, DenseEntries):
        return entries.A
    if entries.A.size < SMALL_ENTRIES:
        return as_csr("A", sp.csr_array(entries.A, dtype=float))
    rows, columns = entries.shape
    return load("scipy.sparse.linalg").LinearOperator(
        entries.shape,
        matvec=lambda x: entries.images(x, np.zeros(rows))[1],
        rmatvec=lambda y: entries.images(np.zeros(columns), y)[0],
        dtype=np.float64,
    )

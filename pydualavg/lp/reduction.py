"""The LP that the engine solves in place of the user's, and the way back."""

import numpy as np
import scipy.sparse as sp

from pydualavg._inputs import Vector
from pydualavg.bilinear.operators import Operator, Pause, SparseOperator, make_operator
from pydualavg.bilinear.saddle import Pair
from pydualavg.bilinear.stop import Errors, Verdict
from pydualavg.bilinear.units import Units
from pydualavg.lp.presolve import Presolver
from pydualavg.lp.standard import Standard

MOST_GROWTH, MOST_LOSS = 1e10, 100


class Reduction:
    """With no presolve, the user's LP itself."""

    def __init__(self, standard: Standard, presolve: bool, pause: Pause) -> None:
        self.standard, self.program, self.units = standard, standard.program, standard.units
        self.presolver: Presolver | None = None
        self._operator: SparseOperator | None = None
        if presolve and isinstance(self.program.A, sp.csr_array):
            self.presolver = presolver = Presolver(self.program)
            while not presolver.advance():
                pause()
            self.program, (row, x, objective) = presolver.reduced(), self.units
            self.units = Units(row[presolver.rows], x[presolver.columns], objective)

    def operator(self, pause: Pause) -> Operator:
        """The packed matrix. Models that share A share it too, if presolve leaves them the same part."""
        shared = self.standard.lp._of_matrix
        known = self._operator or shared.get("operator")
        if isinstance(known, SparseOperator) and known.holds(self.program.A):
            return known
        operator = make_operator(self.program.A, pause)
        if isinstance(operator, SparseOperator):
            self._operator = operator
            if operator.forward.local and operator.backward.local:  # any other keeps one solve's products
                shared["operator"] = operator
        return operator

    def forward(self, point: Pair) -> Pair:
        return self.presolver.forward(*point) if self.presolver else point

    def judge(self, point: Pair) -> Verdict:
        """A point of the reduced LP, restored and judged on the user's."""
        return self.standard.judge(*(self.presolver.restore(*point) if self.presolver else point))

    def is_unstable(self, point: Pair, errors: Errors) -> bool:
        """Whether postsolve blows up the multipliers so that their rounding swamps these errors.

        They are then valid only in exact arithmetic, and no accuracy on the reduced LP would pass the test.
        """
        if not self.presolver:
            return False
        whole, (x, y) = self.standard.units, self.presolver.restore(*point)
        reduced = np.abs(point[1] * self.units.row).max(initial=whole.objective)
        if np.abs(y * whole.row).max(initial=0) <= MOST_GROWTH * reduced:
            return False
        restored = self.standard.judge(x, y).errors
        return not max(restored.dual, restored.dual_gap) <= MOST_LOSS * errors.error

    def farkas(self, y: Vector) -> Vector | None:
        """The proof on the user's LP that this candidate of the reduced one gives, if any."""
        return self.standard.prover.farkas(self.presolver.restore_farkas(y) if self.presolver else y)

    def descent(self, direction: Vector) -> Vector | None:
        restored = self.presolver.restore_direction(direction) if self.presolver else direction
        return self.standard.prover.descent(restored)

"""The LP that the engine solves in place of the user's, and the way back."""

import copy

import numpy as np
import scipy.sparse as sp

from pydualavg._inputs import Vector
from pydualavg.bilinear.operators import Operator, Pause, SparseOperator, make_operator
from pydualavg.bilinear.program import Program
from pydualavg.bilinear.saddle import Pair
from pydualavg.bilinear.stop import Errors, Verdict, Yardstick
from pydualavg.bilinear.units import Units
from pydualavg.lp.rescaling import Rescaling, needs_rescaling
from pydualavg.lp.standard import Standard
from pydualavg.pipeline.presolve import Presolver

MOST_GROWTH, MOST_LOSS = 1e10, 100


class Reduction:
    """`program` is the user's LP, perhaps with wider sides. It is rescaled if need be, and then presolved."""

    def __init__(self, standard: Standard, program: Program, presolve: bool, pause: Pause) -> None:
        self.standard, self.program, self.units = standard, program, standard.units
        self.yardstick = copy.copy(standard.yardstick)
        self.presolver: Presolver | None = None
        self._transforms: list[Rescaling | Presolver] = []
        self._operator: SparseOperator | None = None
        self.objective_factor = self.least_row_factor = 1.0  # from the engine's units to the user's
        if needs_rescaling(program, self.units):
            self._transforms.append(rescaling := Rescaling(self.units))
            self.program, self.units = rescaling.apply(program), rescaling.units
            self.yardstick = Yardstick(self.program, self.units)
            self.objective_factor = rescaling.objective
            self.least_row_factor = float(rescaling.row.min(initial=rescaling.objective))
        if presolve and isinstance(self.program.A, sp.csr_array):
            self.presolver = presolver = Presolver(self.program)
            while not presolver.advance():
                pause()
            self.program, (row, x, objective) = presolver.reduced(), self.units
            self.units = Units(row[presolver.rows], x[presolver.columns], objective)
            self._transforms.append(presolver)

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
        for transform in self._transforms:
            point = transform.forward(*point)
        return point

    def restore(self, point: Pair) -> Pair:
        for transform in reversed(self._transforms):
            point = transform.restore(*point)
        return point

    def judge(self, point: Pair, *, paired: bool = True) -> Verdict:
        """A point of the reduced LP, restored and judged on the user's."""
        return self.standard.judge(*self.restore(point), paired=paired)

    def is_unstable(self, point: Pair, errors: Errors) -> bool:
        """Whether postsolve blows up the multipliers so that their rounding swamps these errors.

        They are then valid only in exact arithmetic, and no accuracy on the reduced LP would pass the test.
        """
        if not self.presolver:
            return False
        whole, (x, y) = self.standard.units, self.restore(point)
        reduced = np.abs(point[1] * self.units.row).max(initial=self.units.objective) * self.objective_factor
        if np.abs(y * whole.row).max(initial=0) <= MOST_GROWTH * reduced:
            return False
        restored = self.standard.judge(x, y).errors
        return not max(restored.dual, restored.dual_gap) <= MOST_LOSS * errors.error

    def farkas(self, y: Vector, *, presolved: bool = True) -> Vector | None:
        """The proof on the user's LP that this candidate of the reduced one gives, if any."""
        for transform in reversed(self._transforms if presolved else self._transforms[:-1]):
            y = transform.restore_farkas(y)
        return self.standard.prover.farkas(y)

    def descent(self, direction: Vector, *, presolved: bool = True) -> Vector | None:
        for transform in reversed(self._transforms if presolved else self._transforms[:-1]):
            direction = transform.restore_direction(direction)
        return self.standard.prover.descent(direction)

"""A model as a minimisation, with the judge of its answers."""

import functools
import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from pydualavg._inputs import Vector
from pydualavg.bilinear.operators import Pause, multiply_with_terms, no_pause
from pydualavg.bilinear.program import Program
from pydualavg.bilinear.ranks import Ranks, SharedMatrix
from pydualavg.bilinear.rays import Prover
from pydualavg.bilinear.stop import Errors, Verdict, Yardstick, judge
from pydualavg.bilinear.units import Units, fit_units, plain_units
from pydualavg.lp.model import LinearProgram
from pydualavg.run.accuracy import negligible
from pydualavg.run.history import Figures

EMPTY_ROW_NOISE = 1e-12  # an empty row has no terms, so its side is 0 below this share of the typical side


class Standard:
    """For a maximum, `sign` is -1: it turns the objective, y and the reduced costs between the two senses.

    `program` leaves out the objective's constant. Until `fit` has run, all units are 1, which is enough to
    report on a solve that never began.
    """

    def __init__(self, lp: LinearProgram) -> None:
        self.lp, self.sign = lp, -1.0 if lp.maximize else 1.0
        c = -lp.c if lp.maximize else lp.c
        self.program = Program(c, lp.A, lp.row_lower, lp.row_upper, lp.lower, lp.upper)
        self._yardstick: Yardstick | None = None

    def fit(self, pause: Pause = no_pause) -> None:
        if "fitted" not in self.lp._of_model:
            program = _without_noise_in_empty_rows(self.program)
            self.lp._of_model["fitted"] = program, fit_units(program, pause)
        self.program, self._yardstick = self.lp._of_model["fitted"][0], None

    @property
    def units(self) -> Units:
        fitted: tuple[Program, Units] | None = self.lp._of_model.get("fitted")
        return fitted[1] if fitted else plain_units(self.program)

    @property
    def yardstick(self) -> Yardstick:
        self._yardstick = self._yardstick or Yardstick(self.program, self.units, self.sign * self.lp.offset)
        return self._yardstick

    @functools.cached_property
    def prover(self) -> Prover:
        return Prover(self.program, self.units)

    def judge(self, x: Vector, y: Vector, *, paired: bool = True) -> Verdict:
        return judge(self.program, self.units, self.yardstick, x, y, paired=paired)

    def progress(self, errors: Errors, factor: float = 1.0) -> Figures:
        """In the model's own sense, of errors whose objectives are in units of `factor`."""
        objective, bound = (
            self.sign * factor * value + self.lp.offset for value in (errors.objective, errors.bound)
        )
        return Figures(objective, bound, abs(objective - bound), errors.error)

    def figures(self, errors: Errors) -> dict[str, Any]:
        """The fields that a result and a report share, in the model's own sense."""
        return {
            "objective": self.sign * errors.objective + self.lp.offset + 0.0,
            "dual_objective": self.sign * errors.dual_objective + self.lp.offset + 0.0,
            "bound": self.sign * errors.bound + self.lp.offset + 0.0,
            "error": errors.error,
            "primal_residual": errors.primal_residual,
            "dual_residual": errors.dual_residual,
            "max_violation": errors.max_violation,
        }

    def contradictions(self, tol: float, most_violation: float) -> tuple[Any, Any]:
        """Flags of the columns and of the rows whose bounds cross by more than a negligible conflict."""
        lp = self.program
        columns, rows = crossed(lp.lower, lp.upper), crossed(lp.row_lower, lp.row_upper)
        if lp.ranks.any(columns.any() or rows.any()):
            self.fit()
            for flags, lower, upper, unit in (
                (columns, lp.lower, lp.upper, self.units.x),
                (rows, lp.row_lower, lp.row_upper, self.units.row),
            ):
                with np.errstate(invalid="ignore"):
                    overlap = lower - upper
                    terms = np.maximum(np.abs(lower) + np.abs(upper), np.minimum(1.0, unit))
                    allowed = 2 * most_violation if most_violation < math.inf else 0.0
                    slight = overlap <= np.maximum(negligible(tol) * terms, allowed)
                flags &= ~(slight & np.isfinite(overlap))
        return columns, rows


def crossed(lower: Vector, upper: Vector) -> Any:
    """Flags of the pairs of bounds that no number meets."""
    return (lower > upper) | (lower == math.inf) | (upper == -np.inf)


def uncrossed(program: Program) -> Program:
    """With each pair of bounds that cross moved to its middle."""
    for names in (("lower", "upper"), ("row_lower", "row_upper")):
        lower, upper = (getattr(program, name) for name in names)
        if (crossing := np.flatnonzero(lower > upper)).size:
            lower, upper = lower.copy(), upper.copy()
            lower[crossing] = upper[crossing] = (lower[crossing] + upper[crossing]) / 2
            program = program._replace(**dict(zip(names, (lower, upper), strict=True)))
    return program


def _without_noise_in_empty_rows(program: Program) -> Program:
    A, ranks = program.A, program.ranks
    if isinstance(A, sp.csr_array):
        empty = A.indptr[1:] == A.indptr[:-1]
    else:
        ones = np.ones(A.shape[1])
        empty = (
            A.multiply(ones, False) if isinstance(A, SharedMatrix) else multiply_with_terms(A, ones, False)
        )[1] == 0
    if not ranks.any(empty.any()):
        return program
    typical = _typical_side(program.row_lower[~empty], program.row_upper[~empty], ranks)
    noise = empty * EMPTY_ROW_NOISE * (typical or _typical_side(program.lower, program.upper, ranks))
    lower, upper = (
        np.where(np.abs(side) < noise, 0.0, side) for side in (program.row_lower, program.row_upper)
    )
    return program._replace(row_lower=lower, row_upper=upper)


def _typical_side(lower: Vector, upper: Vector, ranks: Ranks) -> float:
    """The geometric mean of each pair's side nearest 0, where that is neither 0 nor infinite."""
    sides = np.minimum(np.abs(lower), np.abs(upper))
    logs = np.log(sides[(sides > 0) & (sides < math.inf)])
    total, count = ranks.combine((float(logs.sum()), len(logs)), 2)
    return math.exp(total / count) if count else 0.0

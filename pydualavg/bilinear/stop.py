"""The stopping test of an LP. docs/lp.md states it for users."""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from pydualavg._inputs import Vector
from pydualavg.bilinear import _plain
from pydualavg.bilinear.operators import multiply, multiply_transposed
from pydualavg.bilinear.program import Program
from pydualavg.bilinear.ranks import Ranks, SharedMatrix
from pydualavg.bilinear.units import Units

# Each row and column is held to tol itself on a small LP, where that is cheap, and to 100 tol on a large one.
SMALL_ENTRIES, LARGE_SLACK = 50_000, 100.0


class Errors(NamedTuple):
    """`optimal` means that `error`, the largest of the relative errors, is at most tol."""

    error: float
    objective: float
    dual_objective: float
    primal_residual: float
    dual_residual: float
    primal: float  # the worse of the primal residual and the worst single row
    dual: float
    primal_gap: float  # the rows' share of the gap
    dual_gap: float
    max_violation: float
    max_dual_violation: float

    @property
    def bound(self) -> float:
        """The dual objective is a bound only where finite bounds back every multiplier."""
        proven = self.max_dual_violation == 0 and math.isfinite(self.dual_objective)
        return self.dual_objective if proven else -math.inf


class Faults(NamedTuple):
    """The violations of the primal or of the dual constraints, and that side's share of the gap."""

    squares: float
    worst_relative: float
    worst: float
    gap: float


class Yardstick:
    """What the errors of an LP are relative to. Its presolved and restricted forms are held to the same."""

    def __init__(self, program: Program, units: Units) -> None:
        self._sides = 1 + program.ranks.norm(_plain.norm_of_bounds(program.row_lower, program.row_upper))
        self._costs = 1 + math.sqrt(program.ranks.sum(_plain.dot(program.c, program.c)))
        self._least_objective = min(1.0, units.objective)
        small = isinstance(program.A, sp.csr_array | SharedMatrix) and program.A.nnz < SMALL_ENTRIES
        self._slack = 1.0 if small else LARGE_SLACK

    def errors(self, objective: float, dual_objective: float, primal: Faults, dual: Faults) -> Errors:
        primal_residual = math.sqrt(primal.squares) / self._sides
        dual_residual = math.sqrt(dual.squares) / self._costs
        size = self._least_objective + abs(objective) + abs(dual_objective)
        parts = [
            max(primal_residual, primal.worst_relative / self._slack),
            max(dual_residual, dual.worst_relative / self._slack),
            abs(primal.gap) / size,
            abs(dual.gap) / size,
        ]
        error = max(*parts, abs(objective - dual_objective) / size)
        if not math.isfinite(sum(parts) + size):
            error, parts = math.inf, [math.inf] * 4
        residuals = primal_residual, dual_residual
        return Errors._make((error, objective, dual_objective, *residuals, *parts, primal.worst, dual.worst))


class Verdict(NamedTuple):
    x: Vector
    y: Vector
    errors: Errors
    activity: Vector
    reduced_costs: Vector


def judge(program: Program, units: Units, yardstick: Yardstick, x: Vector, y: Vector) -> Verdict:
    """The errors of any pair, from the program's own arrays."""
    if isinstance(program.A, sp.csr_array):
        activity, row_terms, pull, column_terms = _plain.products(program.A, x, y)
    elif isinstance(program.A, SharedMatrix):
        activity, row_terms, pull, column_terms = program.A.products(x, y)
    else:
        activity = row_terms = multiply(program.A, x)
        pull = column_terms = multiply_transposed(program.A, y)
    with np.errstate(over="ignore", invalid="ignore"):
        reduced_costs = program.c - pull
    row_support, row_gap, rows_outside, rows_unbacked = _plain.faults(
        activity, y, program.row_lower, program.row_upper, row_terms, y, units.row, units.objective
    )
    column_support, column_gap, columns_outside, columns_unbacked = _plain.faults(
        x, reduced_costs, program.lower, program.upper, x, column_terms, units.x, units.objective
    )
    ranks = program.ranks
    objective, support = ranks.combine((_plain.dot(program.c, x), row_support + column_support), 2)
    errors = yardstick.errors(
        objective + program.offset,
        support + program.offset,
        _join(rows_outside, columns_outside, row_gap, ranks),
        _join(rows_unbacked, columns_unbacked, column_gap, ranks),
    )
    return Verdict(x, y, errors, activity, reduced_costs)


def _join(rows: tuple[float, ...], columns: tuple[float, ...], gap: float, ranks: Ranks) -> Faults:
    own = gap, rows[0] + columns[0], max(rows[1], columns[1]), max(rows[2], columns[2])
    gap, squares, worst_relative, worst = ranks.combine(own, 2)
    return Faults(squares, worst_relative, worst, gap)

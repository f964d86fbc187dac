"""The stopping rule of `run/accuracy.py` for an LP: what its faults are, and what each is relative to."""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from pydualavg._inputs import Vector
from pydualavg.bilinear import _plain
from pydualavg.bilinear.operators import multiply_with_terms
from pydualavg.bilinear.program import Program
from pydualavg.bilinear.ranks import Ranks, SharedMatrix
from pydualavg.bilinear.units import Units
from pydualavg.run.accuracy import (
    DEFAULT_TOL,
    NEGLIGIBLE,
    ROUNDING,
    SMALL_ENTRIES,
    GapScale,
    gap_error,
    line_error,
)

CEILING = 1000.0  # terms count up to this multiple of the largest data, so that a far point loosens nothing
SLACKNESS = 0.01  # the weight of complementarity, whose sum the gap already holds to tol


class Errors(NamedTuple):
    """`optimal` means that `error`, the largest of the relative errors, is at most tol.

    The objectives leave out the model's constant. `bound` is -∞ unless finite bounds back every multiplier.
    """

    error: float
    objective: float
    dual_objective: float
    bound: float
    primal_residual: float
    dual_residual: float
    primal: float  # the worse of the primal residual and the worst single row
    dual: float
    primal_gap: float  # the rows' share of the gap
    dual_gap: float
    max_violation: float
    max_dual_violation: float
    worst_row: float  # beside its own terms


class Faults(NamedTuple):
    """The violations of the primal or of the dual constraints, and that side's share of the gap."""

    squares: float
    worst_relative: float
    worst: float
    gap: float


class Lines(NamedTuple):
    """The rows or the columns at a point. Each has a value between bounds, and a multiplier."""

    values: Vector
    multipliers: Vector
    lower: Vector
    upper: Vector
    value_terms: Vector
    multiplier_terms: Vector
    unit: Vector  # of the values
    costs: Vector | None = None


class Level(NamedTuple):
    """The sizes that the primal or the dual faults of a point are measured against, in fitted units."""

    typical: float
    ceiling: float

    @classmethod
    def of(cls, first: tuple[float, ...], second: tuple[float, ...], ranks: Ranks) -> "Level":
        """The geometric mean of the data that binds, so that far bounds and unused penalties do not count.

        Where none binds, it is the largest of the terms, but no less than the least of the data.
        """
        own = first[0] + second[0], first[1] + second[1], *map(max, first[2:], second[2:])
        bits, count, largest, minus_least, reached = ranks.combine(own, 2)
        typical = 2.0 ** (bits / count) if count else min(max(reached, -minus_least), 1.0)
        return cls(typical, CEILING * max(largest, 1.0))


class Yardstick:
    """What the errors of an LP are relative to. Its presolved and restricted forms are held to the same.

    `constant` is that of the objective. With `row_weight`, single rows are held that much tighter.
    """

    def __init__(self, program: Program, units: Units, constant: float = 0.0) -> None:
        self._sides = 1 + program.ranks.norm(_plain.norm_of_bounds(program.row_lower, program.row_upper))
        self._costs = 1 + program.ranks.norm(_plain.norm_of_bounds(program.c, program.c))
        self.objective_unit, self._constant, self.row_weight = units.objective, constant, 0.0
        self.small = isinstance(program.A, sp.csr_array | SharedMatrix) and program.A.nnz < SMALL_ENTRIES

    def row_goal(self, tol: float) -> float:
        """A solve goes on until each row holds to this, so that its answer, once fixed, is not infeasible."""
        return NEGLIGIBLE if self.small and tol <= DEFAULT_TOL else math.inf

    def errors(
        self,
        objectives: tuple[float, float],
        primal: Faults,
        dual: Faults,
        *,
        level: float = 1.0,
        terms: float = 0.0,
        forgiven: float = 0.0,
    ) -> Errors:
        """`level` is that of the objective's terms, over their unit, and `terms` the sum of their sizes."""
        (objective, dual_objective), typical = objectives, level * self.objective_unit
        scale = GapScale(
            spread=abs(objective) + abs(dual_objective),
            floor=min(1.0, typical),
            magnitude=abs(objective + self._constant) + abs(dual_objective + self._constant),
        )
        terms = max(terms, typical)
        gap, primal_gap, dual_gap = (
            abs(part) / terms if abs(part) <= ROUNDING * terms else gap_error(abs(part), scale)
            for part in (objective - dual_objective, primal.gap, dual.gap)
        )
        primal_residual = math.sqrt(primal.squares) / self._sides
        dual_residual = math.sqrt(dual.squares) / self._costs
        rows = max(line_error(primal.worst_relative, self.small, 4), self.row_weight * primal.worst_relative)
        parts = [
            max(primal_residual, rows),
            max(dual_residual, line_error(dual.worst_relative, self.small, 10)),
        ]
        parts += [primal_gap, dual_gap]
        if not math.isfinite(sum(parts) + gap):
            parts = [math.inf] * 4
        proven = dual.worst == 0 and math.isfinite(dual_objective)
        bound = dual_objective - forgiven if proven else -math.inf
        worst = primal.worst, dual.worst, primal.worst_relative
        return Errors._make(
            (max(*parts, gap), *objectives, bound, primal_residual, dual_residual, *parts, *worst)
        )


class Verdict(NamedTuple):
    x: Vector
    y: Vector
    errors: Errors
    activity: Vector
    reduced_costs: Vector


def judge(
    program: Program, units: Units, yardstick: Yardstick, x: Vector, y: Vector, *, paired: bool = True
) -> Verdict:
    """The errors of any pair, from the program's own arrays. Unless `paired`, each is judged by itself."""
    if isinstance(program.A, sp.csr_array):
        activity, row_terms, pull, column_terms = _plain.products(program.A, x, y)
    elif isinstance(program.A, SharedMatrix):
        activity, row_terms, pull, column_terms = program.A.products(x, y)
    else:
        activity, row_terms = multiply_with_terms(program.A, x, False)
        pull, column_terms = multiply_with_terms(program.A, y, True)
    with np.errstate(over="ignore", invalid="ignore"):
        reduced_costs = program.c - pull
    ranks = program.ranks
    both = (
        Lines(activity, y, program.row_lower, program.row_upper, row_terms, y, units.row),
        Lines(x, reduced_costs, program.lower, program.upper, x, column_terms, units.x, program.c),
    )
    of_rows, of_columns = (_plain.binding_levels(lines, units.objective) for lines in both)
    levels = Level.of(of_rows[0], of_columns[0], ranks), Level.of(of_rows[1], of_columns[1], ranks)
    rows, columns = (Sums._make(_plain.faults(lines, units.objective, *levels)) for lines in both)
    own = _plain.dot(program.c, x), rows.support + columns.support, rows.forgiven + columns.forgiven
    objective, support, forgiven, terms = ranks.combine((*own, rows.terms + columns.terms), 4)
    weight = SLACKNESS if paired else 0.0
    errors = yardstick.errors(
        (objective, support),
        join(rows.outside, columns.outside, rows.gap, weight * rows.slackness, ranks),
        join(rows.unbacked, columns.unbacked, columns.gap, weight * columns.slackness, ranks),
        level=levels[0].typical * levels[1].typical,
        terms=terms,
        forgiven=forgiven,
    )
    return Verdict(x, y, errors, activity, reduced_costs)


class Sums(NamedTuple):
    """What `_plain.faults` returns."""

    support: float
    forgiven: float
    gap: float
    terms: float
    slackness: float
    outside: tuple[float, ...]
    unbacked: tuple[float, ...]


def join(a: tuple[float, ...], b: tuple[float, ...], gap: float, slackness: float, ranks: Ranks) -> Faults:
    own = gap, a[0] + b[0], max(a[1], b[1], slackness), max(a[2], b[2])
    gap, squares, worst_relative, worst = ranks.combine(own, 2)
    return Faults(squares, worst_relative, worst, gap)

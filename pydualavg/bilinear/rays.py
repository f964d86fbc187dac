"""When a ray proves that an LP is infeasible, or that its objective falls without end.

A ray is never exact. Each violation must be round-off beside its own terms, and all of them together,
times the typical size of what they multiply, must be far below the ray's value.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy.sparse as sp

from pydualavg._inputs import Vector
from pydualavg.bilinear.operators import multiply_with_terms
from pydualavg.bilinear.program import Program
from pydualavg.bilinear.ranks import SharedMatrix
from pydualavg.bilinear.units import FAR, Units
from pydualavg.run.accuracy import negligible

ROUND_OFF = 1e-11  # of a violation, beside its own terms
MOST_LEAK = 1e-6  # of all violations, beside the ray's value
HOPELESS_LEAK = 1e-2  # beyond this a candidate is not worth cleaning
LEAST_VALUE = 1e-12  # of the ray's value, beside the terms that it is a sum of
CLEANING_PASSES = 30
NEARLY_CANCELS = 1e-3  # of a sum, beside its terms


@dataclass(frozen=True, eq=False)
class Ray:
    """A proof that an LP has no optimum. `check` verifies it.

    Attributes
    ----------
    kind : {"infeasible", "unbounded"}
    x : ndarray or None
        For an unbounded LP, a direction that keeps every constraint and improves the objective.
    y, lower, upper : ndarray or None
        For an infeasible LP, multipliers of the rows and of the columns' bounds. A positive `y` takes a row's
        lower side and a negative one its upper side; `lower` and `upper` are not negative. The constraints
        so weighted add up to 0 >= a positive number: ``A'y + lower - upper = 0``.

    `solve_bilinear` gives only `x` or `y`: a direction in which that player's domain is unbounded.
    """

    kind: Literal["infeasible", "unbounded"]
    x: Vector | None = None
    y: Vector | None = None
    lower: Vector | None = None
    upper: Vector | None = None


class Reading(NamedTuple):
    value: float
    terms: float
    violations: Vector


class Conflict(NamedTuple):
    """How far constraints contradict each other."""

    total: float  # the violations add up to at least this
    least_violation: float  # and the worst is at least this
    share: float  # of the terms of the proof
    shifts: Vector  # with each row's side moved down by this, the conflict is gone

    def is_proof(self, tol: float, most_violation: float) -> bool:
        return self.share > negligible(tol) and not math.inf > most_violation >= self.least_violation

    def __str__(self) -> str:
        return f"the constraints conflict by {self.total:.3g}, which is {self.share:.2g} of their terms"


def finite_part(bound: Vector) -> Vector:
    return np.where(np.isfinite(bound), bound, 0.0)


def recession(lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """Bounds on the directions that stay within these bounds for ever."""
    return lower - finite_part(lower), upper - finite_part(upper)


class Prover:
    """Tests candidate rays of one LP. With `clean`, it first drops entries that only feed violations."""

    def __init__(self, program: Program, units: Units) -> None:
        self._program, self._units, self._ranks = program, units, program.ranks
        self._sizes = abs(program.A) if isinstance(program.A, sp.csr_array) else None

    def farkas(self, y: Vector, *, clean: bool = True) -> Vector | None:
        """Row multipliers that prove infeasibility, made from y; or None."""
        lp = self._program

        def read(y: Vector, pull: Vector, sizes: Vector) -> Reading:
            bound = self._bounds_taken(pull, sizes)
            from_rows = y * finite_part(np.where(y > 0, lp.row_lower, lp.row_upper))
            from_bounds = -pull * finite_part(bound)
            terms = self._total(np.abs(from_rows))
            terms += self._total(sizes * np.abs(finite_part(bound)) * (from_bounds > 0))
            return Reading(self._total(from_rows) + self._total(from_bounds), terms, pull * np.isinf(bound))

        backed = np.isfinite(np.where(y > 0, lp.row_lower, lp.row_upper))
        return self._prove(y, np.where(backed, y, 0.0), True, self._units.x, read, clean)

    def descent(self, direction: Vector, *, clean: bool = True) -> Vector | None:
        """A direction of endless descent, made from this one; or None."""
        lp, rows = self._program, recession(self._program.row_lower, self._program.row_upper)

        def read(direction: Vector, activity: Vector, sizes: Vector) -> Reading:
            gains = -lp.c * direction
            return Reading(
                self._total(gains), self._total(np.abs(gains)), activity - np.clip(activity, *rows)
            )

        allowed = np.clip(direction, *recession(lp.lower, lp.upper))
        return self._prove(direction, allowed, False, self._units.objective / self._units.row, read, clean)

    def bound_multipliers(self, y: Vector) -> tuple[Vector, Vector]:
        """Those of the lower and of the upper bounds, which cancel A'y."""
        pull, sizes = self._multiply(y, True)
        pull = np.where(np.isfinite(self._bounds_taken(pull, sizes)), pull, 0.0)
        return np.maximum(-pull, 0.0), np.maximum(pull, 0.0)

    def conflict(self, y: Vector) -> Conflict:
        """Of a ray that `farkas` has passed."""
        lp, (from_lower, from_upper) = self._program, self.bound_multipliers(y)
        sides = finite_part(np.where(y > 0, lp.row_lower, lp.row_upper))
        bounds = np.where(from_lower > 0, lp.lower, np.where(from_upper > 0, lp.upper, 0.0))
        from_bounds = (from_lower - from_upper) * bounds
        value = self._total(y * sides) + self._total(from_bounds)
        # A fixed column may be an earlier answer, whose rows held only beside their terms or their floor.
        fixed = np.where(lp.lower == lp.upper, lp.lower, 0.0)
        fixed_terms = self._multiply(fixed, False)[1]
        floor = np.where(fixed_terms > 0, np.minimum(1.0, self._units.row), 0.0)
        row_terms = np.maximum(np.abs(sides) + fixed_terms, floor)
        terms = self._total(np.abs(y) * row_terms) + self._total(np.abs(from_bounds) * (fixed == 0))
        row_terms += self._multiply(bounds * (fixed == 0), False)[1]
        return Conflict(
            total=value / self._ranks.max(np.abs(y).max(initial=0)),
            least_violation=value / self._total(np.abs(y)),
            share=value / terms,
            shifts=np.sign(y) * row_terms * (value / self._total(np.abs(y) * row_terms)),
        )

    def _bounds_taken(self, pull: Vector, sizes: Vector) -> Vector:
        """The bound that each entry of A'y meets. One that nearly cancels does not lean on a far bound."""
        bound = np.where(pull < 0, self._program.lower, self._program.upper)
        far = (np.where(pull < 0, -bound, bound) > FAR * self._units.x) & (
            np.abs(pull) < NEARLY_CANCELS * sizes
        )
        return np.where(far, np.inf, bound)

    @np.errstate(all="ignore")
    def _prove(
        self,
        given: Vector,
        ray: Vector,
        transposed: bool,
        reach: Vector,
        read: Callable[[Vector, Vector, Vector], Reading],
        clean: bool,
    ) -> Vector | None:
        """`reach` is the typical size of what multiplies each violation."""
        largest = self._ranks.max(np.abs(ray).max(initial=0))
        if not 0 < largest < np.inf or (not clean and self._ranks.any((given != ray).any())):
            return None
        ray = ray * 2.0 ** -np.ceil(np.log2(largest))  # exact, so that a second test sees the same
        for _ in range(CLEANING_PASSES if clean else 1):
            product, sizes = self._multiply(ray, transposed)
            value, terms, violations = read(ray, product, sizes)
            leak = self._total(np.abs(violations) * reach)
            if not leak < HOPELESS_LEAK * value:
                return None
            wrong = np.sign(violations) * (np.abs(violations) > ROUND_OFF * sizes)
            if not self._ranks.any(wrong.any()):
                solid = value > LEAST_VALUE * (terms + self._total(sizes * reach))
                return ray if solid and leak <= MOST_LEAK * value else None
            push, most = self._multiply(wrong, not transposed)
            ray = np.where(most * np.abs(ray) + push * ray > 0, 0.0, ray)
        return None

    def _total(self, terms: Vector) -> float:
        return self._ranks.sum(float(terms.sum()))  # unlike BLAS, in an order that does not depend on threads

    def _multiply(self, vector: Vector, transposed: bool) -> tuple[Vector, Vector]:
        """The product with A or A', and the sizes of its terms."""
        A: Any = self._program.A
        if isinstance(A, SharedMatrix):
            return A.multiply(vector, transposed)
        if self._sizes is None:
            return multiply_with_terms(A, vector, transposed)
        if transposed:
            return vector @ A, np.abs(vector) @ self._sizes
        return A @ vector, self._sizes @ np.abs(vector)

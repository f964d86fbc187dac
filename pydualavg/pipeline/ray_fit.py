"""Turns a near ray into an exact one, by least squares on its support.

On a badly conditioned LP an auxiliary LP soon finds which rows conflict, but needs millions of steps for the
eleven digits of a proof. The result here is still only a candidate, for the `Prover`.
"""

from typing import Any

import numpy as np

from pydualavg._inputs import Csr, Pair, Vector
from pydualavg._memory import load
from pydualavg.linalg.operator import Pause
from pydualavg.linalg.units import Units
from pydualavg.saddle.problem import LPView

PIVOT_OVERHEAD = 300_000  # what Python adds to a pivot, in entries visited
MOST_ENTRIES = 1_000_000  # of the dense block
NOISE = 1e-14


def fit_farkas(lp: LPView, units: Units, y: Vector, work: int, pause: Pause) -> Vector | None:
    """Multipliers on the rows that y uses, after about `work` visits of an entry; None if that is too few."""
    sides, bounds = (lp.row_lower, lp.row_upper), (lp.lower, lp.upper)
    return _fit(lp.A, sides, bounds, units.x, y, work, pause)


def fit_descent(lp: LPView, units: Units, direction: Vector, work: int, pause: Pause) -> Vector | None:
    """The same for a direction of descent, which is a Farkas ray of the dual."""

    def dual_bounds(lower: Vector, upper: Vector, gain: Vector | float) -> Pair:
        return np.where(upper == np.inf, gain, -np.inf), np.where(lower == -np.inf, gain, np.inf)

    sides = dual_bounds(lp.lower, lp.upper, -lp.c)
    bounds = dual_bounds(-lp.row_upper, -lp.row_lower, 0.0)
    return _fit(lp.A.T.tocsr(), sides, bounds, units.objective / units.row, direction, work, pause)


@np.errstate(all="ignore")
def _fit(
    A: Csr, sides: Pair, bounds: Pair, unit: Vector, near: Vector, work: int, pause: Pause
) -> Vector | None:
    """Each finite side or bound is an inequality. Find weights that add them up to 0 ≥ 1."""
    rows = np.flatnonzero(near)
    touched = np.zeros(A.shape[1], dtype=bool)
    touched[A[rows].indices] = True
    columns = np.flatnonzero(touched)
    # The near ray may still lack a row or two. Those that bring no new column cost little.
    enclosed = np.flatnonzero(abs(A) @ ~touched == 0)
    if (len(enclosed) + len(columns)) * len(columns) <= MOST_ENTRIES:
        rows = enclosed
    entries = (len(rows) + len(columns)) * len(columns)
    pivots = work // (PIVOT_OVERHEAD + 4 * entries)
    if not 0 < entries <= MOST_ENTRIES or pivots < len(columns):
        return None

    normals = np.vstack([A[rows][:, columns].toarray(), np.eye(len(columns))]) * unit[columns]
    lower, upper = (
        np.concatenate([side[rows], bound[columns]]) for side, bound in zip(sides, bounds, strict=True)
    )
    inequalities = np.vstack([np.column_stack([normals, lower]), -np.column_stack([normals, upper])])
    lengths = np.linalg.norm(inequalities, axis=1)
    usable = (lengths > 0) & (lengths < np.inf)

    weights = np.zeros(len(lengths))
    weights[usable] = (
        _nearest_in_cone(inequalities[usable] / lengths[usable, None], pivots, pause) / lengths[usable]
    )
    from_lower, from_upper = np.split(weights, 2)
    ray = np.zeros_like(near)
    ray[rows] = (from_lower - from_upper)[: len(rows)]
    return ray


def _nearest_in_cone(generators: Vector, pivots: int, pause: Pause) -> Vector:
    """Weights ≥ 0 on these rows of length 1 whose sum is nearest (0, ..., 0, 1), by Lawson and Hanson."""
    linalg = load("scipy.linalg")
    size = generators.shape[1]
    weights, used = np.zeros(len(generators)), list[int]()
    Q: Any = np.eye(size)  # Q R holds the generators in use, as columns
    R: Any = np.zeros((size, 0))

    def solve(image: Vector) -> Vector:
        solution: Vector = linalg.solve_triangular(R[: len(used)], image[: len(used)], check_finite=False)
        return solution

    while pivots > 0 and len(used) < size:
        pause()
        # Taken from Q, the residual keeps its direction however short it gets.
        residual = Q[:, len(used) :] @ Q[-1, len(used) :]
        gains, distance = generators @ residual, np.linalg.norm(residual)
        best = int(gains.argmax())
        if distance <= NOISE or gains[best] <= NOISE * distance:
            break
        Q, R = linalg.qr_insert(Q, R, generators[best], len(used), "col", check_finite=False)
        used.append(best)
        pivots -= 1
        while used and (target := solve(Q[-1])).min() < 0:  # go toward it until a weight reaches 0
            now = weights[used]
            shares = np.where(target < 0, now / (now - target), np.inf)
            first = int(shares.argmin())
            weights[used] = np.maximum(now + shares[first] * (target - now), 0)
            weights[used.pop(first)] = 0
            Q, R = linalg.qr_delete(Q, R, first, 1, "col", check_finite=False)
            pivots -= 1
        weights[used] = target[: len(used)]
    if used:  # a step of refinement makes each column's error small beside its own terms
        miss = -(weights @ generators)
        miss[-1] += 1
        weights[used] += solve(miss @ Q)
    return weights

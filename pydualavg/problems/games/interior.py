"""A small dense game, solved by Mehrotra's predictor-corrector method."""

from collections.abc import Generator
from typing import Any

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.bilinear.saddle import Pair

MOST_STEPS, TO_BOUNDARY = 50, 0.995
UNUSED = 1e-3  # a weight below this share of its slack is taken for 0


def interior_work(rows: int, columns: int) -> float:
    """About what a solve costs, in entries of a dense product."""
    return 2.5 * rows * columns * min(rows, columns) + 600 * rows * columns + 1.5e7


def solve_small(B: Vector, gap: float) -> Generator[None, None, Pair]:
    """Strategies of the rows, which maximise, and of the columns: within `gap`, or the best found.

    It yields after each linear solve.
    """
    if B.shape[0] > B.shape[1]:
        q, p = yield from solve_small(np.ascontiguousarray(-B.T), gap)
        return p, q
    m, n = B.shape
    spread = float(np.ptp(B)) or 1.0
    B = (B - B.mean()) / spread
    p, q = np.full(m, 1 / m), np.full(n, 1 / n)
    gains, losses = B @ q, p @ B
    room = 0.5 * (gains.max() - losses.min()) + 1e-3
    r, s = gains.max() + room - gains, losses - losses.min() + room  # the slacks of p and of q
    best, least = (p, q), np.inf
    for _ in range(MOST_STEPS):
        point = _cleaned(p, r), _cleaned(q, s)
        if (found := (B @ point[1]).max() - (point[0] @ B).min()) < least:
            best, least = point, found
        if least * spread <= gap or p @ r + q @ s < 1e-16:
            break
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                p, r, q, s = _step(B, p, r, q, s)
        except (np.linalg.LinAlgError, FloatingPointError):
            break
        yield
    return best


def _step(B: Vector, p: Vector, r: Vector, q: Vector, s: Vector) -> tuple[Vector, Vector, Vector, Vector]:
    """Newton's step on p r = q s = μ, for r = w - Bq and s = B'p - v, with dq, dv and dw eliminated."""
    from scipy.linalg import cho_factor, cho_solve

    ratio = q / s
    mean = B @ ratio / ratio.sum()
    root = B - mean[:, None]
    root *= np.sqrt(ratio)
    normal = root @ root.T
    diagonal = normal.diagonal().copy()
    normal += diagonal.mean() / len(p)  # changes nothing, as dp adds up to 0, but keeps it definite
    normal[np.diag_indices_from(normal)] += r / p + 1e-14 * diagonal
    factor = cho_factor(normal.T, overwrite_a=True, check_finite=False)
    level = cho_solve(factor, np.ones(len(p)), check_finite=False)

    def newton(of_rows: Vector, of_columns: Vector) -> tuple[Any, ...]:
        push = of_columns / s
        dp = cho_solve(factor, of_rows / p + B @ push - mean * push.sum(), check_finite=False)
        dw = dp.sum() / level.sum()
        dp -= dw * level
        ds = dp @ B
        ds -= (ratio @ ds - push.sum()) / ratio.sum()
        dq = push - ratio * ds
        dr = dw - B @ dq
        rows, columns = min(_reach(p, dp), _reach(s, ds)), min(_reach(q, dq), _reach(r, dr))
        return dp, dr, dq, ds, (p + rows * dp, r + columns * dr, q + columns * dq, s + rows * ds)

    dp, dr, dq, ds, trial = newton(-p * r, -q * s)
    now, then = p @ r + q @ s, trial[0] @ trial[1] + trial[2] @ trial[3]
    mu = (then / now) ** 3 * now / (len(p) + len(q))
    p, r, q, s = newton(mu - p * r - dp * dr, mu - q * s - dq * ds)[-1]
    return p, r, q, s


def _reach(point: Vector, direction: Vector) -> float:
    return TO_BOUNDARY / max(float(-(direction / point).min()), TO_BOUNDARY)


def _cleaned(weights: Vector, slacks: Vector) -> Vector:
    used = np.where((weights > UNUSED * slacks) | (weights == weights.max()), weights, 0)
    return used / float(used.sum())

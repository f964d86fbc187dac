"""A small dense game, solved by Mehrotra's predictor-corrector method."""

from collections.abc import Generator
from typing import Any

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.bilinear.saddle import Pair

MOST_STEPS, TO_BOUNDARY = 50, 0.995
MIX, ROOM, LEAST_ROOM = 0.3, 0.5, 1e-6  # how far the start is moved inside
UNUSED = 1e-3  # a weight below this share of its slack is taken for 0


def interior_work(rows: int, columns: int) -> float:
    """About what a solve costs, in the engine's unit of work."""
    side = min(rows, columns)
    return 1.3 * side**2 * (max(rows, columns) + side / 3) + 350 * rows * columns + 1e7


def solve_small(B: Vector, start: Pair, gap: float) -> Generator[None, None, Pair]:
    """Strategies of the rows, which maximise, and of the columns: within `gap`, or the best found.

    It overwrites `B`, and yields after each linear solve. The weights in `start` need not add up to 1.
    """
    if B.shape[0] > B.shape[1]:
        q, p = yield from solve_small(np.negative(B, out=B).T, start[::-1], gap)
        return p, q
    spread = float(np.ptp(B)) or 1.0
    B -= B.mean()
    B /= spread
    p, q = ((1 - MIX) * z + (1 - (1 - MIX) * z.sum()) / len(z) for z in start)
    gains, losses = B @ q, p @ B
    room = ROOM * (gains.max() - losses.min()) + LEAST_ROOM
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
    from scipy.linalg import blas, lapack

    ratio = q / s
    mean = B @ ratio / ratio.sum()
    root = B - mean[:, None]
    root *= np.sqrt(ratio)
    by_columns = root.flags.f_contiguous
    normal = blas.dsyrk(1.0, root if by_columns else root.T, trans=not by_columns, lower=True)
    del root
    diagonal = normal.diagonal().copy()
    normal += diagonal.mean() / len(p)  # changes nothing, as dp adds up to 0, but keeps it definite
    normal.flat[:: len(p) + 1] += r / p + 1e-14 * diagonal
    factor, failed = lapack.dpotrf(normal, lower=True, clean=False, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError

    def solve(right: Vector) -> Any:
        return blas.dtrsv(factor, blas.dtrsv(factor, right, lower=True), lower=True, trans=True)

    level = solve(np.ones(len(p)))

    def newton(of_rows: Vector, of_columns: Vector) -> tuple[Any, ...]:
        push = of_columns / s
        dp = solve(of_rows / p + B @ push - mean * push.sum())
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

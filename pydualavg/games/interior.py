"""A small dense game, solved by Mehrotra's predictor-corrector method."""

from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np

from pydualavg._inputs import Pair, Vector
from pydualavg._memory import load

MOST_STEPS, PATIENCE, TIDY_STEPS, TO_BOUNDARY = 50, 4, 2, 0.98
MIX, ROOM, LEAST_ROOM = 0.1, 0.2, 1e-6  # how far the start is moved inside
SIDE_FOR_A_CORRECTOR, MOST_CORRECTORS, FURTHER = 250, 4, 0.2  # they pay where the factors are dear
UNUSED = 1, 1e-3, 1e-6  # a weight below such a share of its slack is taken for 0: the first that will do


class _Move(NamedTuple):
    dp: Vector
    dr: Vector
    dq: Vector
    ds: Vector
    rows: float  # the share of dp and ds that stays inside
    columns: float


def interior_work(rows: int, columns: int) -> float:
    """About what a solve costs, in the engine's unit of work."""
    side = min(rows, columns)
    return 0.9 * side**2 * (max(rows, columns) + side / 3) + 350 * rows * columns + 1e7


def solve_small(B: Vector, start: Pair, gap: float, *, tidy: bool) -> Generator[None, None, Pair]:
    """Strategies of the rows, which maximise, and of the columns: within `gap`, or the best found.

    It overwrites `B`, and yields after each linear solve. The weights in `start` need not add up to 1.
    With `tidy` it goes on a little past `gap`, for strategies that have no stray tiny weights.
    """
    if B.shape[0] > B.shape[1]:
        q, p = yield from solve_small(np.negative(B, out=B).T, start[::-1], gap, tidy=tidy)
        return p, q
    spread = float(np.ptp(B)) or 1.0
    B -= B.mean()
    B /= spread
    p, q = ((1 - MIX) * z + (1 - (1 - MIX) * z.sum()) / len(z) for z in start)
    gains, losses = B @ q, p @ B
    room = ROOM * (gains.max() - losses.min()) + LEAST_ROOM
    r, s = gains.max() + room - gains, losses - losses.min() + room  # the slacks of p and of q
    best, least, products = (p, q), np.inf, [np.inf] * PATIENCE
    for _ in range(MOST_STEPS):
        products.append(p @ r + q @ s)
        ends = products[-1] < 1e-16 or products[-1] > 0.9 * products[-1 - PATIENCE]
        enough = ends or products[-1 - TIDY_STEPS * tidy] * spread <= gap
        for unused in UNUSED if enough else UNUSED[:1]:
            point = _cleaned(p, unused * r), _cleaned(q, unused * s)
            if (found := (B @ point[1]).max() - (point[0] @ B).min()) < least:
                best, least = point, found
            if least * spread <= gap:
                return best
        if ends:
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
    blas, lapack = load("scipy.linalg.blas"), load("scipy.linalg.lapack")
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

    def newton(of_rows: Vector, of_columns: Vector) -> _Move:
        push = of_columns / s
        dp = solve(of_rows / p + B @ push - mean * push.sum())
        dw = dp.sum() / level.sum()
        dp -= dw * level
        ds = dp @ B
        ds -= (ratio @ ds - push.sum()) / ratio.sum()
        dq = push - ratio * ds
        dr = dw - B @ dq
        return _Move(dp, dr, dq, ds, min(_reach(p, dp), _reach(s, ds)), min(_reach(q, dq), _reach(r, dr)))

    def after(move: _Move, further: float = 0.0) -> tuple[Vector, Vector, Vector, Vector]:
        rows, columns = min(move.rows + further, 1), min(move.columns + further, 1)
        return p + rows * move.dp, r + columns * move.dr, q + columns * move.dq, s + rows * move.ds

    move = newton(-p * r, -q * s)
    trial = after(move)
    now, then = p @ r + q @ s, trial[0] @ trial[1] + trial[2] @ trial[3]
    mu = float((then / now) ** 3 * now) / (len(p) + len(q))
    aims: Pair = mu - p * r - move.dp * move.dr, mu - q * s - move.dq * move.ds
    move = newton(*aims)
    for _ in range(min(len(p) // SIDE_FOR_A_CORRECTOR, MOST_CORRECTORS)):
        trial = after(move, FURTHER)
        aims = aims[0] + _centring(trial[0] * trial[1], mu), aims[1] + _centring(trial[2] * trial[3], mu)
        corrected = newton(*aims)
        if corrected.rows + corrected.columns < 1.01 * (move.rows + move.columns):
            break
        move = corrected
    return after(move)


def _centring(products: Vector, mu: float) -> Vector:
    """Gondzio's correction: it brings the outliers among the products back toward μ."""
    change: Vector = products.clip(0.1 * mu, 10 * mu) - products
    return change.clip(min=-10 * mu)


def _reach(point: Vector, direction: Vector) -> float:
    return TO_BOUNDARY / max(float(-(direction / point).min()), TO_BOUNDARY)


def _cleaned(weights: Vector, least: Vector) -> Vector:
    used = np.where((weights > least) | (weights == weights.max()), weights, 0)
    return used / float(used.sum())

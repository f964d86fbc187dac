"""LPs whose one solution is known by construction."""

import numpy as np

from pydualavg import LinearProgram

TEXTBOOK = LinearProgram([5, 4], [[2, 1], [1, 3]], -np.inf, [8, 9], maximize=True)
TEXTBOOK_ANSWER = ([3, 2], [2.2, 0.6])


def planted(seed, rows=6, columns=8):
    """An LP with every kind of row and bound, and its unique x and y. Odd seeds maximise."""
    rng = np.random.default_rng(seed)
    tight = rng.integers(2, min(rows, columns))
    A = rng.normal(size=(rows, columns)).round(2)
    A[:tight, :tight] += 3 * np.eye(
        tight
    )  # the basis: these rows are tight, and these columns off their bounds
    x = rng.normal(size=columns)
    y = _multipliers(rng, np.arange(rows) < tight)
    reduced_costs = _multipliers(rng, np.arange(columns) >= tight)
    sides = (*_bounds(rng, A @ x, y), *_bounds(rng, x, reduced_costs))
    sign = -1 if seed % 2 else 1
    lp = LinearProgram(sign * (A.T @ y + reduced_costs), A, *sides, offset=rng.normal(), maximize=sign < 0)
    return lp, x, sign * y


def _multipliers(rng, active):
    return active * rng.choice([-1, 1], active.size) * rng.uniform(0.5, 2, active.size)


def _bounds(rng, values, multipliers):
    """Tight on the side that the multiplier presses; the other side is near, absent or, if pressed, equal."""
    below, above = rng.choice([1.0, 2.5, np.inf], size=(2, values.size))
    equal = (multipliers != 0) & (rng.random(values.size) < 0.25)
    return values - np.where(equal | (multipliers > 0), 0, below), values + np.where(
        equal | (multipliers < 0), 0, above
    )

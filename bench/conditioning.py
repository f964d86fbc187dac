"""Seeded LPs that are small and ill-conditioned. `ill_conditioned(seed)` takes the kinds in turn.

Each is feasible and bounded by construction, in exact arithmetic.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from pydualavg import LinearProgram

inf = np.inf


def parallel_rows(rng: Generator) -> LinearProgram:
    """Whole numbers, with copies of some rows that differ in one entry by 2**-20 to 2**-7 of it.

    An optimal pair is planted, and all sums are exact.
    """
    m, n = rng.integers(2, 12), rng.integers(3, 16)
    A = rng.integers(-5, 6, (m, n)) * (rng.random((m, n)) < 0.7) * 1.0
    copies = A[rng.integers(0, m, rng.integers(1, m + 1))]
    for row in copies:
        row[np.argmax(np.abs(row) * rng.random(n))] *= 1 + 2.0 ** -rng.integers(7, 21)
    A = np.vstack([A, copies])
    x = rng.integers(0, 10, n) * (rng.random(n) < 0.7)
    side = rng.integers(-1, 2, len(A))  # upper, both or lower
    room = rng.integers(1, 6, len(A)) * (rng.random(len(A)) < 0.3) * (side != 0)
    y = np.where(side == 0, rng.choice([-1, 1], len(A)), side) * rng.integers(0, 5, len(A)) * (room == 0)
    c = y @ A + rng.integers(0, 5, n) * (x == 0)
    low, high = np.where(side >= 0, A @ x - room, -inf), np.where(side <= 0, A @ x + room, inf)
    return LinearProgram(c, A, low, high, lower=np.where((x > 0) & (rng.random(n) < 0.3), -inf, 0))


def raw_dates(rng: Generator) -> LinearProgram:
    """A quantile or a Chebyshev fit of a polynomial in years, spreadsheet days or Unix times."""
    first, step, degree = [(1950, 1, 2), (1990, 1, 2), (1900, 2, 3), (45300, 1, 1), (1.7e9, 3600, 1)][
        rng.integers(5)
    ]
    count = rng.integers(8, 60)
    time = first + step * np.arange(count, dtype=float)
    X = np.c_[time[:, None] ** np.arange(degree + 1), rng.lognormal(5, 1, (count, rng.integers(3)))]
    trend = np.polyval(rng.normal(size=degree + 1), np.linspace(-1, 1, count))
    readings = 10 ** rng.uniform(0, 4) * (3 + trend + 0.2 * rng.standard_t(3, count))
    free = np.full(X.shape[1], -inf)
    if rng.random() < 0.5:
        A = np.c_[np.vstack([X, -X]), -np.ones(2 * count)]
        return LinearProgram(
            np.eye(A.shape[1])[-1], A, -inf, np.r_[readings, -readings], lower=np.r_[free, 0]
        )
    quantile = rng.choice([0.1, 0.5, 0.9])
    c = np.repeat([0, quantile, 1 - quantile], [len(free), count, count])
    A = np.c_[X, np.eye(count), -np.eye(count)]
    return LinearProgram(c, A, readings, readings, lower=np.r_[free, np.zeros(2 * count)])


def growth(rng: Generator) -> LinearProgram:
    """Sectors whose stocks grow by 5 to 80 % in each of 40 periods, less what is consumed."""
    periods, sectors = 40, rng.integers(1, 4)
    mixing = 0.8 * np.eye(sectors) + 0.2 * rng.dirichlet(np.ones(sectors), sectors)
    yields = rng.uniform(1.05, 1.8) * mixing * rng.uniform(0.95, 1.05, sectors)
    size = periods * sectors
    stocks = sp.eye_array(size) - sp.kron(sp.eye_array(periods, k=-1), yields)
    endowment = np.r_[rng.uniform(1, 100, sectors), np.zeros(size - sectors)]
    worth = np.kron(rng.uniform(0.6, 1) ** np.arange(periods), rng.uniform(0.5, 2, sectors))
    c = np.r_[np.zeros(size - sectors), worth[-sectors:], worth]
    appetite = inf if rng.random() < 0.5 else 10 ** rng.uniform(0, 4)
    upper = np.repeat([inf, appetite], size)
    low = endowment if rng.random() < 0.5 else -inf
    return LinearProgram(
        c, sp.hstack([stocks, sp.eye_array(size)]), low, endowment, upper=upper, maximize=True
    )


def flux(rng: Generator) -> LinearProgram:
    """A cell's growth, which needs traces down to 1e-6. Reactions conserve mass; inlets may be shut."""
    compounds, nutrients = rng.integers(10, 80), 3
    mass = np.ones(compounds)
    reactions = [np.eye(compounds)[k] for k in range(nutrients)]
    for made in range(nutrients, compounds):
        reaction = np.eye(compounds)[made]
        np.subtract.at(reaction, [rng.integers(made), rng.integers(min(made, 6))], 1)
        mass[made] = -reaction[:made] @ mass[:made]
        reactions.append(reaction)
    for _ in range(compounds // 2):  # exchanges of one compound for another, and for the first nutrient
        used, made = rng.choice(np.arange(1, compounds), 2, replace=False)
        reaction = np.zeros(compounds)
        reaction[[0, used, made]] = mass[used] - mass[made], -1, 1
        reactions.append(reaction)
    reactions += [-np.eye(compounds)[k] for k in rng.choice(compounds, compounds // 10)]
    needs = np.zeros(compounds)
    needs[rng.choice(compounds, 2 + compounds // 8)] = -(10 ** rng.uniform(-6, 0, 2 + compounds // 8))
    A = np.array([*reactions, needs]).T
    lower, upper = -1000.0 * (rng.random(A.shape[1]) < 0.3), np.full(A.shape[1], 1000.0)
    lower[:nutrients], lower[-1] = 0, 0
    upper[:nutrients] = rng.choice([0, 0.01, 10], nutrients, p=[0.2, 0.2, 0.6])
    return LinearProgram(np.eye(A.shape[1])[-1], A, 0, 0, lower=lower, upper=upper, maximize=True)


def discounted(rng: Generator) -> LinearProgram:
    """A decision process with a discount of 0.99 to 0.999999: its values, or its dual, the visits."""
    states, actions, discount = rng.integers(3, 40), rng.integers(2, 5), 1 - 10 ** rng.uniform(-6, -2)
    moves = rng.random((actions * states, states))
    if rng.random() < 0.6:
        moves *= moves >= np.sort(moves)[:, [-2]]
    A = np.tile(np.eye(states), (actions, 1)) - discount * moves / moves.sum(axis=1, keepdims=True)
    rewards, first = rng.uniform(-2, 10, len(A)), np.full(states, 1 / states)
    if rng.random() < 0.5:
        return LinearProgram(first, A, rewards, inf, lower=-inf)
    return LinearProgram(rewards, A.T, first, first, maximize=True)


def forbidden_pairs(rng: Generator) -> LinearProgram:
    """Transport in which up to half of the pairs cost 1e9 to 1e18. Some plan needs none of them."""
    plants, markets = rng.integers(3, 16, 2)
    plan = rng.integers(1, 50, (plants, markets)) * (rng.random((plants, markets)) < 0.3)
    forbidden = (plan == 0) & (rng.random(plan.shape) < rng.uniform(0.1, 0.7))
    c = np.where(forbidden, rng.choice([1e9, 1e12, 1e15, 1e18]), rng.uniform(1, 100, plan.shape))
    A = np.vstack([np.kron(np.eye(plants), np.ones(markets)), np.tile(np.eye(markets), plants)])
    totals = A @ plan.ravel()
    spare = (np.arange(len(A)) < plants) & (rng.random() < 0.5)
    return LinearProgram(c.ravel(), A, np.where(spare, -inf, totals), totals + 5 * spare)


KINDS: tuple[Callable[[Generator], LinearProgram], ...] = (
    parallel_rows,
    raw_dates,
    growth,
    flux,
    discounted,
    forbidden_pairs,
)


def ill_conditioned(seed: int) -> LinearProgram:
    return KINDS[seed % len(KINDS)](np.random.default_rng(seed))

"""Made-up zero-sum games. Each takes a side n and a generator, and has about n² entries."""

import itertools
import math

import numpy as np
import scipy.sparse as sp


def uniform(n, rng):
    return rng.uniform(size=(n, n))


def normal(n, rng):
    return rng.normal(size=(n, n))


def skew(n, rng):
    A = rng.normal(size=(n, n))
    return A - A.T


def wide(n, rng):
    return rng.normal(size=(n // 4, 4 * n))


def sparse(n, rng):
    side = n * n // 50
    places = rng.integers(side, size=(2, n * n))
    return sp.csr_array((rng.normal(size=n * n), tuple(places)), shape=(side, side))


def low_rank(n, rng):
    return rng.normal(size=(n, 5)) @ rng.normal(size=(5, n)) + 0.1 * rng.normal(size=(n, n))


def blotto(n, rng):
    """Four fields of unequal worth, and one soldier more for the rows."""
    soldiers = next(k for k in itertools.count(1) if math.comb(k + 3, 3) >= n)
    ours, theirs = (
        np.array(
            [(*plan, k - sum(plan)) for plan in itertools.product(range(k + 1), repeat=3) if sum(plan) <= k]
        )
        for k in (soldiers, soldiers - 1)
    )
    return sum(worth * np.sign(ours[:, [f]] - theirs[:, f]) for f, worth in enumerate(rng.uniform(1, 2, 4)))


def _distances(n, rng):
    s, t = np.sort(rng.uniform(size=(2, n)))
    return np.abs(s[:, None] - t)


def gaussian_kernel(n, rng):
    return np.exp(-(_distances(n, rng) ** 2) / 0.01)


def cauchy_kernel(n, rng):
    return 1 / (1 + (_distances(n, rng) / 0.05) ** 2)


def search_in_plane(n, rng):
    s, t = rng.uniform(size=(2, n, 2))
    return np.exp(-((s[:, None] - t) ** 2).sum(axis=2) / 0.05)


def heavy_tails(n, rng):
    return rng.standard_t(2, size=(n, n))


def exponential_kernel(n, rng):
    return np.exp(-_distances(n, rng) / 0.1)


def win_or_lose(n, rng):
    return (rng.random((n, n)) < 0.1).astype(float)


def uneven(n, rng):
    """Each strategy has its own stakes."""
    return rng.lognormal(size=(n, 1)) * rng.normal(size=(n, n)) * rng.lognormal(size=n)


def decaying_spectrum(n, rng):
    left, right = rng.normal(size=(2, n, n))
    return left / np.arange(1, n + 1) @ right


def patrol(n, rng):
    """A guard covers the targets near one post, and an attack elsewhere costs the target's worth."""
    posts, targets = rng.uniform(size=(2, n, 2))
    return np.where(((posts[:, None] - targets) ** 2).sum(axis=2) < 0.01, 0, -rng.uniform(1, 10, n))


KINDS = {
    kind.__name__: kind
    for kind in (
        *(uniform, normal, skew, wide, sparse, low_rank, blotto),
        *(gaussian_kernel, cauchy_kernel, search_in_plane, heavy_tails),
        *(exponential_kernel, win_or_lose, uneven, decaying_spectrum, patrol),
    )
}

"""Seeded LPs with a known optimum, and with the structures that presolve looks for."""

import numpy as np
import scipy.sparse as sp

from pydualavg.saddle.problem import LPView

INF = np.inf


def program(c, A, row_lower, row_upper, lower=0.0, upper=INF, offset=0.0):
    A = sp.csr_array(A, dtype=float)
    A.eliminate_zeros()
    m, n = A.shape
    sized = zip((c, row_lower, row_upper, lower, upper), (n, m, m, n, n), strict=True)
    c, *bounds = (np.broadcast_to(np.asarray(values, float), size).copy() for values, size in sized)
    for array in (c, *bounds, A.data, A.indices, A.indptr):
        array.flags.writeable = False
    return LPView(c, A, *bounds, offset)


def entries(rng, shape):
    return rng.choice([-3, -2, -1, -1, -0.5, 0.3, 1, 1, 2, 2.7], shape)


def sparse_line(rng, size, count):
    line = np.zeros(size)
    line[rng.choice(size, count, replace=False)] = entries(rng, count)
    return line


def around(rng, value):
    """Bounds of every kind round `value`, and multipliers that fit them, often degenerate."""
    lower = value - rng.choice([0, 0, 1, 2.5, INF, INF], len(value))
    upper = value + rng.choice([0, 0, 1, 2.5, INF, INF], len(value))
    multiplier = rng.choice([-2, -1, -0.7, 0, 0.7, 1, 2], len(value))
    return lower, upper, multiplier * np.where(multiplier > 0, lower == value, upper == value)


def plant(rng, A):
    """An LP on this matrix, and an optimal x and y."""
    x = rng.choice([-1, 0, 0, 0.1, 1, 2], A.shape[1])
    lower, upper, z = around(rng, x)
    row_lower, row_upper, y = around(rng, A @ x)
    return program(A.T @ y + z, A, row_lower, row_upper, lower, upper, 1.5), x, y


def mixed(seed):
    """A sparse LP with short and parallel lines, on which the reductions feed each other."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(3, 16, 2)
    A = entries(rng, (m, n)) * (rng.random((m, n)) < rng.uniform(0.1, 0.6))
    for _ in range(rng.integers(12)):
        twin = entries(rng, ()) * A[rng.integers(len(A))]
        A = np.vstack([A, twin if rng.random() < 0.4 else sparse_line(rng, A.shape[1], rng.integers(1, 4))])
        A = A.T if rng.random() < 0.7 else A
    return plant(rng, A)


def rescaled(lp, x, y, seed, digits):
    rng = np.random.default_rng(seed)
    rows, columns = (10 ** rng.uniform(-digits, digits, size) for size in lp.A.shape)
    A = rows[:, None] * lp.A.toarray() * columns
    bounds = lp.row_lower * rows, lp.row_upper * rows, lp.lower / columns, lp.upper / columns
    return program(lp.c * columns, A, *bounds, lp.offset), x / columns, y / rows


def spoiled(seed):
    """A mixed LP with a few sides or costs moved, which often leaves it infeasible or unbounded."""
    lp, x, y = mixed(seed)
    rng = np.random.default_rng([seed, 1])
    shift, cost = (3 * sparse_line(rng, len(v), 2) for v in (y, x))
    if seed % 2:
        return lp._replace(c=lp.c + cost)
    return lp._replace(row_lower=lp.row_lower + shift, row_upper=lp.row_upper + shift)

"""The problem that two of the examples share: a Chebyshev fit over the unit ball."""

import numpy as np

import pydualavg as pda

rng = np.random.default_rng(0)
A = rng.normal(size=(200, 50)) * rng.uniform(0.1, 1, size=(200, 1))
b = A @ rng.normal(size=50) / 10 + rng.normal(size=200) / 10

ORACLE, BALL = pda.MaxAffine(np.vstack([A, -A]), np.r_[-b, b]), pda.Ball(50, radius=1)
L, D = np.linalg.norm(A, axis=1).max(), BALL.max_d


def history(method, steps):
    return pda.minimize(ORACLE, BALL, L=L, method=method, tol=0, max_iter=steps).history

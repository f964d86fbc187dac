"""Fits a line to data with outliers by least absolute deviations, in CVXPY, with pydualavg and with HiGHS."""

import cvxpy as cp
import numpy as np

from pydualavg.interfaces.cvxpy import DualAvg

rng = np.random.default_rng(0)
features, truth = rng.normal(size=(400, 10)), rng.normal(size=10)
targets = features @ truth + 0.1 * rng.normal(size=400)
targets[:40] += 50  # a tenth of the readings are junk

weights = cp.Variable(10)
problem = cp.Problem(cp.Minimize(cp.norm1(features @ weights - targets)))

fits = {}
for name, solver, options in [("pydualavg", DualAvg(), {"tol": 1e-8}), ("HiGHS", cp.HIGHS, {})]:
    problem.solve(solver=solver, **options)
    fits[name] = weights.value
    miss = abs(weights.value - truth).max()
    print(f"{name:10} {problem.status}, loss {problem.value:.4f}, off the truth by {miss:.3f}")

np.testing.assert_allclose(fits["pydualavg"], fits["HiGHS"], atol=1e-4)

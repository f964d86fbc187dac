"""The master problem, which chooses the weights of the cuts, and with them the next point."""

from typing import NamedTuple

import numpy as np

from pydualavg._inputs import Vector
from pydualavg._memory import load
from pydualavg.blackbox.bundle._simplex_qp import RootedSimplexQP, SimplexQP
from pydualavg.blackbox.bundle.cuts import Cuts
from pydualavg.blackbox.bundle.options import MASTER
from pydualavg.blackbox.bundle.tangents import tangent
from pydualavg.constrained.outer_approximation import outer_approximation, tighten
from pydualavg.domains import Box, Domain


class TrialPoint(NamedTuple):
    """A candidate for the next call."""

    x: Vector
    decreases: Vector  # how far each cut lies below f(c), at x
    decrease: float  # their weighted mean, which is the decrease of f that the model predicts
    solved: bool


class MasterProblem:
    """Minimises the largest cut plus ‖x − c‖²/2t over the domain, by Newton's method on the dual.

    The Hessian is a Gram matrix, which is cheap to keep. Once that proves too coarse, its root takes over.
    """

    def __init__(self, cuts: Cuts, domain: Domain, threads: int) -> None:
        self._cuts, self._domain = cuts, outer_approximation(domain)
        self._project = self._domain._compile(threads).nearest
        self._qp, self._rooted = SimplexQP(cuts.capacity), False
        self._gram = np.zeros((cuts.capacity, cuts.capacity))
        self._free = np.ones(domain.dim, bool)  # on a box, the coordinates that `_gram` sums over
        self.units: Vector | float = 1.0  # in which the entries of x − c are measured

    def rescale(self, units: Vector) -> None:
        """Only on a box, whose projection is the same in any units."""
        self.units = units
        self._qp, self._rooted = RootedSimplexQP(self._cuts.capacity), True

    def notice(self, rows: list[int]) -> None:
        """These cuts are new."""
        G = self._cuts.G
        for row in rows:
            self._qp.forget(row)
            if isinstance(self._domain, Box) and not self._rooted:
                self._gram[row, : len(G)] = self._gram[: len(G), row] = G @ (G[row] * self._free)

    def solve(self, center: Vector, t: float) -> TrialPoint:
        for _ in range(MASTER.tightenings):
            trial = self._solve_once(center, t)
            if not tighten(self._domain, trial.x):
                return trial
        return trial._replace(solved=False)

    def _solve_once(self, center: Vector, t: float) -> TrialPoint:
        trial = self._newton(center, t)
        if trial.solved or self._rooted:
            return trial
        self._qp, self._rooted = RootedSimplexQP(self._cuts.capacity), True
        return self._newton(center, t)

    def _newton(self, center: Vector, t: float) -> TrialPoint:
        G, weights = self._cuts.G, self._cuts.weights
        lowering = self._cuts.excess_rounding()
        errors = self._cuts.errors + lowering
        z, rounds = center - t * self.units**2 * (weights @ G), 0
        while True:
            x = self._project(z)
            decreases = errors - G @ (x - center)
            decrease = float(weights @ decreases)
            solved = bool(decreases.min() >= decrease - (1 - MASTER.share) * abs(decrease))
            d = None if solved or rounds == MASTER.rounds else self._direction(z, x, decreases / t)
            if d is None or not np.isfinite(d).all():
                return TrialPoint(x=x, decreases=decreases - lowering, decrease=decrease, solved=solved)
            change = d @ G
            length = self._length(z, x, t, change, float(d @ (decreases - decrease)))
            # Recomputing z from the weights would lose its digits when t is large.
            z = z - length * t * self.units**2 * change
            rounds = rounds + 1 if length else MASTER.rounds
            np.maximum(weights + length * d, 0, out=weights)
            weights /= weights.sum()

    def _direction(self, z: Vector, x: Vector, slopes: Vector) -> Vector:
        cuts, qp = self._cuts, self._qp
        same_face = isinstance(self._domain, Box) and self._keep_face(self._domain, x)
        G, lengths = cuts.G, cuts.lengths
        if np.ndim(self.units):
            G = G * self.units
            lengths = np.linalg.norm(G, axis=1)
        if self._rooted:
            matrix = np.ascontiguousarray(tangent(self._domain, z, x, G))
        elif isinstance(self._domain, Box):
            matrix = self._gram
        else:
            T = tangent(self._domain, z, x, cuts.G)
            matrix = T @ T.T
        kappa = float(cuts.weights @ lengths or lengths.max()) ** 2 / len(slopes)
        # The factor is kept while the face stays, and κ within a factor of 16.
        if not (same_face and kappa / 16 < qp.kappa < 16 * kappa):
            qp.reset(kappa)
        ridge = (MASTER.rooted_ridge if self._rooted else MASTER.ridge) * (lengths**2 + qp.kappa)
        return qp.solve(matrix, ridge, slopes, cuts.weights)

    def _keep_face(self, box: Box, x: Vector) -> bool:
        """Bring the Gram matrix to the coordinates that are free at x. True if they were the same."""
        free = (box.lower < x) & (x < box.upper)
        changed = np.flatnonzero(free != self._free)
        if changed.size and not self._rooted:
            G = self._cuts.G
            columns = G.take(changed, axis=1)
            self._gram[: len(G), : len(G)] += np.dot(columns * np.where(free[changed], 1.0, -1.0), columns.T)
        self._free = free
        return not changed.size

    def _length(self, z: Vector, x: Vector, t: float, change: Vector, first_slope: float) -> float:
        """The best step, up to 1, along a change of the weights that adds `change` to s."""

        def slope(length: float) -> float:
            return first_slope - float(change @ (self._project(z - length * t * self.units**2 * change) - x))

        if not first_slope < 0:
            return 0.0
        ends = {0.0: first_slope, 1.0: slope(1)}  # an inner solve may not repeat itself to the bit
        if not ends[1] > -1e-3 * first_slope:
            return 1.0
        brentq = load("scipy.optimize").brentq
        return float(brentq(lambda at: ends.get(at) or slope(at), 0, 1, xtol=1e-14, rtol=1e-6, disp=False))

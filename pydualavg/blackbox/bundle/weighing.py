"""Chooses the weights of the cuts, and with them the next point."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pydualavg._inputs import Vector
from pydualavg._memory import load
from pydualavg.blackbox.bundle._simplex_qp import RootedSimplexQP, SimplexQP
from pydualavg.blackbox.bundle.cuts import Cuts
from pydualavg.blackbox.bundle.tangents import tangent
from pydualavg.constrained.outer_approximation import outer_approximation, tighten
from pydualavg.domains import Box, Domain

ROUNDS = 20
TIGHTENINGS = 500
SHARE = 0.99  # of the predicted fall that every cut must allow
RIDGE, ROOTED_RIDGE = 1e-13, 1e-24


class Trial(NamedTuple):
    """A candidate for the next call."""

    x: Vector
    falls: Vector  # how far each cut lies below f(c), at x
    fall: float  # their weighted mean, which is the fall of f that the model predicts
    solved: bool


class Weigher:
    """Minimises the largest cut plus ‖x − c‖²/2t over the domain, by Newton's method on the dual.

    The Hessian is a Gram matrix, which is cheap to keep. Once that proves too coarse, its root takes over.
    """

    def __init__(self, cuts: Cuts, domain: Domain, threads: int) -> None:
        self._cuts, self._domain = cuts, outer_approximation(domain)
        self._project = self._domain._compile(threads).nearest
        self._qp, self._rooted = SimplexQP(cuts.capacity), False
        self._gram = np.zeros((cuts.capacity, cuts.capacity))
        self._free = np.ones(domain.dim, bool)  # on a box, the coordinates that `_gram` sums over

    def notice(self, rows: list[int]) -> None:
        """These cuts are new."""
        G = self._cuts.G
        for row in rows:
            self._qp.forget(row)
            if isinstance(self._domain, Box) and not self._rooted:
                self._gram[row, : len(G)] = self._gram[: len(G), row] = G @ (G[row] * self._free)

    def weigh(self, center: Vector, t: float) -> Trial:
        for _ in range(TIGHTENINGS):
            trial = self._solve(center, t)
            if not tighten(self._domain, trial.x):
                return trial
        return trial._replace(solved=False)

    def _solve(self, center: Vector, t: float) -> Trial:
        trial = self._newton(center, t)
        if trial.solved or self._rooted:
            return trial
        self._qp, self._rooted = RootedSimplexQP(self._cuts.capacity), True
        return self._newton(center, t)

    def _newton(self, center: Vector, t: float) -> Trial:
        G, weights, lowering = self._cuts.G, self._cuts.weights, self._cuts.excess_rounding()
        errors = self._cuts.errors + lowering
        z, rounds = center - t * (weights @ G), 0
        while True:
            x = self._project(z)
            falls = errors - G @ (x - center)
            fall = float(weights @ falls)
            solved = bool(falls.min() >= fall - (1 - SHARE) * abs(fall))
            if solved or rounds == ROUNDS:
                return Trial(x, falls - lowering, fall, solved)
            d = self._direction(z, x, falls / t)
            if not np.isfinite(d).all():
                return Trial(x, falls - lowering, fall, False)
            turn = d @ G
            length = self._length(z, x, t, turn, float(d @ (falls - fall)))
            # Recomputing z from the weights would lose its digits when t is large.
            z, rounds = z - length * t * turn, rounds + 1 if length else ROUNDS
            np.maximum(weights + length * d, 0, out=weights)
            weights /= weights.sum()

    def _direction(self, z: Vector, x: Vector, slopes: Vector) -> Vector:
        cuts, qp = self._cuts, self._qp
        box = self._domain
        same_face = isinstance(box, Box) and self._keep_face((box.lower < x) & (x < box.upper))
        if self._rooted:
            matrix = np.ascontiguousarray(tangent(self._domain, z, x, cuts.G))
        elif isinstance(self._domain, Box):
            matrix = self._gram
        else:
            T = tangent(self._domain, z, x, cuts.G)
            matrix = T @ T.T
        kappa = float(cuts.weights @ cuts.lengths or cuts.lengths.max()) ** 2 / len(slopes)
        if not (same_face and kappa / 16 < qp.kappa < 16 * kappa):
            qp.reset(kappa)
        ridge = (ROOTED_RIDGE if self._rooted else RIDGE) * (cuts.lengths**2 + qp.kappa)
        return qp.solve(matrix, ridge, slopes, cuts.weights)

    def _keep_face(self, free: NDArray[np.bool_]) -> bool:
        """Bring the Gram matrix to these free coordinates. True if they were the same."""
        changed = np.flatnonzero(free != self._free)
        if changed.size and not self._rooted:
            G = self._cuts.G
            columns = G.take(changed, axis=1)
            self._gram[: len(G), : len(G)] += np.dot(columns * np.where(free[changed], 1.0, -1.0), columns.T)
        self._free = free
        return not changed.size

    def _length(self, z: Vector, x: Vector, t: float, turn: Vector, first_slope: float) -> float:
        """The best step, up to 1, along a change of the weights that adds `turn` to s."""

        def slope(length: float) -> float:
            return first_slope - float(turn @ (self._project(z - length * t * turn) - x))

        if not first_slope < 0:
            return 0.0
        ends = {0.0: first_slope, 1.0: slope(1)}  # an inner solve may not repeat itself to the bit
        if not ends[1] > -1e-3 * first_slope:
            return 1.0
        brentq = load("scipy.optimize").brentq
        return float(brentq(lambda at: ends.get(at) or slope(at), 0, 1, xtol=1e-14, rtol=1e-6, disp=False))

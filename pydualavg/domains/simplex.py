"""The standard simplex, in either geometry."""

import math
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from pydualavg._core import Prox
from pydualavg._inputs import Vector, as_positive
from pydualavg.domains._prox import EntropyProx, SimplexProx
from pydualavg.domains.base import CompiledDomain, as_dimension, read_only

UNIFORM_SHARE = 0.01  # of a warm start: under the entropy, a zero would stay zero


class Simplex(CompiledDomain):
    """x ≥ 0 with entries that add up to 1.

    Parameters
    ----------
    n : int
    prox : {"entropy", "euclidean"}
        With the entropy, d(x) = Σ x ln(x/x0), the norm is the 1-norm, L bounds the largest entry of g,
        and the prox map is the softmax (7.6). Otherwise d(x) = ‖x − x0‖²/2.
    x0 : array_like, optional
        The prox-centre, uniform by default. For the entropy it must be positive, and is scaled to sum 1.

    Examples
    --------
    >>> Simplex(2).prox([0, np.log(3)], beta=1).round(2)
    array([0.25, 0.75])
    """

    def __init__(
        self, n: int, prox: Literal["entropy", "euclidean"] = "entropy", *, x0: ArrayLike | None = None
    ) -> None:
        if prox not in ("entropy", "euclidean"):
            raise ValueError(f"prox must be 'entropy' or 'euclidean', not {prox!r}")
        self.dim, self._entropy, self._uniform = as_dimension(n), prox == "entropy", True
        self._start_at(x0, np.full(self.dim, 1 / self.dim))

    def prox(self, s: ArrayLike, beta: float) -> Vector:
        # A NaN or +inf in s spoils the whole softmax, so the check can wait, which saves a pass.
        if self._entropy and self._fits(s):
            x = self._fresh_prox().maximizer(np.asarray(s), as_positive("beta", beta))
            if math.isfinite(x[0]):
                return x
        return super().prox(s, beta)

    def d(self, x: ArrayLike) -> float:
        if not self._entropy:
            return super().d(x)
        x = self._vector("x", x)
        used = x > 0
        return max(0.0, float(x[used] @ np.log(x[used] / self.x0[used])))

    def norm(self, x: ArrayLike) -> float:
        return float(np.abs(self._vector("x", x)).sum()) if self._entropy else super().norm(x)

    def argmax(self, s: ArrayLike) -> Vector:
        s = self._vector("s", s)
        # Among ties, take the point of least d, so that `support` sees when D does not bind.
        best, face = s == s.max(), np.zeros(self.dim)
        weights = self.x0[best]
        face[best] = (
            weights / weights.sum() if self._entropy else weights + (1 - weights.sum()) / weights.size
        )
        return face

    def _terms(self, G: Vector, x: Vector) -> Vector:
        """A constant added to all of g changes nothing here, so they are measured from its mean under x.

        At a vertex they vanish, so they count as at least the step from the least entry of g to the next.
        """
        excess = G - G.min(axis=1, keepdims=True)
        step = np.where(excess > 0, excess, excess.max(axis=1, keepdims=True)).min(axis=1)
        return np.asarray(np.maximum(np.abs(excess - (excess @ x)[:, None]) @ x, step))

    def _centered(self, point: Vector) -> Self:
        if self._entropy:
            point = (1 - UNIFORM_SHARE) * self.project(point) + UNIFORM_SHARE / self.dim
        return super()._centered(point)

    def _set_center(self, point: Vector) -> None:
        if not self._entropy:
            return super()._set_center(point)
        if point.min() <= 0:
            raise ValueError(
                f"under the entropy x0 must be positive, but x0[{point.argmin()}] is {point.min()}"
            )
        self.x0, self._uniform = read_only(point / point.sum()), bool(point.min() == point.max())
        self.max_d = abs(math.log(self.x0.min()))

    def _largest_d(self) -> float:
        return float(self.x0 @ self.x0 + 1 - 2 * self.x0.min()) / 2

    def _compile(self, threads: int) -> Prox:
        return (
            EntropyProx(self.x0, threads, self._uniform) if self._entropy else SimplexProx(self.x0, threads)
        )

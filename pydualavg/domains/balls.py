"""Balls of the Euclidean norm and of the 1-norm."""

import numpy as np
from numpy.typing import ArrayLike

from pydualavg._core import Prox
from pydualavg._inputs import Vector, as_number, as_vector
from pydualavg._labels import row_labels
from pydualavg.domains._prox import BallProx, L1BallProx
from pydualavg.domains.base import CompiledDomain, as_dimension, read_only


class _Round(CompiledDomain):
    def __init__(
        self, n: int, radius: float, center: ArrayLike | None = None, *, x0: ArrayLike | None = None
    ) -> None:
        self.dim, self._labels = as_dimension(n), row_labels(center)
        self.radius = as_number("radius", radius)
        if self.radius < 0:
            raise ValueError(f"the ball is empty: its radius is {self.radius:g}")
        self.center = read_only(as_vector("center", 0 if center is None else center, self.dim))
        self._start_at(x0, self.center)

    def _terms(self, G: Vector, x: Vector) -> Vector:
        """A term varies by no more than its entry can."""
        return super()._terms(G, np.minimum(np.abs(x), 2 * self.radius))


class Ball(_Round):
    """‖x − center‖₂ ≤ radius in `n` dimensions, with d(x) = ‖x − x0‖²/2. By default `x0` is the centre.

    Examples
    --------
    >>> Ball(2, radius=1).project([3, 4])
    array([0.6, 0.8])
    """

    def argmax(self, s: ArrayLike) -> Vector:
        s = self._vector("s", s)
        return self.center + self.radius * (s / self.norm(s)) if s.any() else self.x0.copy()

    def _largest_d(self) -> float:
        return (self.radius + self.norm(self.x0 - self.center)) ** 2 / 2

    def _compile(self, threads: int) -> Prox:
        return BallProx(self.x0, threads, self.center, self.radius)


class L1Ball(_Round):
    """‖x − center‖₁ ≤ radius in `n` dimensions, with d(x) = ‖x − x0‖₂²/2. By default `x0` is the centre.

    Examples
    --------
    >>> L1Ball(3, radius=1).project([2, -1.5, 0.5])
    array([ 0.75, -0.25,  0.  ])
    """

    def argmax(self, s: ArrayLike) -> Vector:
        s = self._vector("s", s)
        vertex, i = self.center.copy(), np.abs(s).argmax()
        vertex[i] += self.radius * np.sign(s[i])
        return vertex

    def _largest_d(self) -> float:
        return self.d(self.argmax(self.center - self.x0)) or self.radius**2 / 2

    def _compile(self, threads: int) -> Prox:
        return L1BallProx(self.x0, threads, self.center, self.radius)

"""Domains given by bounds on each coordinate."""

import math

import numpy as np
from numpy.typing import ArrayLike

from pydualavg._core import Prox
from pydualavg._inputs import Vector, as_count, as_real_array, as_vector
from pydualavg._labels import same_labels
from pydualavg.domains._prox import BoxProx
from pydualavg.domains.base import CompiledDomain, Domain, as_dimension, read_only


class Box(CompiledDomain):
    """lower ≤ x ≤ upper, with d(x) = ‖x − x0‖²/2.

    Parameters
    ----------
    lower, upper : float or array_like
        Either may be infinite.
    n : int, optional
        The dimension, needed if no other argument is an array.
    x0 : array_like, optional
        The prox-centre is the point of the box nearest this one, which is 0 by default.

    Examples
    --------
    >>> Box(0, [1, 2]).prox([3, 3], beta=2)
    array([1. , 1.5])
    """

    def __init__(
        self, lower: ArrayLike, upper: ArrayLike, n: int | None = None, *, x0: ArrayLike | None = None
    ) -> None:
        if n is None:
            given = {"lower": lower, "upper": upper, "x0": 0 if x0 is None else x0}
            n = next((len(v) for item in given.items() if (v := as_real_array(*item)).ndim), None)
            if n is None:
                raise ValueError("lower and upper are both scalars, so the box needs its dimension n")
        self.dim, self._labels = as_dimension(n), same_labels(lower=lower, upper=upper)
        self.lower = read_only(as_vector("lower", lower, self.dim, finite=False))
        self.upper = read_only(as_vector("upper", upper, self.dim, finite=False))
        empty = (self.lower > self.upper) | (self.lower == math.inf) | (self.upper == -math.inf)
        if empty.any():
            i = int(empty.argmax())
            raise ValueError(
                f"the box is empty: lower[{i}] is {self.lower[i]} and upper[{i}] is {self.upper[i]}"
            )
        self._start_at(x0, np.zeros(self.dim))

    def argmax(self, s: ArrayLike) -> Vector:
        s = self._vector("s", s)
        return np.where(s > 0, self.upper, np.where(s < 0, self.lower, self.x0))

    def _terms(self, G: Vector, x: Vector) -> Vector:
        """A term varies by no more than its entry can."""
        with np.errstate(over="ignore"):
            return super()._terms(G, np.minimum(np.abs(x), self.upper - self.lower))

    def _largest_d(self) -> float:
        reach = np.maximum(self.upper - self.x0, self.x0 - self.lower)
        with np.errstate(over="ignore"):
            return float(reach @ reach) / 2

    def _compile(self, threads: int) -> Prox:
        return BoxProx(self.x0, threads, self.lower, self.upper)


class Orthant(Box):
    """x ≥ 0 in `n` dimensions: the home of Lagrange multipliers and prices."""

    def __init__(self, n: int, *, x0: ArrayLike | None = None) -> None:
        super().__init__(0, math.inf, as_dimension(n), x0=x0)


class Reals(Box):
    """The whole space of `n` dimensions."""

    def __init__(self, n: int, *, x0: ArrayLike | None = None) -> None:
        super().__init__(-math.inf, math.inf, as_dimension(n), x0=x0)

    def _restricted_support(self, s: Vector, D: float) -> float:
        return self._radius(D) * self.dual_norm(s)

    def _compile(self, threads: int) -> Prox:
        return Prox(self.x0, threads)


def as_domain(name: str, domain: Domain | ArrayLike) -> Domain:
    """An array stands for the whole space, centred there. A user's own domain is checked."""
    if isinstance(domain, CompiledDomain):
        return domain
    if not isinstance(domain, Domain):
        if np.ndim(domain) == 0:
            raise TypeError(f"{name} must be a Domain or a starting point, not {domain!r}")
        return Reals(as_vector(name, domain).size, x0=domain)
    for attribute in ("dim", "x0"):
        if not hasattr(domain, attribute):
            raise TypeError(f"{type(domain).__name__} must define {attribute}")
    center = as_vector("x0", domain.x0, as_count("dim", domain.dim, least=1))
    nearest = as_vector("the result of project", domain.project(center.copy()), center.size)
    if np.abs(nearest - center).max() > 1e-9 * (1 + np.abs(center).max()):
        raise ValueError(f"the x0 of {type(domain).__name__} lies outside it: project moves that point")
    return domain

"""The domain (3.18), and the dual of its constraints."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pydualavg._core import Prox
from pydualavg._inputs import Vector, as_callable, as_matrix, as_positive, as_vector
from pydualavg._labels import column_labels, same_labels
from pydualavg._pieces import as_pieces, transposed_product
from pydualavg.constrained._prox import ConstrainedProx
from pydualavg.domains.base import CompiledDomain, Domain, read_only
from pydualavg.domains.boxes import as_domain

SPARE_CUTS = 24  # beyond two for each component of F
CUT_DEPTH = 1e-9  # a shallower cut, relative to the size of x, is not made


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The derivatives of the optimum in `b_eq`, in `b_ub`, and in the right side of F(x) ≤ 0."""

    eq: Vector
    ub: Vector
    F: Vector


class Constrained(CompiledDomain):
    """The points of `base` with A_eq x = b_eq, A_ub x ≤ b_ub and F(x) ≤ 0, as in (3.18).

    Each prox step solves a dual problem with one variable for each constraint, so they should be few:
    up to a hundred or so. The prox-function is that of `base`, centred at a point that meets them.

    Parameters
    ----------
    base : Domain
    A_eq, b_eq, A_ub, b_ub : array_like, optional
    F : callable, optional
        ``F(x)`` returns ``(values, J)`` for convex functions. The rows of the matrix J are their
        subgradients, or J is a function w → J'w.
    x0 : array_like, optional
        The prox-centre is the feasible point nearest this one, which is the base's by default.

    Examples
    --------
    >>> from pydualavg import Orthant
    >>> Constrained(Orthant(2), A_eq=[[1, 2]], b_eq=[5]).x0.round(9)
    array([1., 2.])
    """

    _accuracy = 1e-6

    def __init__(
        self,
        base: Domain | ArrayLike,
        A_eq: Any = None,
        b_eq: ArrayLike | None = None,
        A_ub: Any = None,
        b_ub: ArrayLike | None = None,
        F: Callable[[Vector], tuple[Any, Any]] | None = None,
        *,
        x0: ArrayLike | None = None,
    ) -> None:
        base = as_domain("base", base)
        self._labels = same_labels(base=base, A_eq=column_labels(A_eq), A_ub=column_labels(A_ub), x0=x0)
        self.dim, self.sigma = base.dim, base.sigma
        self.A_eq, self.b_eq = _rows("A_eq", A_eq, "b_eq", b_eq, self.dim)
        self.A_ub, self.b_ub = _rows("A_ub", A_ub, "b_ub", b_ub, self.dim)
        self.F = None if F is None else as_callable("F", F)
        self._adopt(base)
        self._pieces = self._values_of_F(self.x0).size
        self._settle_on(base if x0 is None else base._moved(as_vector("x0", x0, self.dim)))

    def _adopt(self, base: Domain) -> None:
        self.base, self.max_d = base, base.max_d
        self.x0 = read_only(np.array(base.x0, float))

    def _settle_on(self, base: Domain) -> None:
        """Take the prox-function of `base`, and move its centre into the constraints."""
        self._adopt(base)
        center = self.prox(np.zeros(self.dim), 1)
        dual = InnerDual(self, 1)
        dual.separate(center)
        if not (miss := dual.distance(center)) <= self._accuracy * dual.size(center):
            raise ValueError(f"the domain is empty: the best point found misses a constraint by {miss:.3g}")
        if (center != self.x0).any():
            self._adopt(base._moved(center))

    def d(self, x: ArrayLike) -> float:
        return self.base.d(x)

    def norm(self, x: ArrayLike) -> float:
        return self.base.norm(x)

    def dual_norm(self, s: ArrayLike) -> float:
        return self.base.dual_norm(s)

    def smooth_support(self, s: ArrayLike, beta: float) -> float:
        s = self._vector("s", s)
        dual = InnerDual(self, 1)
        dual.prox.maximizer(s, as_positive("beta", beta))
        return self.base.smooth_support(s - dual.w @ dual.C, beta) + dual.price_of_slack()

    def _restricted_support(self, s: Vector, D: float) -> float:
        """This is a value of the dual function, so an inexact inner solve errs on the safe side."""
        dual = self._dual_of_support(s, D)
        return self.base.support(s - dual.w @ dual.C, D) + dual.price_of_slack()

    def _dual_of_support(self, s: Vector, D: float) -> "InnerDual":
        dual = InnerDual(self, 1)
        if s.any():
            dual.prox.maximizer(s, self._best_beta(s, self._expected_d(D), dual.prox.maximizer))
        return dual

    def _multipliers(self, s: Vector, beta: float, D: float, sign: int) -> tuple[Multipliers, Multipliers]:
        """Those of (3.23), from the prox step π_β(s), and those of (3.21), from ξ_D(s)."""
        of_gap = of_step = self._dual_of_support(s, D)
        if beta:
            of_step = InnerDual(self, 1)
            of_step.prox.maximizer(s, beta)
        return of_step.multipliers(sign), of_gap.multipliers(sign)

    def _terms(self, G: Vector, x: Vector) -> Vector:
        return self.base._terms(G, x)

    def _first_length(self) -> float:
        return float(np.linalg.norm(self.x0)) or min(super()._first_length(), InnerDual(self, 1).prox.radius)

    def _projection_range(self) -> float:
        return super()._projection_range() if self.F is None else 2  # tangent cuts converge slowly from afar

    def _values_of_F(self, x: Vector) -> Vector:
        return np.zeros(0) if self.F is None else as_pieces(self.F(x.copy()))[0]

    def _violation(self, x: Vector) -> float:
        misses = [np.abs(self.A_eq @ x - self.b_eq), self.A_ub @ x - self.b_ub, self._values_of_F(x)]
        return float(np.concatenate(misses).max(initial=self.base._violation(x)))

    def _relative_violation(self, x: Vector) -> float:
        dual = InnerDual(self, 1)
        dual.separate(x)
        return max(dual.distance(x) / dual.size(x), self.base._relative_violation(x))

    def _centered(self, point: Vector) -> Self:
        twin = copy.copy(self)
        twin._settle_on(self.base._centered(point))
        return twin

    def _set_center(self, point: Vector) -> None:
        self._settle_on(self.base._moved(point))

    def _compile(self, threads: int) -> Prox:
        return InnerDual(self, threads).prox


def _rows(name: str, A: Any, side: str, b: ArrayLike | None, n: int) -> tuple[Vector, Vector]:
    if (A is None) != (b is None):
        raise ValueError(f"{name} and {side} must be given together")
    if A is None:
        return np.zeros((0, n)), np.zeros(0)
    same_labels(**{name: A, side: b})
    matrix = as_matrix(name, A)
    if matrix.shape[1] != n:
        raise ValueError(f"{name} must have {n} columns, not shape {matrix.shape}")
    dense = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    return read_only(dense), read_only(as_vector(side, b, dense.shape[0]))


class InnerDual:
    """The rows C x ≤ c of one run, scaled to unit length, and their multipliers w.

    The linear constraints come first. The other rows hold tangent cuts of F. They stay valid, so they are
    kept from one prox step to the next, until their room is needed. Unless `cutting`, a prox step adds none.
    """

    def __init__(self, domain: Constrained, threads: int, cutting: bool = True) -> None:
        self.domain, self.linear = domain, domain.b_eq.size + domain.b_ub.size
        cuts = 0 if domain.F is None else 2 * domain._pieces + SPARE_CUTS
        self.C = np.vstack([domain.A_eq, domain.A_ub, np.zeros((cuts, domain.dim))])
        self.lengths = np.linalg.norm(self.C, axis=1)
        self.lengths[self.lengths == 0] = 1
        self.C /= self.lengths[:, None]
        self.c = np.concatenate([domain.b_eq, domain.b_ub, np.full(cuts, 1e300)]) / self.lengths
        self.w, self.pieces = np.zeros(self.c.size), np.zeros(cuts, int)
        radius = domain._radius(domain.base._typical_d())
        base = domain.base._compile(threads)
        separate = self.separate if cuts and cutting else None
        self.prox = ConstrainedProx(base, self.C, self.c, self.w, domain.b_eq.size, radius, separate)
        self.resolve(self.c)

    def resolve(self, sides: Vector) -> None:
        """The inner solve must resolve each row's distance from 0, whatever the units or the base's size."""
        self.prox.radius = float(np.abs(sides[sides != 0]).min(initial=self.prox.radius))

    def separate(self, x: Vector) -> bool:
        """Cut x off with the tangents of the components of F that it violates."""
        if self.domain.F is None:
            return False
        values, J = as_pieces(self.domain.F(x.copy()))
        values, done = as_vector("F(x)", values, self.domain._pieces), False
        slack = self.c - self.C @ x
        for piece in np.flatnonzero(values > 0):
            g = as_vector("J", transposed_product(J, 1.0 * (np.arange(values.size) == piece), x.size), x.size)
            length = math.sqrt(g @ g) or 1
            side = (g @ x - values[piece]) / length
            self.resolve(np.array([side]))
            # A cut that is hardly deeper than the rows already are missed by would change nothing.
            if values[piece] / length > max(CUT_DEPTH * self.size(x), -2 * slack.min()):
                row = self.free_row(slack)
                self.C[row], self.c[row] = g / length, side
                self.pieces[row - self.linear], self.lengths[row] = piece, length
                slack[row], done = 0, True
                self.w[row] = np.finfo(float).tiny  # so that the next piece does not take this row
        return done

    def free_row(self, slack: Vector) -> int:
        """The cut without weight that is farthest away. If all have weight, two of one piece are merged."""
        w = self.w[self.linear :]
        if not w.all():
            return self.linear + int(np.where(w == 0, slack[self.linear :], -math.inf).argmax())
        crowded = np.flatnonzero(self.pieces == np.bincount(self.pieces).argmax())
        pair = self.linear + crowded[w[crowded].argsort()[:2]]
        kept, total = pair[1], self.w[pair].sum()
        shares = self.w[pair] / total
        self.C[kept], self.c[kept] = shares @ self.C[pair], shares @ self.c[pair]
        self.lengths[kept], self.w[kept] = 1 / (shares @ (1 / self.lengths[pair])), total
        return int(pair[0])

    def size(self, x: Vector) -> float:
        """What misses are measured against."""
        return max(float(np.abs(x).max()), 1e-3 * self.prox.radius)

    def distance(self, x: Vector) -> float:
        """How far x is from the row that it misses most."""
        misses = self.C @ x - self.c
        return float(max(misses.max(initial=0), -misses[: self.domain.b_eq.size].min(initial=0)))

    def price_of_slack(self) -> float:
        return float(self.w @ (self.c - self.C @ self.domain.x0))

    def multipliers(self, sign: int) -> Multipliers:
        eq, ub, cuts = np.split(0 - sign * self.w / self.lengths, [self.domain.b_eq.size, self.linear])
        return Multipliers(eq, ub, np.bincount(self.pieces, cuts, self.domain._pieces).astype(float))

"""A `Constrained` domain as the polyhedron of its rows and cuts, on which projections are exact."""

import numpy as np
from numpy.typing import ArrayLike

from pydualavg._core import Prox
from pydualavg._inputs import Vector
from pydualavg.domains import Constrained, Domain, Product
from pydualavg.domains.constrained import _Dual


class Outline(Domain):
    """It contains the domain, and gains a tangent cut of F only when told to `tighten`."""

    def __init__(self, domain: Constrained) -> None:
        self.base, self.dim, self.x0 = domain.base, domain.dim, domain.x0
        self._dual = _Dual(domain, 1, cutting=False)

    def project(self, x: ArrayLike) -> Vector:
        return self._dual.prox.nearest(np.ascontiguousarray(x, float))

    def _compile(self, threads: int) -> Prox:
        return self._dual.prox

    def holding(self) -> tuple[Vector, Vector]:
        """The unit normals of the rows that held the last projection, and their joint pull on it."""
        dual = self._dual
        active = (dual.w > 0) | (np.arange(dual.w.size) < dual.domain.b_eq.size)
        return dual.C[active], dual.w @ dual.C


def outlined(domain: Domain) -> Domain:
    if isinstance(domain, Product):
        return Product(*map(outlined, domain.domains))
    return Outline(domain) if isinstance(domain, Constrained) else domain


def tighten(domain: Domain, x: Vector) -> bool:
    """Cut x off where it violates an F. False if there was nothing to cut."""
    if isinstance(domain, Product):
        return sum(tighten(part, block) for part, _, block in domain._blocks(x)) > 0
    return isinstance(domain, Outline) and domain._dual.separate(x)

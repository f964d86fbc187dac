"""A built-in domain as the engine sees it: consecutive blocks, each a box, a simplex or a ball."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pydualavg._inputs import Indices, Vector
from pydualavg.bilinear._sweep import Blocks
from pydualavg.domains import Ball, Box, Domain, L1Ball, Orthant, Product, Reals, Simplex
from pydualavg.linalg._packed import Matrix

HUGE = 1e100  # the room of a coordinate that is fixed

_SHAPES = {Box: "box", Orthant: "box", Reals: "box", Simplex: "simplex", Ball: "ball", L1Ball: "l1_ball"}


def _parts(domain: Domain) -> Iterator[Domain]:
    if type(domain) is Product:
        for part in domain.domains:
            yield from _parts(part)
    else:
        yield domain


def foreign_part(domain: Domain) -> Domain | None:
    """A block that the engine has no step for. A subclass is one, since it may be another set."""
    return next((part for part in _parts(domain) if type(part) not in _SHAPES), None)


class Region:
    """`lower` and `upper` are the bounds of a box, the centre of a ball, and 0 for a simplex."""

    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        self.lower, self.upper = np.zeros((2, domain.dim))
        self._blocks: list[tuple[Domain, slice]] = []
        first = 0
        for part in _parts(domain):
            place = slice(first, first := first + part.dim)
            self._blocks.append((part, place))
            if isinstance(part, Box):
                self.lower[place], self.upper[place] = part.lower, part.upper
            elif isinstance(part, Ball | L1Ball):
                self.lower[place] = self.upper[place] = part.center
        self.bounded = bool(np.isfinite(self.lower).all() and np.isfinite(self.upper).all())
        self.is_box = all(isinstance(part, Box) for part, _ in self._blocks)

    def inside(self, point: Vector) -> Vector:
        """A point of the engine, rid of what rounding put outside the domain. Zeros stay zeros."""
        point = point.copy() if np.isfinite(point).all() else self.domain.x0.copy()
        for part, place in self._blocks:
            if not isinstance(part, Simplex):
                point[place] = part.project(point[place])
            elif total := point[place].sum():
                point[place] /= total
            else:
                point[place] = part.x0
        return point

    def side(self, matrix: Matrix, order: Indices, sign: float, members: Indices | None = None) -> Blocks:
        """Of the whole domain, or of its sorted `members` while the others rest. `order` counts members."""
        blocks = [
            (_SHAPES[type(part)], place.stop, getattr(part, "radius", 0.0))
            for part, place in self._blocks_of(members)
        ]
        chosen = slice(None) if members is None else members
        return Blocks(matrix, order, blocks, self.lower[chosen], self.upper[chosen], sign)

    def simplices(self, order: Indices, members: Indices | None = None) -> list[Indices]:
        """Where each simplex lies in such a side."""
        position = inverse(order)
        return [position[place] for part, place in self._blocks_of(members) if isinstance(part, Simplex)]

    def _blocks_of(self, members: Indices | None) -> list[tuple[Domain, slice]]:
        if members is None:
            return self._blocks
        ends = members.searchsorted([0, *(place.stop for _, place in self._blocks)]).tolist()
        places = zip(self._blocks, pairwise(ends), strict=True)
        return [(part, slice(first, last)) for (part, _), (first, last) in places if first < last]

    def room(self, point: Vector, slope: Vector) -> Vector:
        """How far each slope is from waking its coordinate: not above 0 unless that rests where it should."""
        room = np.zeros(len(point))
        for part, place in self._blocks:
            z, s = point[place], slope[place]
            if isinstance(part, Box):
                room[place] = np.minimum(
                    np.where(z < part.upper, s, HUGE), np.where(z > part.lower, -s, HUGE)
                )
            elif isinstance(part, Simplex):
                room[place] = np.where(z > 0, 0, s - inner(z, s))
            elif isinstance(part, L1Ball) and part.radius:
                away = z - part.center
                room[place] = np.where(away, 0, -inner(away, s) / part.radius - np.abs(s))
        return room

    def extent(self, slope: Vector) -> Vector:
        """A bound on the size of each coordinate at which `least` is reached."""
        sizes = np.nan_to_num(np.abs(np.where(slope > 0, self.lower, self.upper)), posinf=0)
        for part, place in self._blocks:
            sizes[place] += getattr(part, "radius", isinstance(part, Simplex))
        return sizes

    def least(self, slope: Vector) -> tuple[float, Vector]:
        """The minimum of ⟨slope, z⟩, less the entries of `slope` that no finite bound backs; and those."""
        value, unbacked = 0.0, np.zeros(len(slope))
        for part, place in self._blocks:
            s = slope[place]
            if isinstance(part, Box):
                bound = np.where(s > 0, part.lower, part.upper)
                if not self.bounded:
                    infinite = np.isinf(bound)
                    unbacked[place], bound = np.where(infinite, s, 0), np.where(infinite, 0, bound)
                value += inner(s, bound)
            elif isinstance(part, Ball | L1Ball):
                size = np.sqrt(inner(s, s)) if isinstance(part, Ball) else np.abs(s).max()
                value += inner(s, part.center) - part.radius * size
            else:
                value += s.min()
        return float(value), unbacked


def inner(left: Vector, right: Vector) -> float:
    """Not by BLAS, whose bits depend on its threads."""
    return float(np.einsum("i,i", left, right))


def inverse(order: Indices) -> Indices:
    position = np.empty_like(order)
    position[order] = np.arange(len(order))
    return position

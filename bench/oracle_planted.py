"""Small oracle problems with a planted solution, and the same problems in other units and from afar."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import pydualavg as pda

CLASSES = ("minimize", "solve_vi", "saddle_point")
SHAPES = ("reals", "box", "orthant", "ball", "simplex")


class Disguise(NamedTuple):
    """Changes that leave the solution as it is. All but the units are given in the plain problem's units."""

    f_unit: float = 1.0
    x_unit: float = 1.0
    constant: float = 0.0
    start: float | None = None  # its distance from the solution; None leaves the domain's own
    bound: float = 3.0  # the distance of the bounds that do not hold the solution

    def __str__(self):
        changed = {
            name: value for name, value in self._asdict().items() if value != getattr(Disguise(), name)
        }
        return ", ".join(f"{name}={value:.0e}" for name, value in changed.items()) or "plain"


def random_disguise(rng):
    def sometimes(value, otherwise):
        return value if rng.random() < 0.6 else otherwise

    return Disguise(
        f_unit=sometimes(10 ** rng.uniform(-25, 15), 1.0),
        x_unit=sometimes(10 ** rng.uniform(-25, 15), 1.0),
        constant=sometimes(rng.choice([-1, 1]) * 10 ** rng.uniform(0, 10), 0.0),
        start=sometimes(sometimes(10 ** rng.uniform(-9, 9), 0.0), None),
        bound=sometimes(10 ** rng.uniform(1, 15), 3.0),
    )


@dataclass
class Block:
    """A convex function on a domain. It is 0 at `solution`, and at least ‖x − solution‖²/2 elsewhere."""

    shape: str
    kind: str
    solution: np.ndarray
    normal: np.ndarray  # the part of the gradient there that the domain absorbs
    B: np.ndarray
    way: np.ndarray  # to the start

    def __call__(self, x):
        offset = x - self.solution
        r = self.B @ offset
        f, slopes = 0, 0
        if self.kind in ("kinked", "mixed"):
            f, slopes = np.abs(r).sum(), np.sign(r)
        if self.kind != "kinked":
            f, slopes = f + r @ r / 2, slopes + r
        if self.kind == "steep":
            f, slopes = f + (r**4).sum(), slopes + 4 * r**3
        return f + self.normal @ offset, slopes @ self.B + self.normal

    def domain(self, unit, bound):
        n, held = self.solution.size, self.normal != 0
        if self.shape == "simplex":
            return pda.Simplex(n)
        if self.shape == "ball":
            return pda.Ball(n, unit * (np.linalg.norm(self.solution) if held.any() else 3 * bound))
        if self.shape == "box":
            lower = np.where(self.normal > 0, self.solution, self.solution - bound)
            return pda.Box(
                unit * lower, unit * np.where(self.normal < 0, self.solution, self.solution + bound)
            )
        return pda.Orthant(n) if self.shape == "orthant" else pda.Reals(n)


def plant_block(rng, kinds):
    n, shape, kind = rng.integers(1, 6), str(rng.choice(SHAPES)), str(rng.choice(kinds))
    solution, normal = rng.normal(size=n), rng.normal(size=n) * (rng.random(n) < 0.4)
    solution *= (rng.random(n) < 0.8) * (rng.random() < 0.85)
    if shape == "simplex":
        solution[0] += not solution.any()
        solution /= np.abs(solution).sum()
    if shape in ("orthant", "simplex"):
        solution, normal = np.abs(solution), np.abs(normal) * (solution == 0)
    elif shape != "box":
        normal = -solution * (shape == "ball" and normal.any())
    B = np.vstack([np.identity(n), rng.normal(size=(n, n))])
    return Block(shape, kind, solution, normal, B, rng.normal(size=n))


@dataclass
class Planted:
    """One block to minimise, or two with a bilinear coupling: a saddle function, or its operator."""

    name: str
    blocks: list[Block]
    coupling: np.ndarray

    def __str__(self):
        zero = " at 0" * (not any(block.solution.any() for block in self.blocks))
        return " and ".join(f"{b.kind} on {b.shape}({b.solution.size})" for b in self.blocks) + zero

    def solve(self, how, **keywords):
        """The result, and whether its point is right by the planted answer."""
        unit = 1.0 if any(block.shape == "simplex" for block in self.blocks) else how.x_unit
        domains, slope = [block.domain(unit, how.bound) for block in self.blocks], how.f_unit / unit
        starts = [None if how.start is None else unit * (b.solution + how.start * b.way) for b in self.blocks]

        def minimand(x):
            f, g = self.blocks[0](x / unit)
            return how.f_unit * (f + how.constant), slope * g

        def saddle(u, v):
            (first, second), u, v = self.blocks, u / unit, v / unit
            (f_u, g_u), (f_v, g_v), du, dv = first(u), second(v), u - first.solution, v - second.solution
            value = f_u - f_v + du @ self.coupling @ dv + how.constant
            return how.f_unit * value, slope * (g_u + self.coupling @ dv), slope * (du @ self.coupling - g_v)

        def operator(x):
            _, g_u, g_v = saddle(x[: domains[0].dim], x[domains[0].dim :])
            return np.concatenate([g_u, -g_v])

        if self.name == "minimize":
            result = pda.minimize(minimand, domains[0], start=starts[0], **keywords)
            points = [result.x]
        elif self.name == "saddle_point":
            result = pda.saddle_point(saddle, *domains, start=starts, **keywords)
            points = [result.x, result.y]
        else:
            start = None if how.start is None else np.concatenate(starts)
            result = pda.solve_vi(operator, pda.Product(*domains), start=start, **keywords)
            points = np.split(result.x, [domains[0].dim])
        excess = sum(block(x / unit)[0] for block, x in zip(self.blocks, points, strict=True))
        rounding = 1e-14 * abs(how.constant) * (self.name == "minimize")
        size = 10 + sum(abs(block(block.solution / 2)[0]) for block in self.blocks)
        return result, bool(excess <= 10 * keywords.get("tol", 1e-6) * size + rounding)


def plant(name, seed):
    rng = np.random.default_rng(seed)
    if name == "minimize":
        return Planted(name, [plant_block(rng, ("kinked", "smooth", "mixed", "steep"))], np.zeros(0))
    blocks = [plant_block(rng, ("smooth", "steep")) for _ in range(2)]
    return Planted(name, blocks, rng.normal(size=[block.solution.size for block in blocks]))

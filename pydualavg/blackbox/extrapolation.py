"""Guesses where a slowly turning sequence of points will end, as in reduced rank extrapolation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.blackbox.numerics import norm

ResidualMap = Callable[[Vector, Vector], Vector]  # of a point and the operator's value there


@dataclass(frozen=True)
class ExtrapolationOptions:
    """The memory of the extrapolation, and its search along a drift."""

    most_points: int = 120  # below that, 2n + 2 are kept, which span the space with room to spare
    budget: int = 2**26  # bytes, for the points, their values and the working copies
    longest_leap: int = 14  # leaps of 1, √2, 2, ... times the last drift are tried, below 2 to this power
    leap_growth: float = 1.5  # of the residual, which shows that a leap has reached another face


EXTRAPOLATION = ExtrapolationOptions()


class Extrapolation:
    """Remembers some points with the operator's values there."""

    def __init__(self, n: int) -> None:
        self._capacity = min(2 * n + 2, EXTRAPOLATION.most_points, EXTRAPOLATION.budget // (32 * n))
        self._answers: list[tuple[Vector, Vector]] = []
        self._last_guess: tuple[Vector, Vector] | None = None

    @property
    def is_ready(self) -> bool:
        return len(self._answers) >= self._capacity > 2

    def add(self, x: Vector, g: Vector) -> None:
        if self._capacity > 2:
            self._answers.append((x, g))

    def guess(self, residual: ResidualMap) -> Vector:
        """The affine mix of the points whose residuals mix to the least. It then forgets them.

        Where the residual is affine in x, and the points span enough, this is a solution.
        """
        points = np.array([x for x, _ in self._answers])
        residuals = np.array([residual(x, g) for x, g in self._answers])
        self._answers = []
        shares = np.linalg.lstsq((residuals[:-1] - residuals[-1]).T, -residuals[-1], rcond=1e-11)[0]
        return np.asarray(points[-1] + shares @ (points[:-1] - points[-1]))

    def leap(self, x: Vector, g: Vector, residual: ResidualMap) -> Vector | None:
        """Given the answer at a guess, the end of the line along which the guesses drift, if they do.

        On a face of the domain that holds no solution, the run creeps along with a constant residual.
        """
        before, self._last_guess = self._last_guess, (x, g)
        if before is None or not (x != before[0]).any():
            return None
        move, change = x - before[0], g - before[1]
        size = norm(residual(x, g))
        for length in 2.0 ** np.arange(0, EXTRAPOLATION.longest_leap, 0.5):
            if norm(residual(x + length * move, g + length * change)) > EXTRAPOLATION.leap_growth * size:
                return x + length * move if length > 2 else None
        return None

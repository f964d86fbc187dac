"""Guesses where a slowly turning sequence of points will end, as in reduced rank extrapolation."""

from collections.abc import Callable

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.blackbox.endings import norm

Residual = Callable[[Vector, Vector], Vector]  # of a point and the operator's value there

MOST_POINTS = 120
LEAP_GROWTH = 1.5  # of the residual, which shows that a leap has reached another face
LEAPS = 2.0 ** np.arange(0, 14, 0.5)  # in units of the way between two guesses
BUDGET = 2**26  # bytes


class Extrapolation:
    """Remembers some points with the operator's values there."""

    def __init__(self, n: int) -> None:
        self._capacity = min(2 * n + 2, MOST_POINTS, BUDGET // (32 * n))
        self._answers: list[tuple[Vector, Vector]] = []
        self._last_guess: tuple[Vector, Vector] | None = None

    @property
    def is_ready(self) -> bool:
        return len(self._answers) >= self._capacity > 2

    def add(self, x: Vector, g: Vector) -> None:
        if self._capacity > 2:
            self._answers.append((x, g))

    def guess(self, residual: Residual) -> Vector:
        """The affine mix of the points whose residuals mix to the least. It then forgets them.

        Where the residual is affine in x, and the points span enough, this is a solution.
        """
        answers, self._answers = self._answers, []
        points, residuals = np.array([x for x, _ in answers]), np.array([residual(x, g) for x, g in answers])
        shares = np.linalg.lstsq((residuals[:-1] - residuals[-1]).T, -residuals[-1], rcond=1e-11)[0]
        return np.asarray(points[-1] + shares @ (points[:-1] - points[-1]))

    def leap(self, x: Vector, g: Vector, residual: Residual) -> Vector | None:
        """Given the answer at a guess, the end of the line along which the guesses drift, if they do.

        On a face of the domain that holds no solution, the run creeps along with a constant residual.
        """
        before, self._last_guess = self._last_guess, (x, g)
        if before is None or not (x != before[0]).any():
            return None
        move, turn, size = x - before[0], g - before[1], norm(residual(x, g))
        for length in LEAPS:
            if norm(residual(x + length * move, g + length * turn)) > LEAP_GROWTH * size:
                return x + length * move if length > 2 else None
        return None

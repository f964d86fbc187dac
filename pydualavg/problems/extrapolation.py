"""Guesses where a slowly turning sequence of points will end, as in reduced rank extrapolation."""

from collections.abc import Callable

import numpy as np

from pydualavg._inputs import Vector

MOST_POINTS = 80
BUDGET = 2**26  # bytes


class Extrapolation:
    """Remembers some points with the operator's values there."""

    def __init__(self, n: int) -> None:
        self._capacity = min(2 * n + 2, MOST_POINTS, BUDGET // (32 * n))
        self._answers: list[tuple[Vector, Vector]] = []

    @property
    def is_ready(self) -> bool:
        return len(self._answers) >= self._capacity > 2

    def add(self, x: Vector, g: Vector) -> None:
        if self._capacity > 2:
            self._answers.append((x, g))

    def guess(self, residual: Callable[[Vector, Vector], Vector]) -> Vector:
        """The affine mix of the points whose residuals mix to the least. It then forgets them.

        Where the residual is affine in x, and the points span enough, this is a solution.
        """
        answers, self._answers = self._answers, []
        points, residuals = np.array([x for x, _ in answers]), np.array([residual(x, g) for x, g in answers])
        shares = np.linalg.lstsq((residuals[:-1] - residuals[-1]).T, -residuals[-1], rcond=1e-11)[0]
        return np.asarray(points[-1] + shares @ (points[:-1] - points[-1]))

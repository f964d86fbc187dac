"""Notices an oracle in which a few heavy terms hide the others."""

from dataclasses import dataclass

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.blackbox.numerics import RUN_ROUNDING, SINGLE_PRECISION


@dataclass(frozen=True)
class ContrastOptions:
    """Which answers are kept, and what counts as a drop among their singular values."""

    answers: int = 128  # the first so many
    budget: int = 2**23  # bytes for them
    drop: float = 100  # the least factor, from one singular value to the next, that counts


CONTRAST = ContrastOptions()


class Contrast:
    """k heavy terms confine g to k directions, but for a slight rest: the singular values drop after k.

    The spread is then that of the heavy terms, and a gap that is small beside it says nothing of the rest.
    """

    def __init__(self, n: int) -> None:
        self._capacity = min(CONTRAST.answers, CONTRAST.budget // (8 * n))
        self._rows: list[Vector] = []
        self._single = True  # every answer has fitted in single precision
        self._of_slopes: float | None = 1.0  # the share that g alone shows; None after a new answer
        self._rank = 0  # of the answers, above their rounding

    def add(self, g: Vector) -> None:
        if len(self._rows) < self._capacity:
            self._rows.append(g.copy())
            self._single = self._single and bool((g.astype(np.float32) == g).all())
            self._of_slopes = None

    def share(self, x: Vector) -> float:
        """The size of the light terms over that of the heavy ones, or 1 if there is no drop.

        It must show in the terms g_j x_j too: the slight slope of an entry in large units hides nothing.
        """
        if self._of_slopes is None:
            noise = SINGLE_PRECISION if self._single else RUN_ROUNDING
            values = _singular_values(np.array(self._rows))
            self._rank = int(np.count_nonzero(values > noise * values.max(initial=0)))
            self._of_slopes = _drop(values[: self._rank])
        if self._of_slopes == 1 or not x.any():
            return self._of_slopes
        return max(self._of_slopes, _drop(_singular_values(np.array(self._rows) * x)[: self._rank]))


def _singular_values(G: Vector) -> Vector:
    """A mean of the rows nearly vanishes at any solution. The small value that this explains is left out."""
    return np.asarray(np.linalg.svd(G, compute_uv=False)[: len(G) - 1], float)


def _drop(values: Vector) -> float:
    """The value after the last drop, over the largest."""
    light = values[1:][CONTRAST.drop * values[1:] < values[:-1]]
    return float(light[-1] / values[0]) if light.size else 1.0

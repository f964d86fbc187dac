"""Notices an oracle in which a few heavy terms hide the others."""

from dataclasses import dataclass

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.blackbox.numerics import RUN_ROUNDING, SINGLE_PRECISION


@dataclass(frozen=True)
class ContrastOptions:
    """Which answers are kept, and what counts as a drop among their singular values."""

    answers: int = 128  # the first so many
    entries: int = 128  # a longer g is folded to this length, with random signs
    drop: float = 100  # the least factor, from one singular value to the next, that counts


CONTRAST = ContrastOptions()


class Contrast:
    """k heavy terms confine g to k directions, but for a slight rest: the singular values drop after k.

    The spread is then that of the heavy terms, and a gap that is small beside it says nothing of the rest.
    """

    def __init__(self, n: int) -> None:
        self._rows: list[Vector] = []
        self._share: float | None = 1.0
        self._single = True  # every answer has fitted in single precision
        self._starts = np.unique(np.arange(CONTRAST.entries) * n // CONTRAST.entries)
        self._signs = np.random.default_rng(0).choice(np.array([-1, 1], np.int8), n)

    def add(self, g: Vector) -> None:
        if len(self._rows) < CONTRAST.answers:
            self._rows.append(np.add.reduceat(self._signs * g, self._starts))
            self._single = self._single and bool((g.astype(np.float32) == g).all())
            self._share = None

    @property
    def share(self) -> float:
        """The slopes of the light terms over those of the heavy ones, or 1 if there is no drop."""
        if self._share is None:
            # A mean of the rows nearly vanishes at any solution, which explains one small value.
            values = np.linalg.svd(self._rows, compute_uv=False)[: len(self._rows) - 1]
            noise = SINGLE_PRECISION if self._single else RUN_ROUNDING
            values = values[values > noise * values.max(initial=0)]
            light = values[1:][CONTRAST.drop * values[1:] < values[:-1]]
            self._share = float(light[-1] / values[0]) if light.size else 1.0
        return self._share

"""Packs one direction of a sparse matrix: whole, or in panels if its entries are scattered beyond cache."""

from collections.abc import Callable
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from pydualavg._inputs import Indices, Vector
from pydualavg.linalg._csr import column_band
from pydualavg.linalg._packed import Matrix
from pydualavg.linalg._sliced import Panelled, Sliced, slice_order

CsrArrays: TypeAlias = tuple[Indices, Indices, Vector]

PANEL_COLUMNS = 2**20  # 4 MB of floats, which most last-level caches hold
FEWEST_PANELS = 3
RUNS, RUN_LENGTH = 4, 2**18  # the sample: runs of entries that follow each other
CACHE_LINE, SCATTERED = 16, 0.3  # in floats; and the share of a run's entries that need a new line


def pack(csr: CsrArrays, order: Indices, column_order: Indices, pause: Callable[[], None]) -> Matrix:
    """The matrix with its rows in `order`, for vectors that are in `column_order`."""
    # Each panel passes over the rows once, so a row needs about an entry for each.
    count = min(len(column_order) // PANEL_COLUMNS, len(csr[1]) // max(len(order), 1))
    if count < FEWEST_PANELS or not _is_scattered(csr[1]):
        return Sliced(csr, order, column_order, pause)
    panels = []
    for low, high in pairwise(len(column_order) * k // count for k in range(count + 1)):
        pause()
        band, places = column_band(csr, order, low, high)
        band_order = slice_order(band[0])
        panels.append((Sliced(band, band_order, column_order, pause), places.take(band_order)))
    return Panelled(panels, len(order))


def _is_scattered(indices: Indices) -> bool:
    runs = [part[len(part) // 2 :][:RUN_LENGTH] for part in np.array_split(indices, RUNS)]
    return sum(len(np.unique(run // CACHE_LINE)) for run in runs) > SCATTERED * sum(map(len, runs))

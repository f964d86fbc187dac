"""The LPs of these tests."""

from pathlib import Path

import numpy as np
import scipy.sparse as sp

from pydualavg import LinearProgram

# Written by the first release, and never to be written again: shards on 3 ranks, and a checkpoint on 2.
VERSION_1 = Path(__file__).parent / "version-1"
# For each version, by the code that brought it in: a checkpoint after 120 steps, and in continued.json its
# point 10 steps later.
MID_RUN = {version: Path(__file__).parent / f"version-{version}-mid-run" for version in (1, 2)}


def stored():
    """The LP of VERSION_1, made without random numbers, which NumPy may change."""
    i, j = np.ogrid[:7, :9]
    A = ((3 * i + 5 * j + i * j) % 7 - 1) * ((i + 2 * j) % 3 > 0) / 4
    return LinearProgram(
        c=np.arange(9) % 4 + 0.5,
        A=A,
        row_lower=[-np.inf, -np.inf, 1, -np.inf, 2, -np.inf, -np.inf],
        row_upper=[9, 8, 7, 6, 2, np.inf, 10],
        lower=[0, 0, -1, 0, -np.inf, 0, 0, 1, 0],
        upper=[4, 7, 5, 3, 2, 6, np.inf, 1, 2],
        offset=1.25,
        maximize=True,
        integer=np.arange(9) == 3,
        row_names=[f"limit {k}" for k in range(7)],
        column_names=[f"größe_{k}" for k in range(9)],
    )


def scattered(rows=40, columns=70, seed=0, density=0.15):
    """Feasible and bounded, in odd units, with an empty row and column and a dense row and column."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < density)
    A[3], A[:, 5] = rng.normal(size=columns), rng.normal(size=rows)
    A[1] = A[:, 2] = 0
    A *= 10 ** rng.uniform(-1, 1, (rows, 1))
    activity = A @ rng.random(columns)
    lower = np.where(rng.random(rows) < 0.5, -np.inf, activity - 1)
    return LinearProgram(rng.normal(size=columns), sp.csr_array(A), lower, activity + 0.5, 0, 2, offset=3)


def assert_same_model(found, lp):
    for name in ("c", "row_lower", "row_upper", "lower", "upper", "integer"):
        np.testing.assert_array_equal(getattr(found, name), getattr(lp, name))
    for name in ("shape", "offset", "maximize", "row_names", "column_names"):
        assert getattr(found, name) == getattr(lp, name)
    assert (found.A != lp.A).nnz == 0


def in_mid_run():
    """The LP of MID_RUN. Its units span four powers of ten, so its first scaling matters."""
    i, j = np.ogrid[:12, :20]
    row_unit, column_unit = 10.0 ** (i % 5 - 2), 10.0 ** (j % 3 - 1)
    A = ((7 * i + 3 * j + i * j) % 11 - 3) * ((i + 2 * j + i * j // 3) % 5 < 3)
    c = (1 + j * j % 7) * column_unit
    sides = (5 + i % 4) * row_unit
    return LinearProgram(
        c[0], A * row_unit * column_unit, -np.inf, sides[:, 0], 0, 9 / column_unit[0], maximize=True
    )

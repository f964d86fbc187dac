"""The state of a solve, in the LP's own order, so that any number of ranks can go on from it."""

import contextlib
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pydualavg._errors import DualAvgWarning
from pydualavg._inputs import Pair, Vector, as_count, as_positive, as_vector
from pydualavg.distributed.grid import pieces
from pydualavg.distributed.model import DistributedLP
from pydualavg.distributed.store import Store
from pydualavg.engine.algorithm import SolverState
from pydualavg.engine.diagonal import DiagonalMetric

KIND = "checkpoint"


class Checkpoint:
    """The checkpoint of one LP in one folder. Points are in the model's own sense."""

    def __init__(self, lp: DistributedLP, store: Store) -> None:
        self._lp, self._ranks = lp, lp._ranks
        self._store = store
        self._fingerprint = fingerprint(lp)

    def load(self) -> tuple[Pair, SolverState] | None:
        lp, store = self._lp, self._store
        with self._ranks.together():
            fields = store.open() if store.manifest.exists() else None
        self._ranks.require_same(checkpoint=store.checksum)
        if fields is None:
            return None
        with self._ranks.together():
            if fields.get("fingerprint") != self._fingerprint:
                raise ValueError(
                    f"{store.folder} holds the checkpoint of another LP: remove it, or use another"
                )
            with store.reading():
                x, x_weights = self._load_side(fields, "columns", lp.columns, "x")
                y, y_weights = self._load_side(fields, "rows", lp.rows, "y")
                # Version 1 holds the weights and ω as multiples of their first values.
                omega, relative = as_positive("omega", fields["omega"]), fields["version"] == 1
                iterations, last_halved = (
                    as_count(name, fields[name]) for name in ("iterations", "last_halved")
                )
        return (x, y), SolverState(
            iterations, last_halved, DiagonalMetric((x_weights, y_weights), omega, relative)
        )

    def _load_side(self, fields: dict[str, Any], side: str, part: slice, name: str) -> Pair:
        vectors = self._store.read_vectors(
            fields["parts"], side, range(part.start, part.stop), (name, "weight")
        )
        weights = as_vector("weight", vectors["weight"])
        if not (weights > 0).all():
            raise ValueError("a weight is not positive")
        return as_vector(name, vectors[name]), weights

    def save(self, point: Pair, state: SolverState) -> None:
        """A failure to write leaves the last checkpoint, and does not end the solve."""
        lp, ranks, store, weights = self._lp, self._ranks, self._store, state.metric.weights
        sound = all(np.isfinite(vector).all() for vector in (*point, *weights)) and all(map(np.all, weights))
        if ranks.any(not (sound and 0 < state.metric.omega < math.inf)):
            return  # after an overflow, the algorithm is about to go back to an earlier point
        fields = {"fingerprint": self._fingerprint, "rows": lp.shape[0], "columns": lp.shape[1]}
        fields |= {
            "iterations": state.iterations,
            "last_halved": state.last_halved,
            "omega": state.metric.omega,
        }
        try:
            with ranks.together():
                own = [
                    *store.write_vectors("columns", lp.columns.start, {"x": point[0], "weight": weights[0]})
                ]
                own += store.write_vectors("rows", lp.rows.start, {"y": point[1], "weight": weights[1]})
            parts = [part for theirs in ranks.gather(own) for part in theirs]
            with ranks.together():
                if ranks.rank == 0:
                    store.commit(fields, parts)
        except OSError as error:
            with ranks.together():  # a warning may be set to raise
                if ranks.rank == 0:
                    with contextlib.suppress(OSError):
                        store.tidy()
                    warnings.warn(f"the checkpoint could not be saved: {error}", DualAvgWarning, stacklevel=2)


def fingerprint(lp: DistributedLP) -> str:
    """A hash of the LP's numbers that does not depend on the grid. It is part of the stored format."""
    part, block, total = lp._part, lp._block, 0
    for piece in pieces(0, block.A.nnz):
        rows = (
            np.searchsorted(block.A.indptr, np.arange(piece.start, piece.stop, dtype=np.int32), "right") - 1
        )
        i = block.rows[rows].astype(np.uint64) + np.uint64(block.first_row)
        j = block.columns[block.A.indices[piece]].astype(np.uint64) + np.uint64(block.first_column)
        total += _hash(i, j, block.A.data[piece])
    vectors = [(lp.columns.start, vector) for vector in (part.c, part.lower, part.upper)]
    vectors += [(lp.rows.start, vector) for vector in (part.row_lower, part.row_upper)]
    vectors.append((0, np.array([part.offset, part.maximize] if lp._ranks.rank == 0 else [], dtype=float)))
    for k, (start, vector) in enumerate(vectors):
        for piece in pieces(0, len(vector)):
            j = np.arange(start + piece.start, start + piece.stop, dtype=np.uint64)
            total += _hash(np.array([2**63 + k], np.uint64), j, vector[piece])
    return f"{sum(lp._ranks.share(total)) % 2**64:016x}"


def _hash(i: NDArray[np.uint64], j: NDArray[np.uint64], values: Vector) -> int:
    return int(_mix(_mix(_mix(i) + j) + (values + 0.0).view(np.uint64)).sum())


def _mix(z: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The finaliser of SplitMix64."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))

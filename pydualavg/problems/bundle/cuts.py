"""The memory of the bundle method: the oracle's answers as cuts, each a linear minorant of f."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from pydualavg._inputs import Vector

BUDGET = 2**27  # bytes for the subgradients, and as many for the tags
CHEAP = 2**23  # beyond this many bytes, a cut that has long had no weight is not worth reading
LONG_IDLE = 20  # calls


def default_memory(n: int) -> int:
    return max(4, min(max(2 * n, 100), 600, BUDGET // (8 * n)))


class Tag:
    """An oracle's tag. A dense one that is mostly zeros is kept by its nonzeros."""

    def __init__(self, array: Any) -> None:
        self.shape, self.where = array.shape, slice(None)
        if not isinstance(array, np.ndarray):
            self.values, self.nbytes = array, 12 * array.nnz
            return
        nonzeros: Any = np.flatnonzero(array != 0)
        if 2 * nonzeros.size < array.size:
            self.where = nonzeros
        self.values, self.nbytes = array.ravel()[self.where], 8 * min(2 * nonzeros.size, array.size)


def mix(weights: Vector, tags: Sequence[Tag | None]) -> Any:
    """The weighted sum of the tags, or None if there are none."""
    terms = [(weight, tag) for weight, tag in zip(weights, tags, strict=True) if weight and tag]
    sparse = [weight * tag.values for weight, tag in terms if sp.issparse(tag.values)]
    if len(sparse) == len(terms):
        return sum(sparse[1:], sparse[0]) if terms else None
    total = np.zeros(terms[0][1].shape)
    for weight, tag in terms:
        if not sp.issparse(tag.values):
            total.reshape(-1)[tag.where] += weight * tag.values
    return sum(sparse, total)


class Cuts:
    """Cut i is f(c) − errors[i] + ⟨G[i], y − c⟩, where c is the centre. It keeps its row until it is evicted.

    `weights` lie on the simplex. `sizes` holds the largest numbers that went into each error, and so sets
    its rounding. `lengths` holds the norms of the rows.
    """

    def __init__(self, n: int, capacity: int) -> None:
        self.capacity = capacity
        self._rows, self._numbers = np.empty((capacity, n)), np.zeros((6, capacity))
        self.tags: list[Tag | None] = []
        self._tag_bytes = self._calls = 0
        self._expose()

    def _expose(self) -> None:
        self.G, numbers = self._rows[: len(self.tags)], self._numbers[:, : len(self.tags)]
        self.errors, self.weights, self.sizes, self.lengths, self._born, self._last_used = numbers

    def add(self, g: Vector, error: float, size: float, tag: Any) -> list[int]:
        """Take in a cut, with weight 0 unless it is the first. Returns the rows that have changed."""
        self._calls += 1
        self._last_used[self.weights > 0] = self._calls
        changed = self._make_room()
        self._store(changed[0], g, tag)
        self._numbers[:3, changed[0]] = error, self._calls == 1, size
        return changed

    def move_center(self, errors: Vector, value: float, distance: float) -> None:
        """To a point of norm `distance`, where f is `value` and the cuts have these errors."""
        np.abs(errors, out=self.errors)  # lowering a cut keeps it valid
        np.maximum(self.sizes, abs(value) + self.lengths * distance, out=self.sizes)

    def check_tag(self, tag: Any) -> None:
        now, before = (getattr(item, "shape", None) for item in (tag, self.tags[0] if self.tags else tag))
        if now != before:
            found = "missing" if tag is None else f"of shape {now}"
            earlier = (
                "there was none in earlier answers" if before is None else f"earlier tags had shape {before}"
            )
            raise ValueError(f"the tag is {found}, but {earlier}")

    def _store(self, row: int, g: Vector, array: Any) -> None:
        old, tag = self.tags[row], None if array is None else Tag(array)
        self._tag_bytes += (tag.nbytes if tag else 0) - (old.nbytes if old else 0)
        self.G[row], self.lengths[row], self.tags[row] = g, np.sqrt(g @ g), tag
        self._born[row] = self._last_used[row] = self._calls

    def _make_room(self) -> list[int]:
        """A free row, and then the row that its cut was merged into, if it had weight."""
        count = len(self.tags)
        idlest = int(self._last_used.argmin()) if count else 0
        idle = self._calls - self._last_used[idlest] if count else 0
        full = count == self.capacity or (count >= 4 and self._tag_bytes > BUDGET)
        if not (full or (idle > LONG_IDLE and self.G.nbytes > CHEAP)):
            self.tags.append(None)
            self._expose()
            return [count]
        if idle:
            return [idlest]
        pair = self._born.argsort()[:2]
        freed, kept = pair.tolist()
        total = self.weights[pair].sum()
        shares = self.weights[pair] / total
        self.errors[kept], self.sizes[kept] = shares @ self.errors[pair], shares @ self.sizes[pair]
        self.weights[kept] = total
        self._store(kept, shares @ self.G[pair], mix(shares, [self.tags[freed], self.tags[kept]]))
        return [freed, kept]

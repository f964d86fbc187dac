"""The memory of the bundle method: the oracle's answers as cuts, each a linear minorant of f."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from pydualavg._inputs import Vector
from pydualavg.blackbox.bundle.options import MEMORY
from pydualavg.blackbox.probes import Sizes
from pydualavg.domains import Domain

CUT_ROUNDING = 2 * sys.float_info.epsilon  # of a cut's error, relative to its size


def default_memory(n: int) -> int:
    return max(4, min(max(2 * n, 100), 600, MEMORY.budget // (8 * n)))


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
        self.values = array.ravel()[self.where]
        self.nbytes = 8 * min(2 * nonzeros.size, array.size)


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
        self._rows = np.empty((capacity, n))
        self._numbers = np.zeros((6, capacity))  # one row for each of the vectors in `_expose`
        self.tags: list[Tag | None] = []
        self._tag_bytes = self._calls = 0
        self._curved = np.zeros(n), np.zeros(n)  # a cut that shows the curvature, and the point it was near
        self._expose()

    def _expose(self) -> None:
        self.G = self._rows[: len(self.tags)]
        numbers = self._numbers[:, : len(self.tags)]
        self.errors, self.weights, self.sizes, self.lengths, self._born, self._last_used = numbers

    def add(self, g: Vector, error: float, size: float, tag: Any) -> list[int]:
        """Take in a cut, with weight 0 unless it is the first. Returns the rows that have changed."""
        self._calls += 1
        self._last_used[self.weights > 0] = self._calls
        changed = self._make_room()
        self._store(changed[0], g, tag)
        self._numbers[:3, changed[0]] = error, self._calls == 1, size
        return changed

    def move_center(self, errors: Vector, value: float, x: Vector) -> None:
        """To x, where f is `value` and the cuts have these errors."""
        np.abs(errors, out=self.errors)  # lowering a cut keeps it valid
        terms = np.concatenate([np.abs(block) @ np.abs(x) for block in self._blocks()])
        np.maximum(self.sizes, abs(value) + terms, out=self.sizes)

    def excess_rounding(self) -> Vector:
        """How much coarser each cut is than the finest. Lowered by this, cuts from afar yield to new ones."""
        return np.asarray(CUT_ROUNDING * (self.sizes - self.sizes.min()))

    def measure(self, domain: Domain, x: Vector) -> Sizes:
        """The sizes at x, which is at or near the centre: the weighted mean of the cuts' terms.

        At a smooth minimum those vanish. So the steepest cut from nearby counts too, up to a multiple of
        that mean. It is remembered until x moves away, since the cuts soon forget it.
        """
        blocks = self._blocks()
        terms = np.concatenate([domain._terms(block, x) for block in blocks])
        weights = np.array_split(self.weights, len(blocks))
        slopes = np.sum([part @ np.abs(block) for part, block in zip(weights, blocks, strict=True)], axis=0)

        g, seen_from = self._curved
        curved = float(domain._terms(g[None], x)[0])
        if np.abs(g) @ np.abs(x - seen_from) > MEMORY.curved[1] * curved:
            g, curved = np.zeros(x.size), 0.0
        candidates = terms * (
            (MEMORY.curved[0] * terms <= self.errors) & (self.errors <= MEMORY.curved[1] * terms)
        )
        if candidates.max() > curved:
            g, seen_from = self.G[candidates.argmax()].copy(), x
            curved = float(candidates.max())
        self._curved = g, seen_from

        mean = float(self.weights @ terms)
        return Sizes(np.maximum(slopes, np.abs(g)), max(mean, min(curved, MEMORY.most_curved * mean)))

    def _blocks(self) -> list[Vector]:
        """Of rows, so that working copies stay small."""
        return np.array_split(self.G, 1 + self.G.nbytes // MEMORY.cheap)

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
        self.G[row], self.tags[row] = g, tag
        self.lengths[row] = np.sqrt(g @ g)
        self._born[row] = self._last_used[row] = self._calls

    def _make_room(self) -> list[int]:
        """A free row, and then the row that its cut was merged into, if it had weight."""
        count = len(self.tags)
        idlest = int(self._last_used.argmin()) if count else 0
        idle = self._calls - self._last_used[idlest] if count else 0
        full = count == self.capacity or (count >= 4 and self._tag_bytes > MEMORY.budget)
        if not (full or (idle > MEMORY.long_idle and self.G.nbytes > MEMORY.cheap)):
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

"""Takes the few large singular values of a dense game apart, since they alone keep the steps short.

With K = N + LΣR', the game on K is the saddle point of

    [ N    νL      ]
    [ νR'  -ν²Σ⁻¹  ]

over (x, u) and (y, v), where u and v are free. With ν the norm of N, that matrix has about the norm of N.
"""

from typing import Any, NamedTuple

import numpy as np

from pydualavg._inputs import Indices, Vector
from pydualavg.bilinear.gap import Form, GapEngine, GapYardstick
from pydualavg.bilinear.operators import DenseOperator, Pause
from pydualavg.bilinear.regions import Region
from pydualavg.bilinear.saddle import Pair
from pydualavg.bilinear.sifting import SiftingEngine
from pydualavg.bilinear.stop import Errors
from pydualavg.domains import Product, Reals
from pydualavg.linalg._dense import Bordered, Dense
from pydualavg.linalg._packed import Called

PROBES, MOST_RANK = 56, 48
PLATEAU = 1.3  # singular values within this factor of the last one are not worth taking apart
LEAST_GAIN, MOST_GAIN = 4, 500  # of the norm. Beyond the second the game is smooth, and a case for the finish
MOST_GAIN_OVER_NOISE = 1e5  # where the rest is flat. Single precision must still see it
LINES = 256  # of the matrix, copied at a time


class Split(NamedTuple):
    """νL, νR and ν²Σ⁻¹; and the steps of x and y under which L and R are orthonormal."""

    left: Vector
    right: Vector
    corner: Vector
    steps: Pair

    def transposed(self) -> "Split":
        return Split(self.right, self.left, self.corner, self.steps[::-1])

    def free_part(self, x: Vector) -> Vector:
        """The u at which the lifted matrix does to x what K does."""
        return x @ self.right / self.corner

    def border(self, z: Vector) -> Vector:
        """What the lifted matrix adds to Kx, for z = (x, u)."""
        x, u = z[: len(self.right)], z[len(self.right) :]
        surplus = u - self.free_part(x)
        return np.concatenate([self.left @ surplus, -self.corner * surplus])


def find_split(engine: GapEngine, pause: Pause) -> Split | None:
    """By subspace iteration, under the engine's first steps, over the directions that a simplex allows."""
    K, sweep = engine.whole.operator.forward, engine.whole.sweep
    if not isinstance(K, Dense) or min(sweep.x.size, sweep.y.size) < 4 * PROBES:
        return None
    steps = tuple(side["scale"].astype(float) / side["density"] for side in (sweep.x, sweep.y))
    of_x, of_y = (np.sqrt(step)[:, None] for step in steps)
    rows, columns = (np.arange(side.size, dtype=np.int32) for side in (sweep.y, sweep.x))

    def allowed(vectors: Vector, root: Vector) -> Vector:
        return vectors - root * (root.T @ vectors / (root.T @ root))

    def times(
        matrix: Any, inner: Vector, outer: Vector, vectors: Vector, lines: Indices, places: Indices
    ) -> Vector:
        vectors, pieces = (inner * allowed(vectors, inner)).astype(np.float32), []
        for first in range(0, len(lines), LINES):
            pause()
            pieces.append(matrix.block(lines[first : first + LINES], places) @ vectors)
        return allowed(outer * np.concatenate(pieces), outer)

    right = np.random.default_rng(0).normal(size=(len(columns), PROBES))
    for _ in range(2):
        left = np.linalg.qr(times(K, of_x, of_y, right, rows, columns))[0]
        product = times(engine.whole.operator.backward, of_y, of_x, left, columns, rows)
        right, values, turn = np.linalg.svd(product, full_matrices=False)
    rank = int(np.count_nonzero(values > PLATEAU * values[MOST_RANK]))
    most = MOST_GAIN_OVER_NOISE if 2 * rank <= MOST_RANK else MOST_GAIN
    if not LEAST_GAIN * values[MOST_RANK] < values[0] < most * values[MOST_RANK]:
        return None
    norm, left = values[rank], left @ turn[:rank].T
    steps = steps[0], steps[1]
    return Split(norm * left / of_y, norm * right[:, :rank] / of_x, norm**2 / values[:rank], steps)


class _LiftedOperator(DenseOperator):
    """The whole is never formed. A part is."""

    def __init__(self, plain: DenseOperator, split: Split) -> None:
        self._plain, self._split, self.nbytes = plain, split, plain.nbytes
        rows, columns = (len(factor) + len(split.corner) for factor in (split.left, split.right))
        self.row_order, self.column_order = (
            np.arange(rows, dtype=np.int32),
            np.arange(columns, dtype=np.int32),
        )
        self.forward = Bordered(plain.forward, Called(split.border, rows, columns))
        self.backward = Bordered(plain.backward, Called(split.transposed().border, columns, rows))

    def restrict(self, rows: Indices, columns: Indices) -> DenseOperator:
        """Free coordinates never rest, so they end both lists."""
        assert isinstance(self._plain.forward, Dense)
        (left, right, corner, _), rank = self._split, len(self._split.corner)
        block = self._plain.forward.block(
            np.minimum(rows, len(left) - 1), np.minimum(columns, len(right) - 1)
        )
        left, right = left[rows[:-rank]].astype(np.float32), right[columns[:-rank]].astype(np.float32)
        block[:-rank, -rank:], block[-rank:, :-rank], block[-rank:, -rank:] = left, right.T, -np.diag(corner)
        left, inside = left / corner.astype(np.float32), block[:-rank, :-rank]
        for first in range(0, len(left), LINES):
            inside[first : first + LINES] -= left[first : first + LINES] @ right.T
        return DenseOperator(block, 0.0, 1.0)


class _LiftedYardstick(GapYardstick):
    """The gap of the game itself, whatever the free coordinates are."""

    def __init__(self, plain: GapYardstick, split: Split) -> None:
        free = Reals(len(split.corner))
        X, Y = (Product(region.domain, free) for region in plain.form[:2])
        super().__init__(Form(Region(X), Region(Y), np.zeros(X.dim), np.zeros(Y.dim)), relative=False)
        self._plain, self._split = plain, split

    def judge(self, point: Pair, images: Pair) -> Errors:
        split, own = self._split, slice(-len(self._split.corner))
        with np.errstate(all="ignore"):
            of_y, of_x = images[0] - split.transposed().border(point[1]), images[1] - split.border(point[0])
        return self._plain.judge((point[0][own], point[1][own]), (of_y[own], of_x[own]))


class LiftedEngine(SiftingEngine):
    """Goes on from the best point of `plain`. Its points and errors are those of the game itself."""

    def __init__(self, plain: GapEngine, yardstick: GapYardstick, split: Split, threads: int, pause: Pause):
        assert isinstance(plain.whole.operator, DenseOperator)
        self._split, (x, y) = split, plain.best_point()
        start = np.r_[x, split.free_part(x)], np.r_[y, split.transposed().free_part(y)]
        operator = _LiftedOperator(plain.whole.operator, split)
        super().__init__(_LiftedYardstick(yardstick, split), operator, start, threads, pause)

    def _first_steps(self, operator: Any, sweep: Any, pause: Pause) -> None:
        for side, steps in zip((sweep.x, sweep.y), self._split.steps, strict=True):
            side["step"][:], side["density"][:] = 1, 1
            side["step"][: len(steps)], side["density"][: len(steps)] = steps, 1 / np.sqrt(steps)

    def point(self) -> Pair:
        return self._own(super().point())

    def best_point(self) -> Pair:
        return self._own(super().best_point())

    def _own(self, point: Pair) -> Pair:
        return point[0][: len(self._split.right)], point[1][: len(self._split.left)]

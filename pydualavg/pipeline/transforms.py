"""Transforms from one problem to an easier one, and the chain of them that leads back to the user's."""

import math
from abc import ABC, abstractmethod

from pydualavg._inputs import Pair, Vector
from pydualavg.linalg.operator import Pause
from pydualavg.saddle.certificates import Prover
from pydualavg.saddle.criteria import Evaluation
from pydualavg.saddle.prepared import PreparedProblem


class Transform(ABC):
    """`forward` and the `restore` methods hold after `apply`. They change nothing unless overridden.

    Attributes
    ----------
    objective_factor : float
        The old objective over the new.
    row_factor : float
        The least that a row's old violation can be, over its new one.
    farkas, direction : ndarray or None
        A candidate ray of the old problem, if `apply` met one.
    """

    objective_factor = row_factor = 1.0
    farkas: Vector | None = None
    direction: Vector | None = None

    @abstractmethod
    def apply(self, prepared: PreparedProblem, pause: Pause) -> PreparedProblem | None:
        """The new problem, or None if there is nothing to do."""

    def forward(self, point: Pair) -> Pair:
        return point

    def restore(self, point: Pair) -> Pair:
        return point

    def restore_farkas(self, y: Vector) -> Vector:
        return y

    def restore_direction(self, direction: Vector) -> Vector:
        return direction


class Stage:
    """The user's problem after some transforms. Points and rays are always judged on the user's own."""

    def __init__(
        self,
        original: PreparedProblem,
        prepared: PreparedProblem | None = None,
        chain: tuple[Transform, ...] = (),
    ) -> None:
        self.original, self.prepared, self.chain = original, prepared or original, chain
        self.objective_factor = math.prod(each.objective_factor for each in chain)
        self.row_factor = math.prod(each.row_factor for each in chain)

    def then(self, transform: Transform, pause: Pause) -> "Stage":
        prepared = transform.apply(self.prepared, pause)
        return Stage(self.original, prepared, (*self.chain, transform)) if prepared else self

    def forward(self, point: Pair) -> Pair:
        for transform in self.chain:
            point = transform.forward(point)
        return self.prepared.problem.project(point)

    def restore(self, point: Pair) -> Pair:
        for transform in reversed(self.chain):
            point = transform.restore(point)
        return self.original.problem.f.clean(point[0]), self.original.problem.g.clean(point[1])

    def evaluate(self, point: Pair, source: str = "start", *, paired: bool = True) -> Evaluation:
        source = source if any(self.prepared.problem.A.shape) or not self.chain else "presolve"
        return self.original.criteria.evaluate(*self.restore(point), paired=paired)._replace(source=source)

    def farkas(self, y: Vector, depth: int | None = None) -> Vector | None:
        """The proof that a candidate gives, if any. It comes from after `depth` transforms, or all."""
        for transform in reversed(self.chain[:depth]):
            y = transform.restore_farkas(y)
        return Prover(self.original).farkas(y)

    def descent(self, direction: Vector, depth: int | None = None) -> Vector | None:
        for transform in reversed(self.chain[:depth]):
            direction = transform.restore_direction(direction)
        return Prover(self.original).descent(direction)


class Widening(Transform):
    """Undoes negligible conflicts: bounds that cross by a hair, and those of rows that `shifts` ease."""

    def __init__(self, shifts: Vector | None) -> None:
        self._shifts = shifts

    def apply(self, prepared: PreparedProblem, pause: Pause) -> PreparedProblem | None:
        problem, data = prepared.problem, prepared.problem.data()
        crossed = (data.lower > data.upper).any() or (data.row_lower > data.row_upper).any()
        if self._shifts is None and not problem.A.communicator.any(crossed):
            return None
        terms = problem.linear_terms()
        assert terms
        f, g = terms
        f, g = f.widened(0 * f.cost), g.widened(0 * g.cost if self._shifts is None else self._shifts)
        return prepared.derived(problem._replace(f=f, g=g), prepared.units, same_criteria=True)

"""Side jobs that take turns with the main algorithm, by counted work."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from pydualavg._inputs import Vector
from pydualavg.engine.algorithm import Algorithm, AlgorithmFactory, Resources
from pydualavg.pipeline.transforms import Stage, Transform
from pydualavg.saddle.criteria import Evaluation, Tolerances

PIECE_WORK = 10**8  # a task yields after about this much, so that the driver sees the clock


@dataclass(frozen=True)
class Run:
    """The main algorithm on one stage. `earlier_work` is that of the runs before it."""

    stage: Stage
    algorithm: Algorithm
    tolerances: Tolerances
    resources: Resources
    metric: str
    earlier_work: int = 0


class Farkas(NamedTuple):
    """A ray that the user's problem has passed."""

    y: Vector


class Descent(NamedTuple):
    """Such a ray, and a feasible point to start from."""

    direction: Vector
    start: Evaluation


class Handover(NamedTuple):
    """Go on from the best point: after a transform, with another algorithm, or both."""

    transform: Transform | None = None
    algorithm: AlgorithmFactory | None = None


Offer: TypeAlias = Evaluation | Farkas | Descent | Handover
Turn: TypeAlias = Iterator[Offer | None]


class Task(ABC):
    """A job that can be suspended. `steps` counts those of its algorithms, for the result's `calls`."""

    steps = 0

    @abstractmethod
    def turn(self, run: Run, earned: int) -> Turn:
        """Called at each evaluation of the main algorithm, which has done `earned` work since the last.

        It yields after each short piece of work, and whenever it has something to offer.
        """

    def is_open(self) -> bool:
        """Whether it may yet end a run whose steps are down to rounding."""
        return False

    def spend(self, algorithm: Algorithm, work: float) -> Iterator[bool]:
        """Run an algorithm for this work, in pieces. After each, it says whether the errors are new."""
        end = algorithm.work + work
        while algorithm.work < end:
            before, piece = algorithm.iterations, min(end - algorithm.work, PIECE_WORK)
            evaluated = algorithm.advance(int(piece // max(algorithm.step_work, 1)) + 1)
            self.steps += algorithm.iterations - before
            yield evaluated


class Scheduler:
    """Gives each task its turn, in order, while the main algorithm waits."""

    def __init__(self, run: Run, tasks: Sequence[Task]) -> None:
        self.tasks, self._run, self._seen = tasks, run, run.algorithm.work

    def round(self) -> Turn:
        work = self._run.algorithm.work
        earned, self._seen = work - self._seen, work
        for task in self.tasks:
            yield from task.turn(self._run, earned)

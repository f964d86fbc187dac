"""The LP's stepper on one of several ranks. The driver runs on each, and must decide alike on all."""

import functools
from typing import Any

import numpy as np

from pydualavg.bilinear.engine import Experience
from pydualavg.bilinear.saddle import Pair
from pydualavg.distributed.checkpoint import Checkpoint
from pydualavg.distributed.world import World
from pydualavg.lp.result import LPResult
from pydualavg.lp.standard import Standard
from pydualavg.lp.stepper import EngineStepper
from pydualavg.methods import Residual
from pydualavg.run.result import Progress, Status
from pydualavg.run.settings import Callback, Settings


class AgreedSettings(Settings):
    """Its clock moves only at a `tick`, to the same time on all ranks."""

    def __init__(self, world: World, **keywords: Any) -> None:
        super().__init__(**keywords)
        self._world, self._agreed = world, 0.0
        self.verbose = self.verbose and world.rank == 0

    def agree(self) -> None:
        """Require the same limits of all ranks, and let any rank's callback stop all."""
        world = self._world
        world.require_same(tol=self.tol, max_iter=self.max_iter, time_limit=self.time_limit, every=self.every)
        if world.any(self.callback is not None):
            self.callback = functools.partial(self._call_on_all, self.callback)

    def _call_on_all(self, callback: Callback | None, progress: Progress) -> bool:
        with self._world.together(interruptible=True):
            answer = callback(progress) if callback is not None else None
        return self._world.any(isinstance(answer, bool | np.bool_) and answer)

    def tick(self) -> float:
        self._agreed = self._world.max(super().seconds())
        return self._agreed

    def out_of_time(self) -> bool:
        self._world.heed_signals()
        return self.tick() >= self.time_limit

    def seconds(self) -> float:
        return self._agreed


class RankStepper(EngineStepper):
    def __init__(
        self,
        standard: Standard,
        settings: AgreedSettings,
        start: Pair | None,
        most_violation: float,
        experience: Experience | None,
        checkpoint: Checkpoint | None,
        checkpoint_seconds: float,
    ) -> None:
        super().__init__(standard, settings, Residual(), start, most_violation, False, experience)
        self._clock, self._sign, self._checkpoint = settings, standard.sign, checkpoint
        self._saved_iterations = experience.iterations if experience else 0
        self._interval, self._next_save = checkpoint_seconds, settings.tick() + checkpoint_seconds

    @property
    def iterations(self) -> int:
        return max(super().iterations, self._saved_iterations)

    def advance(self, steps: int) -> None:
        super().advance(steps)
        if (
            self.outcome is None
            and not self._clock.out_of_time()
            and self._clock.seconds() >= self._next_save
        ):
            self.save()

    def save(self, result: LPResult | None = None) -> None:
        """An optimal result is saved in place of the engine's point, so that the next run ends at once."""
        engine = self.engine
        if self._checkpoint and engine and (result or engine.iterations > self._saved_iterations):
            x, y = engine.point()
            point = (
                (result.x, result.y) if result and result.status is Status.OPTIMAL else (x, self._sign * y)
            )
            self._checkpoint.save(point, engine.experience())
            self._saved_iterations, self._next_save = engine.iterations, self._clock.tick() + self._interval

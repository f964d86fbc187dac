"""What a solver is told, how it is timed, and what it hands back."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from pydualavg._inputs import Vector

RETURNED = "returned"  # the status of a user's function, which claims nothing


class Terms(NamedTuple):
    """What a run is asked for."""

    tol: float
    time_limit: float | None = None
    max_iter: int | None = None
    threads: int = 1
    rerun: bool = False  # of a peer that has missed
    setting: str = ""  # of a peer that has several

    def keywords(self) -> dict[str, Any]:
        """As our solves take them."""
        return {name: getattr(self, name) for name in ("tol", "time_limit", "max_iter", "threads")}


@dataclass(eq=False)
class Answer:
    """The reply of a peer or of a user's function, in our signs. `status` is the solver's own claim."""

    status: str
    x: Vector | None = None
    y: Vector | None = None
    iterations: int | None = None
    message: str = ""

    @classmethod
    def of_error(cls, error: Exception) -> "Answer":
        return cls("error", message=f"{type(error).__name__}: {error}")


class Clock:
    """Times the body of one `with` block. `announce` is called just before it starts."""

    def __init__(self, announce: Callable[[], object] = lambda: None) -> None:
        self._announce = announce
        self._started = self.seconds = 0.0

    def __enter__(self) -> None:
        self._announce()
        self._started = time.perf_counter()

    def __exit__(self, *_: object) -> None:
        self.seconds = self.read()

    def read(self) -> float:
        return time.perf_counter() - self._started

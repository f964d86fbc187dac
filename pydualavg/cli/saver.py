"""Saves the answer so far during a long solve."""

import time
from collections.abc import Callable

from pydualavg.cli.output import say
from pydualavg.run.result import Progress

SECONDS_BETWEEN_SAVES = 60.0
# A callback costs a check of the answer, so it comes once in this many entries swept: a few seconds.
WORK_BETWEEN_CALLBACKS = 2 * 10**9


def callback_spacing(entries: int) -> int:
    return max(40, WORK_BETWEEN_CALLBACKS // (entries + 500))


class Saver:
    """A callback. A failure to save does not end the solve."""

    def __init__(self, save: Callable[[Progress], None]) -> None:
        self._save, self._saved = save, time.monotonic()

    def __call__(self, progress: Progress) -> None:
        if time.monotonic() - self._saved >= SECONDS_BETWEEN_SAVES:
            self._saved = time.monotonic()
            try:
                self._save(progress)
            except OSError as error:
                say("warning", f"the answer so far could not be saved: {error}")

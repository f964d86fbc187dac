"""Lets Ctrl-C and SIGTERM end a solve without losing its answer."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import TypeVar, cast

from pydualavg.run.result import Result

ResultT = TypeVar("ResultT", bound=Result)


@contextlib.contextmanager
def answer_of(solve: Callable[[], ResultT]) -> Iterator[ResultT]:
    """The result of `solve`, or its answer so far at the first signal.

    Later signals are dropped until the block ends, so that they cannot cut short the saving of that answer:
    `timeout` and job schedulers often send more than one.
    """
    solving = True

    def interrupt(*_: object) -> None:
        nonlocal solving
        if solving:
            solving = False
            raise KeyboardInterrupt

    with contextlib.ExitStack() as handlers:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                handlers.callback(signal.signal, number, signal.signal(number, interrupt))
        try:
            result = solve()
            solving = False
        except KeyboardInterrupt as error:
            if not hasattr(error, "result"):
                raise
            result = cast(ResultT, error.result)
        yield result

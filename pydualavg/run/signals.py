"""The signals that ask a run to stop."""

import contextlib
import signal
import threading
from collections.abc import Callable, Container, Iterator

# Ctrl-C; `kill`, `timeout` and job schedulers; a closed terminal; a soft limit on CPU time.
STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGXCPU")


@contextlib.contextmanager
def handling_stop_signals(handler: Callable[..., None], always: Container[int] = ()) -> Iterator[None]:
    """A signal that the process ignores, as under `nohup`, stays ignored unless it is in `always`."""
    with contextlib.ExitStack() as handlers:
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name) for name in STOP_SIGNALS if hasattr(signal, name)):
                if number in always or signal.getsignal(number) not in (None, signal.SIG_IGN):
                    handlers.callback(signal.signal, number, signal.signal(number, handler))
        yield

"""Limits the threads of BLAS. A limit holds for the whole process, so all running solves share one."""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Iterator
from typing import Any

from pydualavg._memory import AFTER_LOADING_BLAS

_CORES = os.cpu_count() or sys.maxsize
_lock = threading.RLock()
_requests: dict[object, tuple[int, int]] = {}  # the Python thread that asks, and its limit
_lowered: dict[tuple[str, int | None], tuple[int, int]] = {}  # a library's own setting, and ours


@contextlib.contextmanager
def blas_limit(threads: int) -> Iterator[None]:
    """Run BLAS on at most `threads` threads. Limits nest and overlap, and the least wins.

    The driver enters it for each solve. A factorisation whose bits must not depend on `threads=` asks for 1.
    """
    if threads >= _CORES:  # no limit, so threadpoolctl need not be loaded
        yield
        return
    request = object()
    try:
        with _lock:
            _requests[request] = threading.get_ident(), threads
            _apply()
        yield
    finally:
        with _lock:
            _requests.pop(request, None)
            _apply()


def _apply() -> None:
    """Set each library to the least of the requests and the user's own setting."""
    with _lock:
        if not (_requests or _lowered):
            return
        controller = _controller(len(sys.modules))
        for library in controller.lib_controllers:
            # MKL, and OpenBLAS on OpenMP, keep a setting for each calling thread.
            kind = library.internal_api, getattr(library, "threading_layer", None)
            scope = threading.get_ident() if kind[0] == "mkl" or kind == ("openblas", "openmp") else None
            now = library.num_threads
            own, ours = _lowered.pop((library.filepath, scope), (now, now))
            if now != ours:  # the user has set it since
                own = now
            wanted = min([own, *(limit for asker, limit in _requests.values() if scope in (None, asker))])
            if wanted < own:
                _lowered[library.filepath, scope] = own, wanted
            if wanted != now:
                # threadpoolctl ignores all other threads until the one that set a limit leaves a `limit`.
                with controller.select(user_api=[]).limit():
                    library.set_num_threads(wanted)


@functools.lru_cache(maxsize=1)
def _controller(modules: int) -> Any:
    """The search takes milliseconds, so it is repeated only when an import has changed the count."""
    import threadpoolctl  # type: ignore[import-untyped]

    return threadpoolctl.ThreadpoolController().select(user_api="blas")


def _after_fork() -> None:
    """Only the thread that forked lives on in the child, so the others' requests would never end."""
    _lock.release()
    for request, (asker, _) in list(_requests.items()):
        if asker != threading.get_ident():
            del _requests[request]
    _apply()


AFTER_LOADING_BLAS.append(_apply)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_after_fork)

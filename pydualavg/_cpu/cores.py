"""How many threads this process may use."""

import functools
import math
import os
from pathlib import Path

# Set by MPICH, Open MPI, MVAPICH and Slurm's launcher.
_RANKS_ON_HOST = (
    "MPI_LOCALNRANKS",
    "OMPI_COMM_WORLD_LOCAL_SIZE",
    "MV2_COMM_WORLD_LOCAL_SIZE",
    "SLURM_STEP_TASKS_PER_NODE",
)
_MOST_BLAS_THREADS = 64  # as SciPy's wheels are built


def default_threads(least_ranks: int = 1) -> int:
    """The least of the affinity mask, OMP_NUM_THREADS, and this rank's share of the host and its quota."""
    allowed = _allowed_cores()
    ranks = max(least_ranks, next(filter(None, map(_leading_count, _RANKS_ON_HOST)), 1))
    # A mask of at most the rank's share is the launcher's own binding, and is not divided again.
    share = allowed if ranks == 1 or allowed * ranks <= (os.cpu_count() or 1) else allowed // ranks
    return max(1, int(min(share, cpu_quota() / ranks, _leading_count("OMP_NUM_THREADS") or share)))


def blas_threads() -> int:
    """The threads that OpenBLAS will start as it loads. It knows nothing of quotas or ranks."""
    asked = _leading_count("OPENBLAS_NUM_THREADS") or _leading_count("OMP_NUM_THREADS")
    return min(_allowed_cores(), asked or _MOST_BLAS_THREADS)


def _allowed_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _leading_count(variable: str) -> int:
    head = os.environ.get(variable, "").split(",")[0].split("(")[0].strip()
    return int(head) if head.isdecimal() else 0


@functools.cache
def cpu_quota(root: Path = Path("/sys/fs/cgroup"), groups: Path = Path("/proc/self/cgroup")) -> float:
    """The tightest CPU quota of this process's control group and its parents, in cores."""
    own = [Path(line.rpartition(":")[2].lstrip("/")) for line in _words(groups)]
    quota = math.inf
    for group in {Path(), *own, *(parent for path in own for parent in path.parents)}:
        old = root / "cpu" / group
        words = _words(root / group / "cpu.max") or [
            *_words(old / "cpu.cfs_quota_us"),
            *_words(old / "cpu.cfs_period_us"),
        ]
        if len(words) == 2 and all(word.isdecimal() for word in words):
            quota = min(quota, int(words[0]) / int(words[1]))
    return quota


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []

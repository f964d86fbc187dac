"""Starts a module on several ranks of this host, and cuts a whole LP into blocks."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from pydualavg import LinearProgram

ROOT = Path(__file__).parents[2]
# A wheel of MPI puts its launcher beside the interpreter, which need not be on the path.
MPIEXEC = shutil.which(
    "mpiexec", path=os.pathsep.join([os.path.dirname(sys.executable), *os.get_exec_path()])
)


def start(ranks: int, *arguments: object, cwd: Path | None = None, **variables: str) -> subprocess.Popen:
    """Python with these arguments on each rank. The ranks talk through shared memory alone."""
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    defaults = {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1", "UCX_TLS": "self,sm"}
    return subprocess.Popen(
        [MPIEXEC, "-n", str(ranks), sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | defaults | variables,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(job: subprocess.Popen, timeout: float | None = None) -> subprocess.CompletedProcess:
    try:
        out, err = job.communicate(timeout=timeout)
    finally:
        job.kill()  # the launcher's helper then ends the ranks
    return subprocess.CompletedProcess(job.args, job.returncode, out, err)


def blocks_of(lp: LinearProgram):
    """The `block` function of an LP that every rank holds whole."""

    def block(rows: range, columns: range) -> LinearProgram:
        i, j = slice(rows.start, rows.stop), slice(columns.start, columns.stop)
        return LinearProgram(
            *(lp.c[j], lp.A[i, j], lp.row_lower[i], lp.row_upper[i], lp.lower[j], lp.upper[j]),
            offset=lp.offset,
            maximize=lp.maximize,
            integer=lp.integer[j],
            row_names=lp.row_names and lp.row_names[i],
            column_names=lp.column_names and lp.column_names[j],
        )

    return block

"""Holds each adapter against the same library's HiGHS adapter: in its answers, and in the time it adds.

    python -m bench.adapters [LIBRARY ...] [--seeds 200] [--nonzeros 1000000]

The time that an adapter adds is that of the library's whole solve call, less the time inside the solver.
The LP is a quick one for both solvers. Our side includes building the `LinearProgram`.
"""

import argparse
import contextlib
import gc
import os
import subprocess
import sys
import tempfile
import time
from unittest import mock

import highspy
import numpy as np
import scipy.sparse as sp
from scipy.optimize._highspy import _core as scipy_highs

import pydualavg as pda
from bench.planted import planted
from pydualavg.comparison.report import markdown, significant
from tests.interfaces.libraries import LIBRARIES, disagreement

ROW_LENGTH = 10


def slack_program(nonzeros):
    """Every row is slack at the solution, which is at the bounds."""
    rng, size = np.random.default_rng(0), nonzeros // ROW_LENGTH
    columns = (np.arange(size)[:, None] + rng.choice(size, ROW_LENGTH, replace=False)) % size
    A = sp.csr_array((rng.uniform(1, 2, columns.size), columns.ravel(), ROW_LENGTH * np.arange(size + 1)))
    return pda.LinearProgram(rng.normal(size=size), A, -np.inf, 3 * ROW_LENGTH, 0, 1)


def added_seconds(solve, owner, function):
    """The time that `solve()` spends outside `owner.function`."""
    original, inside = getattr(owner, function), []

    def timed(*arguments, **keywords):
        started = time.perf_counter()
        with contextlib.ExitStack() as stack:
            stack.callback(lambda: inside.append(time.perf_counter() - started))
            return original(*arguments, **keywords)

    gc.collect()
    with mock.patch.object(owner, function, timed):
        started = time.perf_counter()
        solve()
        total = time.perf_counter() - started
    assert inside, f"{function} was never called"
    return total - sum(inside)


def overheads(library, lp):
    """Ours and HiGHS's, each on a fresh model, after a small one has loaded the modules."""
    disagreement(library, planted(0)[0])
    adapter = sys.modules["pydualavg.interfaces." + ("_linprog" if library == "linprog" else library)]
    ours = added_seconds(LIBRARIES[library](lp).ours, adapter, "solve_lp")
    highs = scipy_highs._Highs if library == "linprog" else highspy.Highs
    return ours, added_seconds(LIBRARIES[library](lp).highs, highs, "run")


def import_seconds(repeats=9):
    """The least CPU time of each import in a new interpreter, taken in turns."""
    script = "import time; t = time.process_time(); import {}; print(time.process_time() - t)"
    commands = [[sys.executable, "-c", script.format(module)] for module in ("pydualavg", "scipy.sparse")]
    with tempfile.TemporaryDirectory() as cache:  # both get bytecode, as an installed package has
        env = os.environ | {
            "PYTHONPYCACHEPREFIX": cache,
            "PYTHONDONTWRITEBYTECODE": "",
            "OPENBLAS_NUM_THREADS": "1",
        }
        rounds = [[float(subprocess.check_output(c, env=env)) for c in commands] for _ in range(repeats)]
    return np.min(rounds, axis=0)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("libraries", nargs="*", default=LIBRARIES, help=", ".join(LIBRARIES))
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--nonzeros", type=int, default=10**6)
    options = parser.parse_args()
    lp, lines = slack_program(options.nonzeros), []
    for library in options.libraries:
        worst = max(
            (disagreement(library, planted(seed)[0]) for seed in range(options.seeds)), default=np.nan
        )
        ours, theirs = overheads(library, lp)
        lines.append([library, f"{worst:.0e}", *map(significant, (ours, theirs, ours / theirs))])
    print(markdown(["library", "largest difference", "seconds added, ours", "HiGHS", "ratio"], lines))
    ours, theirs = import_seconds()
    print(f"\nimport pydualavg: {ours:.3f} s, or {ours / theirs:.2f} times import scipy.sparse")


if __name__ == "__main__":
    main()

"""How the time of a step and the peak memory grow with the LP: ``python -m bench.scale``.

Each LP is built and solved in a fresh process. The memory is that of the model and the solve, beyond the
caller's arrays, and is set against an allowance of 56 bytes a nonzero and 250 a row or column.
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context
from typing import NamedTuple

import pydualavg as pda
from bench.generators import GENERATORS

STEPS = 81  # just past the second row, so that the final check is not timed
HEADER = (
    "| LP | nonzeros | rows | columns | set-up, s | step, ms | growth | peak, MB | of the allowance |\n"
    "|---|---:|---:|---:|---:|---:|---:|---:|---:|"
)


class Measurement(NamedTuple):
    nonzeros: int
    shape: tuple[int, int]
    setup: float
    step: float
    memory: int

    def cells(self, first: "Measurement") -> str:
        allowance = 56 * self.nonzeros + 250 * sum(self.shape)
        return (
            f"{self.nonzeros:,} | {self.shape[0]:,} | {self.shape[1]:,} | {self.setup:.2f} | "
            f"{1e3 * self.step:.2f} | {self.step / first.step:.1f} | {self.memory / 1e6:,.0f} | "
            f"{self.memory / allowance:.0%}"
        )


def peak_memory() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def measure(kind: str, nonzeros: int, threads: int) -> Measurement:
    """Time the steps between the first two rows of the history, with their checks and restarts."""
    solve, at_rest = pda.solve_lp, peak_memory()
    arrays = GENERATORS[kind](nonzeros)
    began = time.perf_counter()
    result = solve(pda.LinearProgram(*arrays), tol=0, max_iter=STEPS, threads=threads)
    elapsed = time.perf_counter() - began
    iterations, seconds = (result.history[name][:2] for name in ("iteration", "seconds"))
    step = (seconds[1] - seconds[0]) / (iterations[1] - iterations[0])
    memory = peak_memory() - at_rest - arrays.nbytes
    return Measurement(arrays.A.nnz, arrays.A.shape, elapsed - step * result.iterations, step, memory)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kinds", nargs="+", choices=GENERATORS, default=list(GENERATORS))
    parser.add_argument("--nonzeros", nargs="+", type=float, default=[1e7, 1e8])
    parser.add_argument("--threads", type=int, default=1)
    options = parser.parse_args(arguments)
    print(HEADER)
    for kind in options.kinds:
        first = None
        for nonzeros in map(int, options.nonzeros):
            try:
                with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                    now = pool.submit(measure, kind, nonzeros, options.threads).result()
            except (BrokenProcessPool, MemoryError) as error:
                print(f"| {kind} | {nonzeros:,} | failed: {type(error).__name__} |", flush=True)
                continue
            first = first or now
            print(f"| {kind} | {now.cells(first)} |", flush=True)


if __name__ == "__main__":
    main()

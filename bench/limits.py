"""How the solver holds up at its edges: ``python -m bench.limits [--parts ...]``.

memory    the resident memory of one process over many solves
clock     how late a short time limit returns on a large LP
small     tiny problems with the default threads, beside one thread
busy      a threaded solve beside processes that spin, against its fair share of the cores
refusals  how long absurd files take to refuse
imports   the CPU time of importing the package and its parts
"""

import argparse
import compileall
import contextlib
import gzip
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import numpy as np

import pydualavg as pda
from bench.generators import GENERATORS, multicommodity_flow
from bench.outcomes import OUTCOMES, plant
from pydualavg._cpu.cores import default_threads
from pydualavg.io.matrices import read_matrix


def memory(solves=10_000):
    """Seven in ten are LPs of every outcome, each a new model. It needs Linux."""
    threaded = multicommodity_flow(60_000)
    for seed in range(1, solves + 1):
        A = np.random.default_rng(seed).normal(size=(12, 5))
        if seed % 100 == 0:
            pda.solve_lp(pda.LinearProgram(*threaded), max_iter=200)
        elif seed % 10 == 0:
            pda.solve_game(A)
        elif seed % 10 == 1:
            pda.minimize(pda.MaxAffine(A, A[:, 0] ** 2), pda.Ball(5, 1), max_iter=20)
        elif seed % 10 == 2:
            pda.minimize_stochastic(pda.LinearModel(A, A[:, 0], "squared"), np.zeros(5), 100, seed=seed)
        else:
            pda.solve_lp(plant(seed, OUTCOMES[seed % 3]).lp, max_iter=1500)
        if seed % (solves // 10) == 0:
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            print(f"{seed:,} solves: {pages * os.sysconf('SC_PAGE_SIZE') / 1e6:.1f} MB", flush=True)


def clock(nonzeros=10**7):
    for name, generator in GENERATORS.items():
        lp, returns = pda.LinearProgram(*generator(nonzeros)), []
        for limit in (0.05, 0.5, 1.0, 2.0):
            fresh, started = lp.replace(A=lp.A), time.perf_counter()
            status = pda.solve_lp(fresh, time_limit=limit).status
            returns.append(f"{limit:g} s: {status} at {time.perf_counter() - started:.2f} s")
        print(f"{name}, {lp.A.nnz:,} nonzeros", *returns, sep="; ", flush=True)


def small(repeats=150):
    game = np.random.default_rng(0).normal(size=(50, 50))
    arguments = [-5, -4], [[2, 1], [1, 3]], -np.inf, [8, 9]
    solves = {
        "2 x 2 LP": lambda threads: pda.solve_lp(pda.LinearProgram(*arguments), threads=threads),
        "50 x 50 game": lambda threads: pda.solve_game(game, threads=threads),
    }
    for name, solve in solves.items():
        rounds = [[solve(threads).seconds for threads in (None, 1)] for _ in range(repeats)]
        default, one = np.median(rounds, axis=0)
        print(f"{name}: {1e3 * default:.2f} ms by default, {default / one:.2f} times one thread's")


@contextlib.contextmanager
def spinning(count):
    command = [sys.executable, "-S", "-c", "while True: pass"]
    processes = [subprocess.Popen(command) for _ in range(count)]
    try:
        yield
    finally:
        for process in processes:
            process.kill()
            process.wait()


def busy(repeats=3):
    """With s spinning processes on c cores, a team of c threads is due the share c / (c + s) of them."""
    lp, cores = pda.LinearProgram(*multicommodity_flow(10**6)), default_threads()

    def solve(threads):
        with ThreadPoolExecutor(1) as caller:  # a new Python thread knows nothing yet of the crowd
            return caller.submit(pda.solve_lp, lp, tol=0, max_iter=2000, threads=threads).result().seconds

    solve(1)  # packs the matrix
    times = {count: [] for count in (0, cores // 2, cores, 2 * cores)}
    for _ in range(repeats):
        for count, found in times.items():
            with spinning(count):
                found.append((solve(cores), solve(1)))
    idle = median(team for team, _ in times[0])
    for count, found in times.items():
        team, one = np.median(found, axis=0)
        print(
            f"{count} spinning on {cores} cores: {team:.2f} s, or {team / idle:.2f} times as long as alone; "
            f"{1 + count / cores:.2f} is fair. One thread takes {one:.2f} s"
        )


def refusals():
    def packed(head, piece):
        """64 GiB once unpacked, as gzip streams one after another."""
        return gzip.compress(head) + gzip.compress(piece * (2**26 // len(piece))) * 2**10

    columns = b"NAME\nROWS\n N cost\n L row\nCOLUMNS\n"
    files = {
        "64 GiB of MPS entries, packed": (pda.read_model, packed(columns, b" x row 1\n")),
        "64 GiB of LP terms, packed": (pda.read_model, packed(b"min\n", b"+ x\n")),
        "64 GiB in one line, packed": (pda.read_model, packed(b"NAME ", b"x")),
        "64 GiB of matrix rows, packed": (read_matrix, packed(b"", b"1,2\n")),
        "a matrix that declares 1e18 entries": (
            read_matrix,
            b"%%MatrixMarket matrix array real general\n1000000000 1000000000\n1\n",
        ),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, (read, content) in files.items():
            (path := Path(folder, "absurd")).write_bytes(content)
            started = time.perf_counter()
            try:
                read(path)
            except pda.FormatError as error:
                print(f"{name}: {time.perf_counter() - started:.2f} s ({str(error).partition(': ')[2]})")
            else:
                raise SystemExit(f"{name} was not refused")


def imports(repeats=11):
    """CPU seconds in new processes that find their bytecode, as an installed package does."""
    statements = ["import scipy.sparse", "import pydualavg"]
    statements += [f"from pydualavg import {names}" for names in ("solve_lp", "read_model", "minimize", "*")]
    timed = "from time import process_time as now; began = now(); {}; print(now() - began)"
    compileall.compile_dir(Path(pda.__file__).parent, quiet=1)
    commands = [[sys.executable, "-c", timed.format(code)] for code in statements]
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # idle BLAS threads spin, which would pad every time
    rounds = [[float(subprocess.check_output(each, env=env)) for each in commands] for _ in range(repeats)]
    seconds = np.median(rounds, axis=0)
    for code, own in zip(statements, seconds, strict=True):
        print(f"{code}: {own:.3f} s, or {own / seconds[0]:.2f} times the first")


PARTS = {part.__name__: part for part in (memory, clock, small, busy, refusals, imports)}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    for name in parser.parse_args().parts:
        print(f"\n{name}")
        PARTS[name]()


if __name__ == "__main__":
    main()

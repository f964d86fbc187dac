"""LPs over MPI, on ranks of this host: ``python -m bench.distributed iterations|steps|traffic|resume``.

iterations  public LPs on 1 to 4 ranks, each answer scored on the whole LP
steps       the time of a step, and the peak memory of a rank, on generated LPs
traffic     what the ranks send through TCP on the loopback device, beside the cost model (Linux, MPICH)
resume      kill a rank in mid-run, and go on with another number of ranks
"""

import argparse
import json
import os
import signal
import socket
import statistics
import struct
import tempfile
import time
from pathlib import Path

import numpy as np

import pydualavg as pda
from bench import DATA
from bench.engine import whole_sweep
from bench.generators import GENERATORS
from bench.lp_suites import SUITES
from bench.scale import peak_memory
from pydualavg import distributed
from pydualavg.comparison.scoring import score_lp
from tests.distributed import ranks

LARGE = ("cre-b", "pds-20", "qap15")
OVER_TCP = {
    "MPIR_CVAR_NOLOCAL": "1",
    "MPIR_CVAR_CH4_NETMOD": "ofi",
    "FI_PROVIDER": "tcp",
    "FI_TCP_IFACE": "lo",
}


def start(count: int, job, *arguments, **variables):
    """Run one of this module's functions on `count` ranks."""
    code = f"from bench.distributed import as_rank, {job.__name__}; as_rank({job.__name__}, *{arguments!r})"
    return ranks.start(count, "-m", "mpi4py", "-c", code, **variables)


def as_rank(job, *arguments) -> None:
    from mpi4py import MPI

    answer = job(MPI.COMM_WORLD, *arguments)
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(answer))


def run(count: int, job, *arguments, **variables):
    done = ranks.finish(start(count, job, *arguments, **variables))
    if done.returncode:
        raise SystemExit(done.stderr)
    return json.loads(done.stdout.splitlines()[-1])


def shards_of(kind: str, nonzeros: float, parent: Path) -> str:
    folder = parent / f"{kind}-{nonzeros:.0e}"
    if not (folder / "shards.json").exists():
        distributed.split(pda.LinearProgram(*GENERATORS[kind](int(nonzeros))), folder)
    return str(folder)


def solve_public(comm, path: str, tol: float, checkpoint: str | None = None) -> dict | None:
    lp = pda.read_model(path)
    if checkpoint:
        Path(f"{checkpoint}.{comm.rank}.pid").write_text(str(os.getpid()))
    part = distributed.build(ranks.blocks_of(lp), lp.shape)
    options = {"checkpoint": checkpoint, "checkpoint_seconds": 1}
    result = distributed.solve_lp(part, relax=True, tol=tol, threads=1, **options).gather()
    return result and {
        "iterations": result.iterations,
        "objective": result.objective,
        "accepted": result.status == "optimal" and score_lp(lp, result.x, result.y).error <= tol,
    }


def solve_each(comm, paths: list[str], tol: float) -> list:
    return [solve_public(comm, path, tol) for path in paths]


def iterations(options) -> None:
    print("| LPs | ranks | accepted | iterations, geometric mean | over the first row's | worst LP |")
    for suite in map(SUITES.get, options.suites):
        files, first = suite.files(DATA), None
        paths = [str(files[name]) for name in (LARGE if suite.name == "large" else list(files)[::6])]
        for count in options.ranks:
            rows = run(count, solve_each, paths, suite.tol)
            steps = np.array([row["iterations"] for row in rows])
            first = steps if first is None else first
            print(
                f"| {suite.name} | {count} | {sum(row['accepted'] for row in rows)} of {len(rows)} | "
                f"{statistics.geometric_mean(steps):,.0f} | {statistics.geometric_mean(steps / first):.2f} | "
                f"{max(steps / first):.2f} |",
                flush=True,
            )


def time_steps(comm, folder: str, count: int, teams: list[int]) -> dict:
    """Take `count` steps twice over, and time the second lot, with its share of checks and restarts."""
    lp, seconds, peak = distributed.read(folder), [], 0
    for threads in teams:
        clock = distributed.solve_lp(lp, tol=0, max_iter=2 * count, every=count, threads=threads).history
        seconds.append((clock["seconds"][-1] - clock["seconds"][-2]) / count)
        peak = peak or max(comm.allgather(peak_memory()))
    return {"grid": lp.grid, "seconds": seconds, "peak": peak}


def steps(options) -> None:
    print("| LP | ranks | grid | step, ms | speed-up | with two threads | peak of a rank, MB | share |")
    for kind in options.kinds:
        folder, first = shards_of(kind, options.nonzeros, options.folder), None
        for count in options.ranks:
            now = run(count, time_steps, folder, options.steps, [1, 2] if count == 1 else [1])
            first = first or now
            gains = [f"{first['seconds'][0] / seconds:.2f}" for seconds in now["seconds"]]
            print(
                f"| {kind} | {count} | {now['grid']} | {1e3 * now['seconds'][0]:.1f} | {gains[0]} | "
                f"{''.join(gains[1:])} | {now['peak'] / 1e6:,.0f} | {now['peak'] / first['peak']:.0%} |",
                flush=True,
            )


def sent_by_tcp(comm) -> np.ndarray:
    """The bytes and data segments that all ranks have sent, by the kernel's count for their own sockets."""
    comm.barrier()
    total = np.zeros(2)
    for descriptor in map(int, os.listdir("/proc/self/fd")):
        try:
            with socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as own:
                info = own.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 256)
        except OSError:
            continue
        (segments,), (sent, resent) = struct.unpack_from("I", info, 156), struct.unpack_from("QQ", info, 200)
        total += sent - resent, segments
    return comm.allreduce(total)


def count_traffic(comm, folder: str, grid: tuple[int, int], count: int) -> dict:
    lp = distributed.read(folder, grid=grid)

    def traffic(work) -> np.ndarray:
        before = sent_by_tcp(comm)
        work()
        return sent_by_tcp(comm) - before

    def solve(most: int) -> np.ndarray:
        return traffic(lambda: distributed.solve_lp(lp, tol=0, max_iter=most, threads=1))

    sweep, matrix = whole_sweep(lp._part, threads=1)[0], lp._matrix
    (m, n), (height, width) = lp.shape, grid
    return {
        "bound": [8 * ((width - 1) * m + (height - 1) * n), 2 * comm.size * (height + width - 2)],
        "model": comm.allreduce(np.add(matrix.rows.traffic, matrix.columns.traffic) * [4, 1]).tolist(),
        "steps": (traffic(lambda: sweep.advance(count)) / count).tolist(),
        "solve": ((solve(2 * count) - solve(count)) / count).tolist(),
    }


def traffic(options) -> None:
    print("| LP | grid | bytes: bound | model | steps | solve | messages: bound | model | steps | solve |")
    for kind in options.kinds:
        folder = shards_of(kind, options.nonzeros, options.folder)
        for count in options.ranks:
            for grid in [(1, count)] + [(2, 2)] * (count == 4):
                sent = run(count, count_traffic, folder, grid, options.steps, **OVER_TCP).values()
                cells = [f"{pair[0]:,.0f}" for pair in sent] + [f"{pair[1]:.1f}" for pair in sent]
                print(f"| {kind} | {grid} | {' | '.join(cells)} |", flush=True)


def resume(options) -> None:
    path, tol = str(SUITES["large"].files(DATA)[options.lp]), SUITES["large"].tol
    straight = run(2, solve_public, path, tol)
    print(f"2 ranks, undisturbed: {straight}")
    for count in options.ranks:
        with tempfile.TemporaryDirectory() as parent:
            manifest, saved = Path(parent, "run", "checkpoint.json"), 0
            job = start(2, solve_public, path, tol, str(manifest.parent))
            while job.poll() is None and saved < straight["iterations"] / 3:
                time.sleep(0.05)
                saved = json.loads(manifest.read_text())["iterations"] if manifest.exists() else 0
            os.kill(int(Path(parent, "run.1.pid").read_text()), signal.SIGKILL)
            ranks.finish(job)
            saved = json.loads(manifest.read_text())["iterations"]
            print(f"from {saved:,} on {count}: {run(count, solve_public, path, tol, str(manifest.parent))}")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    measures = {measure.__name__: measure for measure in (iterations, steps, traffic, resume)}
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--ranks", nargs="+", type=int, default=[1, 2, 3, 4])
    parser.add_argument("--suites", nargs="+", choices=["netlib", "large"], default=["netlib", "large"])
    parser.add_argument("--kinds", nargs="+", choices=GENERATORS, default=list(GENERATORS))
    parser.add_argument("--nonzeros", type=float, default=5e7)
    parser.add_argument("--steps", type=int, default=40)
    parser.add_argument("--lp", default="pds-60", help="the large LP of `resume`")
    parser.add_argument("--folder", type=Path, help="keeps the shards for later runs")
    options = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as scratch:
        options.folder = options.folder or Path(scratch)
        measures[options.measure](options)


if __name__ == "__main__":
    main()

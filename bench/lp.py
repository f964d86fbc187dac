"""Runs pydualavg beside other LP solvers on the public LPs, and reports.

    python -m bench.lp                                  # every suite; takes hours
    python -m bench.lp netlib --solvers pydualavg scs --problems 'pilot*' afiro
    python -m bench.lp hard --fastest                   # of the peers, find only the fastest on each LP
    python -m bench.lp --report                         # only turn the CSVs into tables and profiles

Each row is appended to RESULTS/SUITE.csv as soon as it is known, so a run cut short is still of use. A peer's
time is recorded once and then reused, while pydualavg runs anew; the report takes its latest row on each LP.
Publish only one run into an empty folder.
"""

import argparse
import fnmatch
import functools
import math
import sys
import time
from collections.abc import Iterable
from pathlib import Path

import pydualavg as pda
from bench import DATA
from bench.lp_report import write_report
from bench.lp_suites import CUTOFF, EXACT, OURS, SUITES, Suite, fastest_peer
from pydualavg.comparison.kinds import Model
from pydualavg.comparison.peers import PEERS
from pydualavg.comparison.protocol import Terms
from pydualavg.comparison.rows import Row, as_csv
from pydualavg.comparison.runner import Runner

ROOT = Path(__file__).resolve().parents[1]
SOLVERS = {OURS: "auto", **{name: name for name in PEERS}}


@functools.lru_cache(maxsize=1)
def relaxation(path: Path) -> Model:
    return Model(pda.read_model(path).replace(integer=None, row_names=None, column_names=None))


def run_suite(suite: Suite, runner: Runner, options: argparse.Namespace) -> None:
    recorded, optima = suite.rows(options.results), suite.optima(options.data)
    hopeless = timeouts(suite, options) if options.carry else set()
    solvers = installed(options.solvers or suite.solvers)
    started = time.perf_counter()
    for name, path in suite.files(options.data).items():
        if not any(fnmatch.fnmatchcase(name, pattern) for pattern in options.problems):
            continue
        rows = {row.solver: row for row in recorded if row.problem == name}
        for solver in solvers:
            if solver in rows and is_reused(rows[solver], options):
                continue
            if (name, solver) in hopeless:
                row = carried(name, solver, suite)
            else:
                rival = fastest_peer(rows.values()) if options.fastest and solver != OURS else None
                limit = rival.seconds if rival else suite.time_limit
                terms = Terms(suite.tol, limit, threads=suite.threads)
                [(row, _)] = runner.run(name, relaxation(path), terms, [solver], optima.get(name))
                if rival and not row.solved:
                    row = row._replace(status=CUTOFF)
            rows[solver] = row
            record(row, suite, options.results, time.perf_counter() - started)


def installed(solvers: Iterable[str]) -> list[str]:
    """Those that can run. Each of the others is named, with the reason."""
    found = []
    for solver in solvers:
        if solver in PEERS and (package := PEERS[solver].missing):
            print(f"{solver} is skipped: {package} is not installed", file=sys.stderr)
        else:
            found.append(solver)
    return found


def is_reused(row: Row, options: argparse.Namespace) -> bool:
    if row.solver == OURS:
        return options.resume
    return row.status != CUTOFF or options.fastest


def record(row: Row, suite: Suite, results: Path, elapsed: float) -> None:
    with suite.csv(results).open("a", newline="") as file:
        file.write(as_csv([row], header=file.tell() == 0))
    verdict = "solved" if row.solved else f"UNSOLVED: {row.status}"
    print(
        f"{elapsed:6.0f} s  {suite.name}  {row.problem:18} {row.solver:14}",
        f"{row.seconds:8.4f} s  {row.iterations or 0:8} iterations  error {row.error:7.1e} ",
        f"tries {row.tries}  {verdict}  {row.message}",
        file=sys.stderr,
    )


def timeouts(suite: Suite, options: argparse.Namespace) -> set[tuple[str, str]]:
    """Where a peer's first run reached the limit at the looser tolerance. It would hardly be faster now."""
    if suite.looser is None:
        return set()
    rows = SUITES[suite.looser].under(suite.time_limit, suite.threads).rows(options.results)
    late = [row for row in rows if row.solver != OURS and row.status == "time_limit" and row.tries == 1]
    return {(row.problem, row.solver) for row in late}


def carried(name: str, solver: str, suite: Suite) -> Row:
    return Row(
        problem=name,
        solver=solver,
        status="time_limit",
        solved=False,
        seconds=suite.time_limit,
        iterations=None,
        objective=math.nan,
        error=math.inf,
        tries=0,
        message="not run: out of time at a looser tolerance",
    )


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(SUITES)} (default: all)")
    add("--solvers", nargs="+", choices=[*SOLVERS, "exact"], help=f"exact: {', '.join(EXACT)}")
    add("--problems", nargs="+", default=["*"], metavar="NAME", help="names, or patterns such as 'pds-*'")
    add("--threads", type=int, default=1, help="for every solver (default: 1)")
    add("--time-limit", type=float, metavar="S", help="in place of each suite's own, with a CSV of its own")
    add("--data", type=Path, default=DATA, metavar="DIR", help="default: PYDUALAVG_DATA")
    add("--results", type=Path, default=ROOT / "bench" / "results", metavar="DIR")
    add("--resume", action="store_true", help="reuse the recorded times of pydualavg too")
    add("--fastest", action="store_true", help="stop each peer at the best time of the peers before it")
    add("--carry", action="store_true", help="count a peer's time-out at a looser tolerance, without a run")
    add("--report", action="store_true", help="run nothing")
    options = parser.parse_args(arguments)
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no suite named {min(unknown)!r}: choose from {', '.join(SUITES)}")
    if not (options.data / "lp").is_dir():
        parser.error(f"no public LPs in {options.data}: set PYDUALAVG_DATA")
    if options.solvers:
        groups = [EXACT if name == "exact" else [name] for name in options.solvers]
        options.solvers = [name for group in groups for name in group]
    return options


def main(arguments: list[str] | None = None) -> None:
    options = parse(arguments)
    suites = [SUITES[name].under(options.time_limit, options.threads) for name in options.suites or SUITES]
    options.results.mkdir(parents=True, exist_ok=True)
    if not options.report:
        with Runner(SOLVERS) as runner:
            for suite in suites:
                run_suite(suite, runner, options)
    for suite in suites:
        print(write_report(suite, options.results, options.data), end="\n\n")


if __name__ == "__main__":
    main()

"""Runs pydualavg beside other LP solvers on the public LPs, and reports.

    python -m bench.lp                                  # every suite; takes about an hour
    python -m bench.lp netlib --solvers pydualavg scs --problems 'pilot*' afiro
    python -m bench.lp --report                         # only turn the CSVs into tables and profiles

Each row is appended to RESULTS/SUITE.csv as soon as it is known, so a run cut short is still of use, and
`--resume` carries it on. The report takes the latest row of each solver on each LP. While tuning, rerun
`--solvers pydualavg` against the peers' old rows; publish only one run into an empty folder.
"""

import argparse
import fnmatch
import functools
import math
import sys
import time
from pathlib import Path

import pydualavg as pda
from bench import DATA
from bench.lp_report import write_report
from bench.lp_suites import OURS, SUITES, Suite
from pydualavg.comparison.kinds import Program
from pydualavg.comparison.peers import PEERS
from pydualavg.comparison.protocol import Terms
from pydualavg.comparison.rows import Row, as_csv
from pydualavg.comparison.runner import Runner

ROOT = Path(__file__).resolve().parents[1]
SOLVERS = {OURS: "auto", **{name: name for name in PEERS}}
CARRIED = "not run: out of time at a looser tolerance"


@functools.cache
def relaxation(path: Path) -> Program:
    return Program(pda.read_model(path).replace(integer=None, row_names=None, column_names=None))


def run_suite(suite: Suite, runner: Runner, options: argparse.Namespace) -> None:
    terms = Terms(suite.tol, suite.time_limit, threads=options.threads)
    done = {(row.problem, row.solver) for row in suite.rows(options.results) if options.resume}
    hopeless = timeouts(SUITES[suite.looser], options.results) if suite.looser and options.carry else set()
    started = time.perf_counter()
    for name, path in suite.files(options.data).items():
        if not any(fnmatch.fnmatchcase(name, pattern) for pattern in options.problems):
            continue
        for solver in options.solvers or suite.solvers:
            if (name, solver) in done:
                continue
            if (name, solver) in hopeless:
                row = Row(
                    name, solver, "time_limit", False, suite.time_limit, None, math.nan, math.inf, 0, CARRIED
                )
            else:
                [(row, _)] = runner.run(name, relaxation(path), terms, [solver])
            with suite.csv(options.results).open("a", newline="") as file:
                file.write(as_csv([row], header=file.tell() == 0))
            verdict = "solved" if row.solved else f"UNSOLVED: {row.status} {row.message}"
            print(
                f"{time.perf_counter() - started:6.0f} s  {suite.name}  {name:18} {solver:14}",
                f"{row.seconds:8.4f} s  {row.iterations or 0:8} iterations  error {row.error:7.1e} ",
                f"tries {row.tries}  {verdict}",
                file=sys.stderr,
            )


def timeouts(suite: Suite, results: Path) -> set[tuple[str, str]]:
    """Where a peer's first run reached the limit. Asked for more digits, it would hardly be faster."""
    latest = {(row.problem, row.solver): row for row in suite.rows(results) if row.solver != OURS}
    return {key for key, row in latest.items() if row.status == "time_limit" and row.tries == 1}


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(SUITES)} (default: all)")
    add("--solvers", nargs="+", choices=SOLVERS, help="default: each suite's own")
    add("--problems", nargs="+", default=["*"], metavar="NAME", help="names, or patterns such as 'pds-*'")
    add("--threads", type=int, default=1, help="for every solver (default: 1)")
    add("--time-limit", type=float, metavar="S", help="in place of each suite's own, in the report too")
    add("--data", type=Path, default=DATA, metavar="DIR", help="default: PYDUALAVG_DATA")
    add("--results", type=Path, default=ROOT / "bench" / "results", metavar="DIR")
    add("--resume", action="store_true", help="skip the rows that the CSVs already hold")
    add("--carry", action="store_true", help="count a peer's time-out at 1e-4 as one at 1e-8, without a run")
    add("--report", action="store_true", help="run nothing")
    options = parser.parse_args(arguments)
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no suite named {min(unknown)!r}: choose from {', '.join(SUITES)}")
    if not (options.data / "lp").is_dir():
        parser.error(f"no public LPs in {options.data}: set PYDUALAVG_DATA")
    return options


def main(arguments: list[str] | None = None) -> None:
    options = parse(arguments)
    suites = [SUITES[name] for name in options.suites or SUITES]
    if options.time_limit is not None:
        suites = [suite._replace(time_limit=options.time_limit) for suite in suites]
    options.results.mkdir(parents=True, exist_ok=True)
    if not options.report:
        with Runner(SOLVERS) as runner:
            for suite in suites:
                run_suite(suite, runner, options)
    for suite in suites:
        print(write_report(suite, options.results, options.data), end="\n\n")


if __name__ == "__main__":
    main()

"""What presolve costs and what it saves: ``python -m bench.presolve [netlib large] [--solve]``."""

import argparse
import time

import numpy as np

import pydualavg as pda
from bench import DATA
from bench.lp_suites import SUITES, Suite
from pydualavg.lp.form import MinimizationForm
from pydualavg.pipeline.presolve import Presolver
from pydualavg.saddle.problem import LPView


def cost(program: LPView) -> dict[str, float]:
    """The best of three runs, in CPU time."""
    seconds = []
    for _ in range(3):
        began, presolver = time.process_time(), Presolver(program)
        while not presolver.advance():
            pass
        seconds.append(time.process_time() - began)
    before, after = program.A, presolver.reduced().A
    return {
        "rows left": max(after.shape[0], 1) / before.shape[0],
        "columns left": max(after.shape[1], 1) / before.shape[1],
        "nonzeros left": max(after.nnz, 1) / before.nnz,
        "ms": 1e3 * min(seconds),
        "ns a nonzero": 1e9 * min(seconds) / before.nnz,
    }


def saving(lp: pda.LinearProgram, suite: Suite) -> dict[str, float]:
    """With presolve over without, each on a fresh model."""
    options = {"relax": True, "tol": suite.tol, "time_limit": suite.time_limit, "threads": 1}
    on, off = (pda.solve_lp(lp.replace(A=lp.A), presolve=flag, **options) for flag in (True, False))
    return {"iterations": max(on.iterations, 1) / max(off.iterations, 1), "time": on.seconds / off.seconds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", default=["netlib", "large"], help=", ".join(SUITES))
    parser.add_argument("--solve", action="store_true", help="also solve with and without presolve")
    options = parser.parse_args()
    for suite in (SUITES[name] for name in options.suites):
        rows = {}
        for name, path in suite.files(DATA).items():
            lp = pda.read_model(path)
            rows[name] = cost(MinimizationForm(lp).prepared.problem.lp_view()) | (
                saving(lp, suite) if options.solve else {}
            )
        if not rows:
            parser.error(f"no LPs in {DATA}: set PYDUALAVG_DATA")
        headings = list(rows[name])
        rows["geometric mean"] = {
            heading: np.exp(np.mean([np.log(row[heading]) for row in rows.values()])) for heading in headings
        }
        print(f"\n| {suite.label} | {' | '.join(headings)} |\n|---|{'---:|' * len(headings)}")
        for name, row in rows.items():
            print(f"| {name} | {' | '.join(f'{value:.3g}' for value in row.values())} |")


if __name__ == "__main__":
    main()

"""Holds each adapter against the same library's HiGHS adapter: in its answers, and in the time it adds.

    python -m bench.adapters [answers] [overhead] [horizon] [--libraries NAME ...]

answers   seeded LPs with ties, at default settings: the status, the objective, and whether x is a vertex;
          and LPs with one solution: the largest difference in x and y.
overhead  the CPU time of the library's whole solve call, less that inside the solver, on an LP that is quick
          for both. Our side includes building the `LinearProgram`.
horizon   a year of PyPSA dispatch with storage, in a rolling horizon.
"""

import argparse
import collections
import gc
import importlib
import logging
import time
import warnings
from unittest import mock

import highspy
import numpy as np
import scipy.sparse as sp
from scipy.optimize import milp
from scipy.optimize._highspy import _core as scipy_highs

import pydualavg as pda
from bench.planted import planted
from bench.tied import tied
from pydualavg.comparison.report import markdown, significant
from pydualavg.interfaces import _session
from tests.interfaces.libraries import LIBRARIES, disagreement, verdict

ROW_LENGTH = 10
OUR_SOLVE = _session, "solve_qp"


def answers(options):
    lines, seeds = [], range(options.seeds)
    for library in options.libraries:
        ours, theirs = ([verdict(library, tied(seed), who) for seed in seeds] for who in ("ours", "highs"))
        statuses = collections.Counter(status for status, _, _ in theirs)
        same = sum(our[0] == their[0] for our, their in zip(ours, theirs, strict=True))
        objectives = np.array([[objective for _, objective, _ in side] for side in (ours, theirs)])
        error = np.nanmax(np.abs(objectives[0] - objectives[1]) / (1 + np.abs(objectives[1])))
        vertices = f"{sum(vertex for _, _, vertex in ours)} of {statuses['optimal']}"
        worst = max(disagreement(library, planted(seed)[0]) for seed in seeds)
        lines.append([library, f"{same} of {len(seeds)}", f"{error:.0e}", vertices, f"{worst:.0e}"])
    print(markdown(["library", "same status", "objective", "vertices", "unique x and y"], lines))
    print("HiGHS:", dict(statuses))


def slack_program(nonzeros):
    """Every row is slack at the solution, which is at the bounds."""
    rng, size = np.random.default_rng(0), nonzeros // ROW_LENGTH
    columns = (np.arange(size)[:, None] + rng.choice(size, ROW_LENGTH, replace=False)) % size
    A = sp.csr_array((rng.uniform(1, 2, columns.size), columns.ravel(), ROW_LENGTH * np.arange(size + 1)))
    return pda.LinearProgram(rng.normal(size=size), A, -np.inf, 3 * ROW_LENGTH, 0, 1)


def seconds(solve, owner, function):
    """The CPU time that `solve()` spends outside `owner.function`, and inside it."""
    original, inside = getattr(owner, function), []

    def timed(*arguments, **keywords):
        started = time.process_time()
        try:
            return original(*arguments, **keywords)
        finally:
            inside.append(time.process_time() - started)

    gc.collect()
    with mock.patch.object(owner, function, timed):
        started = time.process_time()
        solve()
        total = time.process_time() - started
    assert inside, f"{function} was never called"
    return total - sum(inside), sum(inside)


def overhead(options):
    """Each on a fresh model, after a small one has loaded the modules."""
    lp, lines = slack_program(options.nonzeros), []
    for library in options.libraries:
        disagreement(library, planted(0)[0])
        highs = scipy_highs._Highs if library == "linprog" else highspy.Highs
        ours = seconds(LIBRARIES[library](lp).ours, *OUR_SOLVE)[0]
        theirs = seconds(LIBRARIES[library](lp).highs, highs, "run")[0]
        lines.append([library, *map(significant, (ours, theirs, ours / theirs))])
    print(markdown(["library", "seconds added, ours", "HiGHS", "ratio"], lines))


def horizon(options):
    """Where a window has ties, the next starts from other levels of storage. So each is compared too."""
    from bench.dispatch import both_ways, cost, network

    def roll(label, call):
        grid, keywords = network(options.hours), {"horizon": 192, "overlap": 24, "output_flag": False}
        times = seconds(lambda: grid.optimize.optimize_with_rolling_horizon(**keywords), *call)
        return [label, f"{cost(grid):,.0f}", str(both_ways(grid)), *map(significant, times)]

    def recorded(lp, **keywords):
        windows.append((lp, pda.solve_qp(lp, **keywords)))
        return windows[-1][1]

    warnings.simplefilter("ignore", FutureWarning)
    windows = []
    lines = [roll("HiGHS", (highspy.Highs, "run"))]
    importlib.import_module("pydualavg.interfaces.pypsa")  # the one line
    with mock.patch.object(*OUR_SOLVE, recorded):
        lines.append(roll("pydualavg", OUR_SOLVE))
    print(markdown(["solver", "cost", "hours both ways", "seconds outside the solver", "inside"], lines))
    worst = max(abs(result.objective / highs_optimum(lp) - 1) for lp, result in windows)
    vertices = sum(result.basis is not None for _, result in windows)
    print(f"{vertices} of {len(windows)} windows end at a vertex; all are within {worst:.0e} of HiGHS")


def highs_optimum(lp):
    return milp(lp.c, constraints=(lp.A, lp.row_lower, lp.row_upper), bounds=(lp.lower, lp.upper)).fun


PARTS = {"answers": answers, "overhead": overhead, "horizon": horizon}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=PARTS, help=", ".join(PARTS))
    parser.add_argument("--libraries", nargs="+", default=LIBRARIES, choices=LIBRARIES)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--nonzeros", type=int, default=10**6)
    parser.add_argument("--hours", type=int, default=8760)
    options = parser.parse_args()
    logging.disable(logging.WARNING)  # linopy reports each infeasible model
    for part in options.parts:
        PARTS[part](options)
        print(flush=True)


if __name__ == "__main__":
    main()

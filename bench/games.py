"""Zero-sum games on one thread: `solve_game` beside regret matching, and beside peers on the game's LP.

Run as ``python -m bench.games``. Every answer is scored as a pair of strategies, by `compare`'s scorer.
"""

import argparse
import itertools
import statistics
import time
from collections import Counter
from pathlib import Path

import numpy as np

from bench.game_kinds import KINDS
from bench.lp_suites import EXACT, OURS, fastest_exact, is_exact
from pydualavg import compare
from pydualavg.comparison.rows import as_csv, read_rows
from pydualavg.comparison.scoring import score_game

PEERS = ("regret matching", "ortools-pdlp", *EXACT)


def regret_matching(A, tol, time_limit):
    """Alternating predictive regret matching+, with quadratic averages (Farina, Kroer and Sandholm)."""
    end, target = time.perf_counter() + time_limit, tol * (A.max() - A.min())
    payoffs = (lambda y: A @ y, lambda x: -(x @ A))
    play, mean = ([np.full(n, 1 / n) for n in A.shape] for _ in range(2))
    regrets = [np.zeros(n) for n in A.shape]
    for step in itertools.count(1):
        for side in (0, 1):
            gains = payoffs[side](play[1 - side])
            gains -= gains @ play[side]
            regrets[side] = np.maximum(regrets[side] + gains, 0)
            predicted = np.maximum(regrets[side] + gains, 0)
            if predicted.any():
                play[side] = predicted / predicted.sum()
            mean[side] += 6 * step / ((step + 1) * (2 * step + 1)) * (play[side] - mean[side])
        if step % 50 == 0:
            for x, y in (mean, play):
                close = (A @ y).max() - (x @ A).min() <= target and score_game(A, x, y).error <= tol
                if close or time.perf_counter() > end:
                    return x, y


def race(name, problem, solvers, tol, limit):
    """A row for each solver. An exact peer gets no longer than the best before it took."""
    rows = []
    for label, solver in solvers.items():
        rival = is_exact(label) and fastest_exact(rows)
        terms = {"tol": tol, "time_limit": rival.seconds if rival else limit, "curves": False}
        rows += compare({name: problem}, {label: solver}, **terms).rows
    return rows


def report(rows, limit):
    """Seconds, with columns for the fastest peer and the fastest exact one. Unsolved counts as the limit."""
    seconds = {}
    for row in rows:
        label = "fastest exact peer" if is_exact(row.solver) else row.solver
        for heading in [label] if label == OURS else ["fastest of all peers", label]:
            column = seconds.setdefault(heading, {})
            column[row.problem] = min(column.get(row.problem, limit), row.seconds if row.solved else limit)
    table = [["seconds", *seconds], ["---"] * (len(seconds) + 1)]
    for problem in seconds[OURS]:
        times = (column[problem] for column in seconds.values())
        table.append([problem, *(f"{t:.3g}" if t < limit else f"> {limit:g}" for t in times)])
    means = {solver: statistics.geometric_mean(column.values()) for solver, column in seconds.items()}
    table.append(["geometric mean", *(f"{mean:.3g}" for mean in means.values())])
    table.append(["ratio", *(f"{mean / means[OURS]:.3g}" for mean in means.values())])
    print("\n".join(f"| {' | '.join(cells)} |" for cells in table))
    winners = (fastest_exact(row for row in rows if row.problem == problem) for problem in seconds[OURS])
    print("\nThe fastest exact peers:", dict(Counter(row.solver for row in winners if row)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=1000, help="a game has about its square of entries")
    parser.add_argument("--kinds", nargs="*", choices=KINDS, default=list(KINDS))
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--tol", type=float, default=1e-6)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument(
        "--csv", type=Path, help="keeps the rows; kinds that it already holds are not run again"
    )
    options = parser.parse_args()
    solvers = {OURS: "auto"} | {peer: regret_matching if peer == PEERS[0] else peer for peer in options.peers}
    rows = []
    if options.csv and options.csv.exists():
        with options.csv.open() as file:
            rows = read_rows(file)
    for kind in options.kinds:
        if all(row.problem != kind for row in rows):
            game = KINDS[kind](options.side, np.random.default_rng(options.seed))
            rows += race(kind, game, solvers, options.tol, options.time_limit)
            if options.csv:
                options.csv.write_text(as_csv(rows))
    report(rows, options.time_limit)


if __name__ == "__main__":
    main()

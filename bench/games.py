"""Zero-sum games on one thread: `solve_game` beside regret matching, and beside peers on the game's LP.

Run as ``python -m bench.games``. Every answer is scored as a pair of strategies, by `compare`'s scorer.
"""

import argparse
import time

import numpy as np
import scipy.sparse as sp

from bench.game_kinds import KINDS
from pydualavg import LinearProgram, compare
from pydualavg.comparison.scoring import score_game

PEERS = ("highs-ipm", "highs-simplex", "ortools-pdlp")


def regret_matching(A, tol, time_limit):
    """Alternating predictive regret matching+, with quadratic averages (Farina, Kroer and Sandholm)."""
    end, target = time.perf_counter() + 0.9 * time_limit, tol * (A.max() - A.min())
    payoffs = (lambda y: A @ y, lambda x: -(x @ A))
    play, mean = ([np.full(n, 1 / n) for n in A.shape] for _ in range(2))
    regrets = [np.zeros(n) for n in A.shape]
    for step in range(1, 10**9):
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


def as_lp(A):
    """Maximise v with A'x >= v and x in the simplex. Its duals hold the columns' strategy."""
    m, n = A.shape
    rows = sp.block_array([[sp.csr_array(A).T, -np.ones((n, 1))], [np.ones((1, m)), None]])
    sides = np.r_[np.zeros(n), 1], np.r_[np.full(n, np.inf), 1]
    return LinearProgram(np.r_[np.zeros(m), 1], rows, *sides, np.r_[np.zeros(m), -np.inf], maximize=True)


def cell(seconds, error, tol):
    return f"{seconds:.3g}" if error <= tol else f"missed: {error:.0e} in {seconds:.3g}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=1000, help="a game has about its square of entries")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS)
    parser.add_argument("--tol", type=float, default=1e-6)
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    terms = {"tol": options.tol, "time_limit": options.time_limit}
    games = {kind: KINDS[kind](options.side, np.random.default_rng(0)) for kind in options.kinds}
    table = {kind: [] for kind in games}
    solvers = {"pydualavg": "auto", "regret matching": regret_matching}
    for row in compare(games, solvers, **terms).rows:
        table[row.problem].append(cell(row.seconds, row.error, options.tol))
    if options.peers:
        lps = compare({kind: as_lp(A) for kind, A in games.items()}, {p: p for p in options.peers}, **terms)
        for row in lps.rows:
            answer, error = lps.results[row.problem, row.solver], np.inf
            if answer.x is not None and answer.y is not None:
                error = score_game(games[row.problem], answer.x[:-1], -answer.y[:-1]).error
            table[row.problem].append(cell(row.seconds, error, options.tol))
    names = [*solvers, *options.peers]
    for cells in (["seconds", *names], ["---"] * (len(names) + 1), *([k, *row] for k, row in table.items())):
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main()

"""Seeded ill-conditioned LPs beside HiGHS: ``python -m bench.conditioned``.

Each LP has an optimum by construction, so `infeasible` and `unbounded` are wrong. Where the two objectives
differ, the better point wins if its rows hold in exact arithmetic.
"""

import argparse
import time
from collections import Counter
from fractions import Fraction

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import pydualavg as pda
from bench.conditioning import KINDS, ill_conditioned


def worst_row(lp, x):
    """The largest violation beside its own terms, or beside 1, with the sums taken exactly."""
    worst, exact = 0.0, [Fraction(value) for value in x]
    for i, row in enumerate(np.split(np.arange(lp.A.nnz), lp.A.indptr[1:-1])):
        terms = [Fraction(lp.A.data[k]) * exact[lp.A.indices[k]] for k in row]
        total = float(sum(terms))
        outside = max(lp.row_lower[i] - total, total - lp.row_upper[i], 0)
        worst = max(worst, outside / max(1, float(sum(map(abs, terms)))))
    return worst


def verdict(lp, result):
    if result.status != "optimal":
        return "wrong" if result.status in ("infeasible", "unbounded") else "undecided"
    sign, rows = -1 if lp.maximize else 1, LinearConstraint(lp.A, lp.row_lower, lp.row_upper)
    peer = milp(sign * lp.c, constraints=rows, bounds=Bounds(lp.lower, lp.upper))
    if peer.status != 0:
        return "right, where HiGHS fails" if worst_row(lp, result.x) <= 1e-9 else "wrong"
    excess = (sign * result.objective - peer.fun) / (1 + abs(peer.fun))
    if abs(excess) <= 1e-4:
        return "right"
    if excess > 0:
        return "disputed" if worst_row(lp, peer.x) > 1e-12 else "wrong"
    # A better value than HiGHS's counts only if some point attains it and holds the rows to rounding.
    witness = pda.solve_lp(lp, tol=1e-13, max_iter=20_000).x
    attains = np.isclose(lp.c @ witness, result.objective, rtol=1e-6, atol=1e-6)
    return "right, and better than HiGHS" if attains and worst_row(lp, witness) <= 1e-12 else "wrong"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments, counts, seconds = parser.parse_args(), Counter(), []
    for seed in range(arguments.first, arguments.first + arguments.count):
        lp, began = ill_conditioned(seed), time.process_time()
        result = pda.solve_lp(lp, max_iter=20_000)
        seconds.append(time.process_time() - began)
        counts[found := verdict(lp, result)] += 1
        if not found.startswith("right"):
            print(f"seed {seed}, {KINDS[seed % len(KINDS)].__name__}: {result.status}, {found}")
    print(*(f"{name}: {count:,}" for name, count in counts.most_common()), sep="\n")
    print(f"median {1e3 * np.median(seconds):.1f} ms, longest {1e3 * max(seconds):.0f} ms")


if __name__ == "__main__":
    main()

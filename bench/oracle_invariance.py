"""Solves planted oracle problems plain and disguised, and counts wrong and lost answers.

OMP_NUM_THREADS=1 python -m bench.oracle_invariance [COUNT] [minimize] [solve_vi] [saddle_point]
"""

import sys
from collections import Counter

import numpy as np

from bench.oracle_planted import CLASSES, Disguise, plant, random_disguise


def run(name, count, first=0):
    tally = Counter()
    for seed in range(first, first + count):
        problem, rng = plant(name, seed), np.random.default_rng([seed, 1])
        disguise, limit = random_disguise(rng), int(10 ** rng.uniform(0, 2.5))
        runs = {
            "plain": (Disguise(), 5000),
            "disguised": (disguise, 5000),
            "limited": (disguise, limit),
        }
        for label, (how, max_iter) in runs.items():
            result, right = problem.solve(how, max_iter=max_iter)
            optimal = result.status == "optimal"
            tally[label] += optimal
            tally[f"{label} calls"] += result.calls
            tally["wrong"] += optimal and not right
            if (optimal and not right) or not (optimal or label == "limited"):
                verdict = f"{result.status} after {result.calls} calls, {'right' if right else 'wrong'}"
                print(f"{name} {seed}, {problem}, {how}: {verdict}", file=sys.stderr)
    return tally


if __name__ == "__main__":
    count = next((int(word) for word in sys.argv[1:] if word.isdigit()), 1000)
    print("| class | problems | solved plain | disguised | with a limit too | wrong | mean calls |")
    print("|---" * 7 + "|")
    for name in [word for word in sys.argv[1:] if not word.isdigit()] or CLASSES:
        size = count if name == "minimize" else count // 2
        tally = run(name, size)
        counts = " | ".join(str(tally[key]) for key in ("plain", "disguised", "limited", "wrong"))
        calls = f"{tally['plain calls'] / size:.0f} plain, {tally['disguised calls'] / size:.0f} disguised"
        print(f"| `{name}` | {size} | {counts} | {calls} |", flush=True)

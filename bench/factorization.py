"""Our LDL' against qdldl, on the matrices that the factored algorithm meets.

``python -m bench.factorization [netlib hard large] [--only NAME ...]``
"""

import argparse
import time
import warnings
from collections.abc import Callable

import numpy as np
import qdldl
import scipy.sparse as sp

import pydualavg as pda
from bench import DATA
from pydualavg.linalg.ldl import Plan, bordered

ALL = 2**60
DENSE = 40  # multiply-adds for each entry, from which a factor counts as having dense blocks
DEAREST = 3e8  # work of a factorisation, beyond which qdldl would take many seconds


def seconds(call: Callable[[], object]) -> float:
    """The best CPU time of five calls, or of those that fit in 0.2 s."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 0.2:
        began = time.thread_time()
        call()
        times.append(time.thread_time() - began)
    return min(times)


def measure(A: sp.csr_array) -> tuple[bool, dict[str, float]] | None:
    """Whether the factor has dense blocks, and the figures. Ratios are qdldl's over ours."""
    (m, n), signs = A.shape, np.repeat([1.0, -1.0], A.shape[::-1])
    plan = Plan(bordered(A))
    plan.advance(ALL)
    if plan.cost().factorization > DEAREST:
        return None
    factor, rhs = plan.factor(), np.ones(m + n)

    def factorize(plan: Plan, factor) -> None:
        factor.begin(signs[plan.order])
        factor.advance(ALL)

    def from_scratch() -> None:
        fresh = Plan(bordered(A))
        fresh.advance(ALL)
        factorize(fresh, fresh.factor())

    K = sp.block_array([[sp.eye_array(n), A.T], [None, -sp.eye_array(m)]], format="csc")
    peer = qdldl.Solver(K, upper=True)
    counts = np.diff(peer.factors()[0].tocsc().indptr).astype(float)
    ours = seconds(lambda: factorize(plan, factor))
    return counts @ counts / 2 >= DENSE * counts.sum(), {
        "ms": 1e3 * ours,
        "entries": counts.sum() / max(plan.entries, 1),
        "first": seconds(lambda: qdldl.Solver(K, upper=True)) / seconds(from_scratch),
        "again": seconds(lambda: peer.update(K, upper=True)) / ours,
        "solve": seconds(lambda: peer.solve(rhs)) / seconds(lambda: factor.solve(rhs.copy())),
    }


def line(label: str, figures: dict[str, float]) -> str:
    return f"{label:24}" + "".join(f"  {name} {value:7.2f}" for name, value in figures.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", default=["netlib"])
    parser.add_argument("--only", nargs="+")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pda.DualAvgWarning)
    print("qdldl over ours: entries of the factor, and times with the ordering, without it, and of a solve")
    groups: dict[bool, list[dict[str, float]]] = {False: [], True: []}
    for path in sorted(path for folder in options.folders for path in (DATA / "lp" / folder).glob("*.mps*")):
        name = path.name.partition(".mps")[0]
        if (not options.only or name in options.only) and (result := measure(pda.read_model(path).A)):
            groups[result[0]].append(result[1])
            print(line(name + " (dense)" * int(result[0]), result[1]), flush=True)
    for dense, rows in groups.items():
        label = f"{len(rows)} {'dense' if dense else 'thin'}"
        columns = {name: np.log([row[name] for row in rows]) for name in rows[0]} if rows else {}
        print(line(f"{label}, mean", {name: np.exp(logs.mean()) for name, logs in columns.items()}))
        print(line(f"{label}, least", {name: np.exp(logs.min()) for name, logs in columns.items()}))


if __name__ == "__main__":
    main()

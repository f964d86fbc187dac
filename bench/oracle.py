"""Runs method="auto" beside the paper's methods, L-BFGS-B and scikit-learn, and prints tables.

OMP_NUM_THREADS=1 python -m bench.oracle [minima] [seeds] [equilibria] [rail] [wide] [learning]
"""

import os
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import scipy.optimize
import scipy.sparse as sp

import pydualavg as pda
from bench import oracle_problems as problems

DATA = Path(os.environ.get("PYDUALAVG_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
RAIL507_OPTIMUM = 172.145567
GRID = 10.0 ** np.arange(-2, 3)  # multiples of a method's default step


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def timed(function, *arguments, **keywords):
    start = time.perf_counter()
    return function(*arguments, **keywords), time.perf_counter() - start


def rivals(domain, g):
    """For each of the paper's methods, its variants on a grid of steps."""
    radius = np.sqrt(2 * domain._typical_d())
    return [
        [pda.SDA(domain.dual_norm(g) / (radius * factor)) for factor in GRID],
        [pda.WDA(radius * factor) for factor in GRID],
        [pda.Subgradient(lambda k, h=radius * factor: h / np.sqrt(k + 1), True) for factor in GRID],
    ]


def best_of(variants, solve, error):
    runs = [timed(solve, method) for method in variants]
    return min((error(result.x), seconds) for result, seconds in runs)


def minima(calls=1000):
    header("problem, n", "`Bundle`", "its true error", "SDA", "WDA", "subgradient", "L-BFGS-B")
    for make in problems.MINIMA:
        oracle, domain, optimum = make()
        ours, seconds = timed(pda.minimize, oracle, domain)
        cells = [f"{ours.calls} calls, {1e3 * seconds:.0f} ms" + ("" if ours.success else f", {ours.status}")]
        reference = ours.bound if optimum is None else optimum

        def error(x, oracle=oracle, reference=reference):
            return (oracle(x)[0] - reference) / (1 + abs(reference))

        def solve(method, oracle=oracle, domain=domain):
            return pda.minimize(oracle, domain, method=method, tol=0, max_iter=calls)

        cells.append(f"{error(ours.x):.0e}")
        for variants in rivals(domain, oracle(domain.x0)[1]):
            least, seconds = best_of(variants, solve, error)
            cells.append(f"{least:.0e}, {1e3 * seconds:.0f} ms")
        cells.append(quasi_newton(oracle, domain, error) if isinstance(domain, pda.Box) else "no such domain")
        row(f"{make.__name__}, {domain.dim}", *cells)


def quasi_newton(oracle, box, error):
    keywords = {"jac": True, "method": "L-BFGS-B", "bounds": scipy.optimize.Bounds(box.lower, box.upper)}
    answer, seconds = timed(scipy.optimize.minimize, lambda x: oracle(x)[:2], box.x0, **keywords)
    return f"{error(answer.x):.0e}, {answer.nfev} calls, {1e3 * seconds:.0f} ms"


def span(results):
    calls, failed = [result.calls for result in results], sum(not result.success for result in results)
    return f"{min(calls):,} to {max(calls):,}" + (f", {failed} unsolved" if failed else "")


def seeds(count=3):
    header("problem", "as given", "f × 1e3", "f × 1e-3", "from afar", "bounds on the wrong side")
    for make in problems.MINIMA:
        runs, wrong = [], 0
        for seed in range(count):
            plain = make(seed)
            first = pda.minimize(plain.oracle, plain.domain)
            others = [
                *(problems.scaled(plain, f) for f in (1e3, 1e-3)),
                problems.from_afar(plain, first.x, seed),
            ]
            runs.append([first, *(pda.minimize(other.oracle, other.domain) for other in others)])
            optimum = first.objective if plain.optimum is None else plain.optimum
            for result, factor in zip(runs[-1], (1, 1e3, 1e-3, 1), strict=True):
                wrong += result.bound / factor > optimum + 1e-11 * (1 + abs(optimum))
        row(make.__name__, *map(span, zip(*runs, strict=True)), wrong)


def equilibria(calls=5000, count=10):
    header("problem, n", "`Optimistic`", "its error", "SDA", "WDA", "subgradient", f"calls on {count} seeds")
    for make in problems.SMOOTH + problems.NONSMOOTH:
        operator, domain, error = make()
        ours, seconds = timed(pda.solve_vi, operator, domain, max_iter=calls)
        first = error(domain.x0)
        cells = [f"{ours.calls:,} calls, {1e3 * seconds:.0f} ms", f"{error(ours.x) / first:.1e}"]

        def solve(method, operator=operator, domain=domain):
            return pda.solve_vi(operator, domain, method=method, tol=0, max_iter=calls)

        for variants in rivals(domain, operator(domain.x0)):
            least, seconds = best_of(variants, solve, error)
            cells.append(f"{least / first:.1e}, {1e3 * seconds:.0f} ms")
        others = (pda.solve_vi(*make(seed)[:2], max_iter=4 * calls) for seed in range(count))
        row(f"{make.__name__}, {domain.dim}", *cells, span(list(others)) if ours.success else "")


def rail(calls=3000):
    lp = pda.read_model(DATA / "lp" / "large" / "rail507.mps.gz")
    A = lp.A[np.flatnonzero(lp.row_lower == 1)]
    oracle = problems.covering_dual(A, lp.c)
    header("rail507", "calls", "seconds", "error", "worst row of the cover", "its cost")
    for method in ("auto", "sda", "wda"):
        result, seconds = timed(pda.minimize, oracle, pda.Orthant(A.shape[0]), method=method, max_iter=calls)
        error, missed = 1 + result.objective / RAIL507_OPTIMUM, 1 - (A @ result.recovered).min()
        figures = f"{seconds:.1f}", f"{error:.1e}", f"{missed:.1e}", f"{lp.c @ result.recovered:.2f}"
        row(type(result.method).__name__, f"{result.calls:,}", *figures)


def wide(n=100_000, calls=300):
    target = np.random.default_rng(0).normal(size=n)
    header(f"‖x − a‖₁, n = {n:,}", "calls", "seconds", "f over its first value", "peak MB")
    for method in ("auto", "wda"):
        tracemalloc.start()
        oracle = problems.absolute_residuals(sp.eye_array(n, format="csr"), target)
        result, seconds = timed(pda.minimize, oracle, pda.Reals(n), method=method, max_iter=calls)
        peak, share = tracemalloc.get_traced_memory()[1], result.objective / np.abs(target).sum()
        tracemalloc.stop()
        row(type(result.method).__name__, result.calls, f"{seconds:.1f}", f"{share:.0e}", f"{peak / 1e6:.0f}")


def fit(A, labels, loss, passes, seed):
    model = pda.LinearModel(A, labels, loss, l2=1e-4, intercept=True)
    return pda.minimize_stochastic(model, pda.Reals(model.dim), passes * len(labels), seed=seed).objective


def fit_with_sklearn(A, labels, loss, seed):
    from sklearn.linear_model import SGDClassifier

    name = "log_loss" if loss == "logistic" else loss
    fitted = SGDClassifier(loss=name, alpha=1e-4, max_iter=20, tol=None, random_state=seed).fit(A, labels)
    return np.append(fitted.coef_, fitted.intercept_)


def learning(count=5):
    """Objectives are medians over the seeds, and times the least. Ours include checking the data."""
    header("data", "loss", "`SGDClassifier`", "ours", "passes", "time ratio", "with 10⁶ empty columns")
    for name in ("a9a", "w8a"):
        A, labels = problems.read_samples(DATA / "learning" / f"{name}.xz")
        padded = sp.hstack([A, sp.csr_array((A.shape[0], 10**6))], format="csr")
        for loss in ("hinge", "logistic"):
            model = pda.LinearModel(A, labels, loss, l2=1e-4, intercept=True)
            theirs = [timed(fit_with_sklearn, A, labels, loss, seed) for seed in range(count)]
            goal, their_time = np.median([model(x)[0] for x, _ in theirs]), min(t for _, t in theirs)
            for passes in range(1, 21):
                ours = np.array([timed(fit, A, labels, loss, passes, seed) for seed in range(count)])
                if (reached := np.median(ours[:, 0])) <= goal:
                    break
            our_time = ours[:, 1].min()
            narrow, broad = (
                min(timed(fit, M, labels, loss, 20, 0)[1] for _ in range(3)) for M in (A, padded)
            )
            cells = f"{goal:.6f}, {1e3 * their_time:.0f} ms", f"{reached:.6f}, {1e3 * our_time:.0f} ms"
            row(name, loss, *cells, passes, f"{our_time / their_time:.2f}", f"{broad / narrow:.2f}")


TABLES = {table.__name__: table for table in (minima, seeds, equilibria, rail, wide, learning)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(TABLES):
        sys.exit(f"no table {', '.join(sorted(unknown))}: choose from {', '.join(TABLES)}")
    for chosen in sys.argv[1:] or TABLES:
        if chosen in ("rail", "learning") and not DATA.is_dir():
            print(f"\nskipping {chosen}: no public data in {DATA}; set PYDUALAVG_DATA")
        else:
            TABLES[chosen]()

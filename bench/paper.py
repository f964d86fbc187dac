"""Times the scheme and the prox maps beside NumPy and SciPy: OMP_NUM_THREADS=1 python -m bench.paper"""

import ctypes
import subprocess
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy import LowLevelCallable
from scipy.special import softmax

import pydualavg as pda

N = 100
SOURCE = """
#include <math.h>
#include <stdint.h>

int distance(int64_t n, const double *restrict x, double *f, double *restrict g, void *data) {
    const double *target = data;
    double sum = 0;
    #pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < n; i++) {
        g[i] = copysign(1, x[i] - target[i]);
        sum += fabs(x[i] - target[i]);
    }
    *f = sum;
    return 0;
}
"""


def fastest(*jobs, repeats=7):
    """The least time of each job. They take turns, so that all meet the same machine."""
    best = np.full(len(jobs), np.inf)
    for _ in range(repeats):
        for i, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[i] = min(best[i], time.perf_counter() - start)
    return best


def repeated(count, function, *arguments):
    def job():
        for _ in range(count):
            function(*arguments)

    return job


def show(what, ours, theirs, peer):
    print(
        f"| {what} | {ours * 1e6:,.2f} µs | {theirs * 1e6:,.2f} µs, {peer} | {theirs / ours:.1f} |",
        flush=True,
    )


def transcription(oracle, lower, upper, steps, gamma=1.0):
    """(2.21) on a box, with the sums that its gap needs."""
    x, s, x_sum = np.zeros((3, N))
    beta_hat, inner, values = 1.0, 0.0, 0.0
    for _ in range(steps):
        f, g = oracle(x)
        s += g
        x_sum += x
        inner += g @ x
        values += f
        x = np.minimum(np.maximum(s / (-gamma * beta_hat), lower), upper)
        beta_hat += 1 / beta_hat
    return x_sum / steps


def compiled_distance(folder, target):
    source, library = Path(folder, "distance.c"), Path(folder, "distance.so")
    source.write_text(SOURCE)
    subprocess.run(["cc", "-O3", "-fopenmp-simd", "-shared", "-fPIC", source, "-o", library], check=True)
    signature = "int (int64_t, const double *, double *, double *, void *)"
    return LowLevelCallable(
        ctypes.CDLL(str(library)).distance, ctypes.c_void_p(target.ctypes.data), signature
    )


def sda(oracle, domain, steps, threads=1):
    return lambda: pda.minimize(oracle, domain, method=pda.SDA(1), tol=0, max_iter=steps, threads=threads)


def steps():
    target, box = np.random.default_rng(0).normal(size=N), pda.Box(-1, 1, N)

    def distance(x):
        offset = x - target
        return np.abs(offset).sum(), np.sign(offset)

    def plain(oracle, count):
        return lambda: transcription(oracle, box.lower, box.upper, count)

    with tempfile.TemporaryDirectory() as folder:
        times = fastest(sda(compiled_distance(folder, target), box, 100_000), plain(distance, 10_000))
    show("a step with a compiled oracle, n = 100", *times / [100_000, 10_000], "NumPy")

    # An oracle with a ready answer costs so little that taking its time away is exact enough.
    answer = distance(box.x0)

    def ready(x):
        return answer

    ours, theirs, own = fastest(
        sda(ready, box, 100_000), plain(ready, 10_000), repeated(100_000, ready, 0)
    ) / [100_000, 10_000, 100_000]
    show("what a step adds to a Python oracle, n = 100", ours - own, theirs - own, "NumPy")


def sparse_pieces(m=20_000, n=10_000, count=2000):
    rng = np.random.default_rng(0)
    half = sp.random_array((m // 2, n), density=10 / n, format="csr", random_state=rng)
    A, b = sp.vstack([half, -half], format="csr"), rng.normal(size=m)
    ours, theirs = fastest(
        sda(pda.MaxAffine(A, b), pda.Reals(n), count), repeated(200, A.dot, np.ones(n)), repeats=3
    )
    show(
        "a whole step with a sparse `MaxAffine`, 200,000 entries",
        ours / count,
        theirs / 200,
        "SciPy's `A @ x` alone",
    )


def sorted_projection(z):
    return np.maximum(z - ((np.sort(z)[::-1].cumsum() - 1) / np.arange(1, z.size + 1)).max(), 0)


def prox_maps():
    rng = np.random.default_rng(0)
    for power in range(3, 8):
        s, count = rng.normal(size=10**power), max(1, 10 ** (6 - power))
        times = fastest(repeated(count, pda.Simplex(s.size).prox, s, 1.0), repeated(count, softmax, s))
        show(f"softmax, n = 1e{power}", *times / count, "SciPy")
    simplex = pda.Simplex(10**6, "euclidean")
    for name, z in {
        "normal": rng.normal(size=10**6),
        "uniform": rng.random(10**6),
        "all kept": rng.random(10**6) / 10**6,
    }.items():
        times = fastest(repeated(1, simplex.project, z), repeated(1, sorted_projection, z))
        show(f"simplex projection, n = 1e6, {name}", *times, "NumPy's sort")


def memory(n=10_000):
    oracle = pda.MaxAffine(np.vstack([np.ones(n), -np.ones(n)]), [0, 1])
    for count in (100, 10_000):
        tracemalloc.start()
        sda(oracle, pda.Box(-1, 1, n), count)()
        print(f"peak memory of {count:,} steps: {tracemalloc.get_traced_memory()[1] / (8 * n):.1f} vectors")
        tracemalloc.stop()


if __name__ == "__main__":
    print("| what | ours | theirs | ratio |\n|---|---|---|---|")
    steps()
    sparse_pieces()
    prox_maps()
    memory()

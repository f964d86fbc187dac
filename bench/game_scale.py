"""The time and the peak memory of one large float32 game. Run as ``python -m bench.game_scale``, on Linux."""

import argparse
import resource

import numpy as np

from pydualavg import solve_game


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=20_000)
    parser.add_argument("--entries", choices=["random", "standard_normal"], default="random")
    parser.add_argument("--tol", type=float, default=1e-4)
    parser.add_argument("--threads", type=int, default=1)
    options = parser.parse_args()
    A = getattr(np.random.default_rng(0), options.entries)((options.side, options.side), np.float32)
    result = solve_game(A, tol=options.tol, threads=options.threads)
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(
        f"{result.status} at {result.error:.1e} in {result.iterations} iterations and {result.seconds:.1f} s"
    )
    print(f"the process peaked at {peak / 1e9:.2f} GB, {peak / A.nbytes:.3f} times the matrix")


if __name__ == "__main__":
    main()

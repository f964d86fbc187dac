"""Section 7.1: with audits of fixed inaccuracy μ, the quality settles within μ ln m of the best."""

import matplotlib.pyplot as plt
import numpy as np

import pydualavg as pda

FEATURES, PRODUCTS = 8, 30


def draw(steps=30_000):
    rng = np.random.default_rng(0)
    A = rng.random((FEATURES, PRODUCTS)) ** 3
    prices, standards = 0.5 + rng.random(PRODUCTS), 0.5 + rng.random(FEATURES)
    program = pda.LinearProgram(
        np.eye(PRODUCTS + 1)[-1],
        np.vstack([np.c_[A, -standards], np.r_[prices, 0]]),
        np.r_[np.zeros(FEATURES), 1],
        np.r_[np.full(FEATURES, np.inf), 1],
        maximize=True,
    )
    best = pda.solve_lp(program, tol=1e-9).objective  # τ* of (7.3)

    def shortfall(method):
        run = pda.balanced_development(A, prices, standards, method=method, tol=0, max_iter=steps).history
        return run["iteration"], best - run["objective"]

    figure, ax = plt.subplots(figsize=(8, 4.5), layout="constrained")
    for mu in (0.1, 0.01):
        (line,) = ax.loglog(
            *shortfall(pda.Schedule(lambda k, g, y, mu=mu: (1, mu * (k + 1)))), label=f"μ = {mu}"
        )
        ax.axhline(mu * np.log(FEATURES), linestyle="--", color=line.get_color(), label=f"{mu} ln m")
    ax.loglog(*shortfall("sda"), label="μ falls to 0 (SDA)")
    ax.set(xlabel="investments", ylabel="best quality − quality achieved", title="Balanced development")
    figure.legend(loc="outside right upper")
    return figure


if __name__ == "__main__":
    draw()
    plt.show()

"""Theorems 2 and 3: the computed gap stays under the worst-case bound, and falls as 1/√k."""

import matplotlib.pyplot as plt
import numpy as np

from examples.chebyshev import D, L, history


def draw(steps=100_000):
    figure, axes = plt.subplots(1, 2, figsize=(9, 4), sharey=True, layout="constrained")
    for ax, method in zip(axes, ("sda", "wda"), strict=True):
        run = history(method, steps)
        k = run["iteration"]
        # At γ* and ρ*, (3.3) and (3.5) are the same bound.
        ax.loglog(k, (0.5 + np.sqrt(2 * k - 1)) / k * L * np.sqrt(2 * D), "k--", label="the paper's bound")
        ax.loglog(k, run["delta"], label=r"$\delta_k / S_k$")
        ax.loglog(k, run["gap"], label="objective − lower bound")
        ax.set(title=method.upper(), xlabel="iteration")
    axes[0].set_ylabel("gap")
    axes[0].legend()
    return figure


if __name__ == "__main__":
    draw()
    plt.show()

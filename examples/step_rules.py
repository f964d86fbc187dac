"""Section 8: weights that fall, as in the classical methods, against weights that stay or rise."""

import matplotlib.pyplot as plt
import numpy as np

import pydualavg as pda
from examples.chebyshev import D, L, history

METHODS = {
    "subgradient method (1.4)": pda.Subgradient(lambda k: np.sqrt(2 * D / (k + 1)), normalize=True),
    "mirror descent (8.2), p = −1/2": pda.MirrorDescent(),
    "SDA, p = 0": pda.SDA(),
    "p = 1": pda.Power(1, 1.5, gamma=L / np.sqrt(2 * D) / 2),
}


def draw(steps=100_000):
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
    for name, method in METHODS.items():
        run = history(method, steps)
        left.loglog(run["iteration"], run["delta"], label=name)
        right.semilogx(run["iteration"], run["delta"] * np.sqrt(run["iteration"]))
    left.set(xlabel="iteration", ylabel=r"$\delta_k / S_k$", title="The gap")
    right.set(
        xlabel="iteration", ylabel=r"$\sqrt{k}\,\delta_k / S_k$", title="Falling weights lose a factor ln k"
    )
    figure.legend(loc="outside lower center", ncols=4)
    return figure


if __name__ == "__main__":
    draw()
    plt.show()

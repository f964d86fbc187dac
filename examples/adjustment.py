"""Section 7.2: adjusting as the costs arrive does as well as the best fixed plan made with foresight."""

import matplotlib.pyplot as plt
import numpy as np

import pydualavg as pda

GOODS, CAPACITY = 5, 4


def draw(periods=5000):
    demand = np.random.default_rng(0).uniform(0, np.linspace(1, CAPACITY, GOODS), size=(periods, GOODS))
    stock, L = pda.Box(0, CAPACITY, GOODS), np.sqrt(GOODS)
    gamma = L / np.sqrt(2 * stock.max_d)
    process, costs = pda.DualAveraging(stock, pda.SDA(gamma)), []
    for wanted in demand:
        costs.append(np.abs(process.x - wanted).sum())
        process.step(np.sign(process.x - wanted))

    N = np.unique(np.geomspace(3, periods, 60).astype(int))
    plans = [np.median(demand[:n], axis=0) for n in N]  # (7.11)
    planned = np.array([np.abs(plan - demand[:n]).sum() / n for n, plan in zip(N, plans, strict=True)])
    allowance = (
        (0.5 + np.sqrt(2 * N - 1)) / N * (gamma * np.array([*map(stock.d, plans)]) + L**2 / (2 * gamma))
    )

    figure, ax = plt.subplots(figsize=(6.5, 4.5), layout="constrained")
    ax.semilogx(N, planned + allowance, "k--", label="the guarantee (7.13)")
    ax.semilogx(N, np.cumsum(costs)[N - 1] / N, label="adjustment (7.12)")
    ax.semilogx(N, planned, label="the best fixed plan, in hindsight")
    ax.set(xlabel="periods", ylabel="mean expenses", title="Adjustment against planning")
    ax.legend()
    return figure


if __name__ == "__main__":
    draw()
    plt.show()

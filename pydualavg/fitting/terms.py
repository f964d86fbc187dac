"""The separable convex terms of a fit, each with its dual variables and its Newton equation.

A term φ(t) keeps an estimate `dual` of its subgradient. Its Newton equation is
Δdual = curvature · Δt + offset.
"""

import math
from abc import ABC, abstractmethod
from typing import TypeAlias

import numpy as np

from pydualavg._inputs import Vector
from pydualavg._memory import load
from pydualavg.run.accuracy import ROUNDING

Targets: TypeAlias = "tuple[Vector | float, Vector | float]"  # of a barrier's two complementary products

HALVINGS = 80
LEAST_CURVATURE = 1e-60  # of the logistic loss, whose own underflows


class Term(ABC):
    b: Vector
    dual: Vector

    @abstractmethod
    def values(self, t: Vector) -> Vector: ...

    @abstractmethod
    def gaps(self, t: Vector, dual: Vector, noise: Vector) -> Vector:
        """φ(t) + φ*(dual) − t · dual for each entry, where t is known only to within `noise`."""

    @abstractmethod
    def curvature(self, t: Vector) -> Vector: ...

    @abstractmethod
    def offset(self, t: Vector, curvature: Vector) -> Vector: ...

    @abstractmethod
    def leeway(self, gap: float) -> Vector:
        """The error in t that adds at most about `gap` to an entry's gap."""

    def feasible_dual(self) -> Vector:
        """The point nearest `dual` at which φ* is finite."""
        return self.dual

    def advance(self, change: Vector, primal_step: float, dual_step: float) -> None:
        self.dual = self.dual + dual_step * change

    def damped(self, t: Vector, move: Vector, step: float, most_rise: float) -> float:
        """The share of `move`, at most `step`, over which the Newton equation can be trusted."""
        return step

    def nonlinearity(self, curvature: Vector, move: Vector) -> float:
        """The gap that may remain after `move` because the Newton equation is not exact."""
        return 0.0


class Squared(Term):
    """shares · (t − b)²/2"""

    def __init__(self, b: Vector, shares: Vector) -> None:
        self.b, self.shares = b, shares
        self.dual = -shares * b

    def values(self, t: Vector) -> Vector:
        return self.shares * (t - self.b) ** 2 / 2

    def gaps(self, t: Vector, dual: Vector, noise: Vector) -> Vector:
        misfit: Vector = np.maximum(abs(t - self.b - dual / self.shares) - noise, 0)
        return self.shares * misfit**2 / 2

    def curvature(self, t: Vector) -> Vector:
        return self.shares

    def offset(self, t: Vector, curvature: Vector) -> Vector:
        return self.shares * (t - self.b) - self.dual

    def leeway(self, gap: float) -> Vector:
        return np.sqrt(gap / self.shares)


class Logistic(Term):
    """shares · log(1 + exp(−bt))"""

    def __init__(self, b: Vector, shares: Vector) -> None:
        self.b, self.shares = b, shares
        self.dual = -shares * b / 2
        self._special = load("scipy.special")

    def values(self, t: Vector) -> Vector:
        return np.asarray(self.shares * (np.maximum(-self.b * t, 0) + np.log1p(np.exp(-abs(t)))))

    def gaps(self, t: Vector, dual: Vector, noise: Vector) -> Vector:
        miss = -self.b * dual / self.shares  # the probability of the other label
        entropy: Vector = self._special.xlogy(miss, miss) + self._special.xlog1py(1 - miss, -miss)
        return self.values(t) + self.shares * entropy - t * dual

    def curvature(self, t: Vector) -> Vector:
        odds: Vector = np.exp(-abs(t))
        return self.shares * np.maximum(odds / (1 + odds) ** 2, LEAST_CURVATURE)

    def offset(self, t: Vector, curvature: Vector) -> Vector:
        return self._slopes(t) - self.dual

    def leeway(self, gap: float) -> Vector:
        return np.minimum(np.sqrt(gap / (abs(self.dual) + LEAST_CURVATURE * self.shares)), 0.1)

    def feasible_dual(self) -> Vector:
        return -self.b * np.clip(-self.b * self.dual, 0, self.shares)

    def damped(self, t: Vector, move: Vector, step: float, most_rise: float) -> float:
        """Armijo's rule, in a form that needs only the loss: it may not bend twice as much as foreseen.

        It may rise by `most_rise`, which is all that the other terms could gain.
        """
        before = self.values(t).sum()
        slope = self._slopes(t) @ move + 0.9 * self.curvature(t) @ move**2
        for _ in range(HALVINGS):
            if self.values(t + step * move).sum() <= before * (1 + 1e-12) + min(step * slope, most_rise):
                return step
            step /= 2
        return 0.0

    def nonlinearity(self, curvature: Vector, move: Vector) -> float:
        return float(curvature @ (move**2 * np.minimum(abs(move), 1)))

    def _slopes(self, t: Vector) -> Vector:
        return np.asarray(-self.b * self.shares * self._special.expit(-self.b * t))


class Kink(Term):
    """max(low · (t − b), high · (t − b)): the absolute, quantile and hinge losses, and the l1 penalty.

    A log barrier keeps it smooth. t − b = above − below, and the dual has the slacks up = high − dual and
    down = dual − low. On the central path above · up = below · down = μ.
    """

    def __init__(self, b: Vector, low: Vector, high: Vector) -> None:
        self.b, self.low, self.high, self.width = b, low, high, high - low
        self.dual = np.zeros(b.size)
        self.targets: Targets = 0.0, 0.0

    def centre(self, t: Vector, mu: float) -> None:
        """Make each complementary product μ."""
        half, excess = mu / self.width, t - self.b
        small = half + half**2 / (np.hypot(half, excess / 2) + abs(excess) / 2)
        self.above, self.below = small + np.maximum(excess, 0), small + np.maximum(-excess, 0)
        self.up, self.down = mu / self.above, mu / self.below
        self.dual = np.where(self.up < self.down, self.high - self.up, self.low + self.down)

    def values(self, t: Vector) -> Vector:
        return np.maximum(self.low * (t - self.b), self.high * (t - self.b))

    def gaps(self, t: Vector, dual: Vector, noise: Vector) -> Vector:
        excess = t - self.b
        excess -= np.clip(excess, -noise, noise)
        slack = np.where(excess > 0, self.high - dual, dual - self.low)
        return np.maximum(slack - ROUNDING * abs(dual), 0) * abs(excess)

    def curvature(self, t: Vector) -> Vector:
        return 1 / (self.above / self.up + self.below / self.down)

    def offset(self, t: Vector, curvature: Vector) -> Vector:
        return curvature * (t - self.b - self.targets[0] / self.up + self.targets[1] / self.down)

    def leeway(self, gap: float) -> Vector:
        return gap / self.width

    def complementarity(self) -> float:
        return float(self.above @ self.up + self.below @ self.down)

    def moves(self, change: Vector) -> tuple[Vector, Vector]:
        """Of `above` and `below`, when the dual moves by `change`."""
        return (
            (self.targets[0] + self.above * change) / self.up - self.above,
            (self.targets[1] - self.below * change) / self.down - self.below,
        )

    def longest_steps(self, change: Vector) -> tuple[float, float]:
        """To the boundary: that of the primal variables, and that of the dual."""
        rise, fall = self.moves(change)
        primal = -min((rise / self.above).min(), (fall / self.below).min())
        dual = max((change / self.up).max(), -(change / self.down).min())
        return 1 / primal if primal > 0 else math.inf, 1 / dual if dual > 0 else math.inf

    def complementarity_after(self, change: Vector, primal_step: float, dual_step: float) -> float:
        rise, fall = self.moves(change)
        upper = (self.above + primal_step * rise) @ (self.up - dual_step * change)
        return float(upper + (self.below + primal_step * fall) @ (self.down + dual_step * change))

    def aim(self, mu: float, predicted: Vector, weight: float) -> None:
        """Mehrotra's corrector: aim at μ, less `weight` times the products that the predictor left out."""
        rise, fall = self.moves(predicted)
        self.targets = mu + weight * rise * predicted, mu - weight * fall * predicted

    def advance(self, change: Vector, primal_step: float, dual_step: float) -> None:
        rise, fall = self.moves(change)
        self.above, self.below = self.above + primal_step * rise, self.below + primal_step * fall
        self.up, self.down = self.up - dual_step * change, self.down + dual_step * change
        self.targets = 0.0, 0.0
        self.dual = np.clip(self.dual + dual_step * change, self.low, self.high)
        # Beside a bound of 0, the slack has the dual's small digits.
        self.dual = np.where((self.high == 0) & (self.up < self.down), -self.up, self.dual)
        self.dual = np.where((self.low == 0) & (self.down < self.up), self.down, self.dual)


def loss_term(loss: str, b: Vector, shares: Vector, quantile: float) -> Term:
    if loss == "squared":
        return Squared(b, shares)
    if loss == "logistic":
        return Logistic(b, shares)
    if loss == "hinge":
        return Kink(b, -shares * (b > 0), shares * (b < 0))
    if loss == "quantile":
        return Kink(b, -quantile * shares, (1 - quantile) * shares)
    return Kink(b, -shares, shares)

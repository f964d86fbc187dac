"""What the weighted answers of an oracle prove. It holds for any weights, whichever method chose them."""

import math
from typing import Any, NamedTuple

import numpy as np

from pydualavg._core import Scheme
from pydualavg._inputs import Vector
from pydualavg.blackbox.probes import Sizes
from pydualavg.domains import Domain

MARGIN = 4  # a D that we pick reaches this many times farther than the run has travelled
SETTLED = 0.1  # and counts once the model's slope beyond it is this share of the largest g


class Model(NamedTuple):
    """The aggregates (2.9). For a minimisation they form the lower model value − inner + ⟨s, x − x0⟩."""

    x: Vector  # x̂
    s: Vector  # ŝ
    value: float  # the mean of f
    inner: float  # the mean of ⟨g, x − x0⟩; infinite before the first answer
    tag: Any  # the mean of the tags, or None
    least_value: float
    largest_norm: float
    travel: float  # d at a late point of the run
    mu: float = 0.0  # β/S of (3.4), where the next point is a prox step from x0
    objective: float | None = None  # f(x), where the method knows it
    contradicted: bool = False  # the method has met answers that no convex function gives
    sizes: Sizes | None = None  # at x, where the method knows them
    exhausted: bool = False  # the method has reached the limit of precision

    @classmethod
    def of(cls, scheme: Scheme, domain: Domain) -> "Model":
        totals, tags = scheme.totals, scheme.oracle.tag_sum
        weight = totals["weight"]
        if not weight:
            return cls(scheme.average(), scheme.s(), math.inf, math.inf, None, math.inf, 0, 0)
        with np.errstate(all="ignore"):
            x, s, last = scheme.average(), scheme.s() / weight, scheme.point()
            if not all(math.isfinite(vector @ vector) for vector in (x, s, last)):
                return cls(np.array(domain.x0, float), np.zeros(x.size), math.inf, math.inf, None, 0, 0, 0)
        return cls(
            np.array(domain.project(x), float),  # only rounding can have taken it outside
            s,
            totals["value"] / weight,
            totals["inner"] / weight,
            None if tags is None else tags / weight,
            totals["least_value"],
            totals["largest_norm"],
            max(domain.d(x), domain.d(last)),
            totals["beta"] / weight,
        )


class Certificate(NamedTuple):
    delta: float  # δ_k(D)/S_k
    D: float
    picked: bool = False  # D is our choice, not the caller's
    proves: bool = True  # delta bounds the error over d(x) <= D
    refuted: bool = False  # the answers leave no room for a solution with d(x) <= D

    @property
    def gap(self) -> float:
        return max(self.delta, 0.0) if self.proves and not self.refuted else math.inf

    @property
    def note(self) -> str:
        if self.refuted and math.isinf(self.D):
            return "the oracle's answers contradict convexity, so nothing is proven"
        if self.refuted:
            return f"D = {self.D:g} is too small: no solution has d(x) <= D, so nothing is proven"
        if self.picked and self.proves:
            return (
                f"no D was given, so the certificate covers d(x) <= {self.D:.3g}, far beyond the run's path"
            )
        return "no D was given, and the run has not settled: nothing is proven" if self.picked else ""


def certify(model: Model, domain: Domain, D: float | None, lowest: float = math.inf) -> Certificate:
    """The gap (2.11). `lowest` is the least value of f seen, where the model bounds f from below."""
    if math.isinf(model.inner):
        return Certificate(math.inf, math.inf if D is None else D, proves=False)
    if model.contradicted:
        return Certificate(math.inf, math.inf, refuted=True)
    picked = D is None and math.isinf(domain.max_d)
    if D is None:
        reach = max(model.travel, domain.sigma * domain.norm(domain.x0) ** 2 / 2) or domain._typical_d()
        D = MARGIN**2 * reach if picked else math.inf
    support = domain.support(-model.s, D)
    if domain.max_d <= D or (picked and domain._knows_argmax() and domain.support(-model.s) <= support):
        D, picked = math.inf, False

    delta = model.inner + support
    slack = domain._accuracy * (
        model.largest_norm * domain._radius(max(model.travel, domain._typical_d())) + support
    )
    undercut = lowest < model.value - delta - slack - domain._accuracy * abs(model.value)
    contradicted = delta < -slack or undercut
    if not picked:
        return Certificate(delta, D, refuted=contradicted)
    # While the model still falls steeply at the edge of our own D, a small gap only shows that f is flat.
    settled = domain.support(-model.s, 4 * D) - support <= SETTLED * model.largest_norm * domain._radius(D)
    return Certificate(delta, D, picked=True, proves=settled and not contradicted)

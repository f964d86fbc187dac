"""Scheme (2.14) for callers who own the loop, as in the adjustment process of section 7.2."""

import copy
import math
from typing import Any

from numpy.typing import ArrayLike

from pydualavg._core import Event, Rule, Scheme
from pydualavg._cpu.cores import default_threads
from pydualavg._inputs import Vector, as_number, as_vector
from pydualavg.domains import Domain
from pydualavg.domains.boxes import as_domain
from pydualavg.methods import Adaptive, Method, as_method
from pydualavg.oracles._oracles import GivenAnswers


class DualAveraging:
    """Dual averaging, one step at a time. It can be pickled in mid-run if its domain and method can.

    Parameters
    ----------
    domain : Domain or array_like
        An array stands for the whole space, centred there.
    method : str or method object

    Examples
    --------
    >>> from pydualavg import SDA, Reals
    >>> process = DualAveraging(Reals(1), SDA(gamma=1))
    >>> process.step([-1]), process.step([-2])
    (array([1.]), array([1.5]))
    >>> process.average
    array([0.5])
    """

    def __init__(self, domain: Domain | ArrayLike, method: str | Method = "auto") -> None:
        self.domain = as_domain("domain", domain)
        self._method = as_method(method, auto=Adaptive())
        self._has_values = True
        self._build(self._method._rule(self.domain, self.domain._typical_d(), None))

    def _build(self, rule: Rule) -> None:
        self._answers = GivenAnswers(self.domain.dim)
        self._scheme = Scheme(self._answers, rule, self.domain._compile(default_threads()), False)

    def step(self, g: ArrayLike, value: float | None = None, tag: Any = None) -> Vector:
        """Take in the subgradient `g` at `x`, and return a copy of the next point.

        `value`, the function's value there, serves `bound`. `tag`, a dense or sparse array, serves
        `recovered`. A step that is refused changes nothing.
        """
        self._answers.answer = (0.0 if value is None else value, g, tag)
        self._scheme.advance(1)
        if self._scheme.event == Event.NON_FINITE:
            as_vector("g", g, self.domain.dim)
            as_number("value", self._answers.answer[0])
            raise OverflowError(f"the iterates have overflowed at step {self.iterations}")
        self._has_values &= value is not None
        return self._scheme.point()

    @property
    def method(self) -> Method:
        """The method, with the parameters in use."""
        return self._method._as_run(self._scheme.rule)

    @property
    def x(self) -> Vector:
        """The point at which the next subgradient is due."""
        return self._scheme.point()

    @property
    def average(self) -> Vector:
        """x̂, the weighted mean of the points so far."""
        return self._scheme.average()

    @property
    def s(self) -> Vector:
        """The weighted sum of the subgradients."""
        return self._scheme.s()

    @property
    def weight_sum(self) -> float:
        """S_k"""
        return self._scheme.totals["weight"]

    @property
    def beta(self) -> float:
        """The β that gave `x`; 0 until the first step that sets it."""
        return self._scheme.totals["beta"]

    @property
    def iterations(self) -> int:
        return self._scheme.iterations

    @property
    def recovered(self) -> Any:
        """The weighted mean of the tags, or None."""
        tags = self._answers.tag_sum
        return None if tags is None or not self.weight_sum else tags / self.weight_sum

    def gap(self, D: float | None = None) -> float:
        """δ_k(D)/S_k of (2.11), which bounds the mean regret against any point with d(x) ≤ D.

        By default it covers the whole domain, and so may be infinite.
        """
        return self._mean_with(self.domain.support(-self.s, math.inf if D is None else D))

    def upper_gap(self, D: float | None = None) -> float:
        """Δ_k(β, D)/S_k of (2.12), at the current β."""
        D = self.domain.max_d if D is None else as_number("D", D, least=0, finite=False)
        if not self.beta:
            return self._mean_with(0)
        return self._mean_with(self.beta * D + self.domain.smooth_support(-self.s, self.beta))

    def bound(self, D: float | None = None) -> float:
        """A lower bound, over d(x) ≤ D, on the weighted mean of the functions. It needs every `value`."""
        if not (self._has_values and self.weight_sum):
            return -math.inf
        return self._scheme.totals["value"] / self.weight_sum - self.gap(D)

    def _mean_with(self, support: float) -> float:
        return (self._scheme.totals["inner"] + support) / self.weight_sum if self.weight_sum else math.inf

    def __getstate__(self) -> tuple[Any, ...]:
        scheme = self._scheme
        return (self.domain, self._method, self._has_values, copy.copy(scheme.rule), scheme.save())

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.domain, self._method, self._has_values, rule, saved = state
        self._build(rule)
        self._scheme.restore(saved)

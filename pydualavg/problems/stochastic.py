"""Minimisation of an expectation from samples: section 6."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pydualavg._core import Event, Oracle, Scheme
from pydualavg._errors import DualAvgWarning
from pydualavg._inputs import Vector, as_callable, as_count, as_number, as_positive
from pydualavg._kernels.answers import PythonOracle
from pydualavg.domains import Domain
from pydualavg.methods import SDA, Method, Residual, Subgradient, as_method
from pydualavg.problems.averaging import next_test, non_finite
from pydualavg.problems.base import Start, started
from pydualavg.run.driver import Outcome, drive
from pydualavg.run.history import Figures
from pydualavg.run.result import Result, Status
from pydualavg.run.settings import Callback, Settings


@dataclass(kw_only=True, eq=False, repr=False)
class StochasticResult(Result):
    """A `Result` with no `objective` or `bound`, since an expectation cannot be computed.

    Attributes
    ----------
    expected_gap : float
        Theorem 7's bound on the expected excess of `x` over the optimum. It needs L, and on an
        unbounded domain D.
    gap : float
        A bound on that excess which holds with probability `confidence`.
    """

    expected_gap: float


@dataclass
class Expectation:
    """Problem (6.1), with one oracle for each independent run."""

    oracles: list[Oracle]
    domain: Domain
    settings: Settings
    D: float
    L: float | None
    confidence: float | None


class SampledAveraging:
    """Independent runs of (6.3), which all keep the same step count."""

    def __init__(self, problem: Expectation, method: Method) -> None:
        self._problem, self._method = problem, method
        domain, threads = problem.domain, problem.settings.threads
        self._schemes = [
            Scheme(
                oracle,
                method._rule(domain, domain._expected_d(problem.D), problem.L),
                domain._compile(threads),
                False,
            )
            for oracle in problem.oracles
        ]
        self._next_test = next_test(0)
        self.outcome: Outcome | None = None

    @property
    def iterations(self) -> int:
        return min(scheme.iterations for scheme in self._schemes)

    @property
    def calls(self) -> int:
        return sum(oracle.calls for oracle in self._problem.oracles)

    def advance(self, steps: int) -> None:
        target = min(self.iterations + steps, self._next_test)
        for scheme in self._schemes:
            scheme.advance(target - scheme.iterations)
            if scheme.event == Event.NON_FINITE:
                self.outcome = non_finite(self.calls)
                return
        if target == self._next_test:
            self._next_test = next_test(target)
            if self._gaps()[1] <= self._problem.settings.tol > 0:
                self.outcome = Outcome(
                    Status.OPTIMAL, "the gap is within the tolerance, at the confidence asked for"
                )
        if self.outcome is None and target == self._problem.settings.max_iter:
            self.outcome = Outcome(Status.COMPLETED, f"took the {target:,} steps asked for")

    def _exceeds_L(self) -> bool:
        largest = max(scheme.totals["largest_norm"] for scheme in self._schemes)
        return self._problem.L is not None and largest > self._problem.L * (1 + 1e-12)

    def _gaps(self) -> tuple[float, float]:
        """Bounds on φ(x) − φ*: in the mean, and with the confidence asked for."""
        problem, domain = self._problem, self._problem.domain
        totals = min((scheme.totals for scheme in self._schemes), key=lambda totals: totals["k"])
        if problem.L is None or not totals["k"] or self._exceeds_L() or isinstance(self._method, Subgradient):
            return math.inf, math.inf
        noise = problem.L**2 / (2 * domain.sigma) * totals["squares_over_beta"]
        expected = (totals["beta"] * problem.D + noise) / totals["weight"]  # (2.15), which for SDA is (6.5)
        if problem.confidence is None:
            return expected, math.inf
        risk, distance = 1 - problem.confidence, domain._radius(problem.D) + domain._radius(domain.max_d)
        spread = math.sqrt(-2 * math.log(risk) * totals["squares"] / len(self._schemes)) / totals["weight"]
        return expected, min(
            expected / risk, expected + problem.L * distance * spread
        )  # Markov; Azuma-Hoeffding

    def glance(self, exact: bool) -> Figures:
        gap = self._gaps()[1]
        return Figures(None, -math.inf, gap, gap)

    def report(self) -> StochasticResult:
        problem, schemes = self._problem, self._schemes
        expected, gap = self._gaps()
        with np.errstate(all="ignore"):
            x = np.mean([scheme.average() for scheme in schemes], axis=0)
            y = np.mean([scheme.s() / (scheme.totals["weight"] or 1) for scheme in schemes], axis=0)
        return StochasticResult(
            message=f"a sampled g exceeds L = {problem.L:g}, so nothing is proven"
            if self._exceeds_L()
            else "",
            x=np.asarray(
                problem.domain.project(x) if np.isfinite(x).all() else problem.domain.x0, float
            ).copy(),
            y=y,
            objective=None,
            bound=-math.inf,
            gap=gap,
            error=gap,
            expected_gap=expected,
            D=problem.D if problem.domain.max_d > problem.D else math.inf,
            method=self._method._as_run(schemes[0].rule),
            iterations=self.iterations,
            calls=self.calls,
        )


def _sampler(oracle: Callable[..., Any], rng: np.random.Generator, n: int) -> Oracle:
    return PythonOracle(n, lambda x: oracle(x, rng))


def minimize_stochastic(
    oracle: Callable[[Vector, np.random.Generator], tuple[float, ArrayLike]],
    domain: Domain | ArrayLike,
    max_iter: int,
    *,
    seed: int | np.random.SeedSequence | np.random.Generator | None = None,
    runs: int = 1,
    confidence: float | None = None,
    D: float | None = None,
    L: float | None = None,
    method: str | Method = "auto",
    tol: float = 1e-6,
    time_limit: float | None = None,
    start: Start = None,
    threads: int | None = None,
    callback: Callback | None = None,
    every: int | None = None,
    verbose: bool = False,
) -> StochasticResult:
    """Minimise φ(x) = E f(x, ξ) by stochastic simple averages (6.3).

    Parameters
    ----------
    oracle : callable
        ``oracle(x, rng)`` draws one ξ from the generator, and returns ``(f, g)`` for it.
    domain : Domain or array_like
    max_iter : int
        The steps of each run.
    seed : int, SeedSequence or Generator, optional
    runs : int
        Independent runs. The result's `x` is the mean of their averages.
    confidence : float, optional
        The probability, between 0 and 1, with which `gap` is to hold.
    D, L : float, optional
        Bounds on d(x*) and on the norm of every sampled g. `expected_gap` and `gap` rest on them.
    tol : float
        The run ends early, as `optimal`, if `gap` falls to this.

    The other parameters are those of `minimize`.

    Examples
    --------
    >>> from pydualavg import Box
    >>> def distance(x, rng):
    ...     offset = x - rng.normal(3)
    ...     return abs(offset[0]), np.sign(offset)
    >>> minimize_stochastic(distance, Box(0, 5, n=1), 5000, seed=0).x.round()
    array([3.])
    """
    max_iter = as_count("max_iter", max_iter)
    settings = Settings(
        tol=tol,
        max_iter=max_iter,
        time_limit=time_limit,
        threads=threads,
        callback=callback,
        every=every,
        verbose=verbose,
    )
    if max_iter == 0:
        settings.tol = 0  # for which the driver reports `completed`
    domain, chosen = started("domain", domain, start), as_method(method, auto=SDA())
    if chosen._is_normalized() or isinstance(chosen, Residual):
        reason = (
            "needs a fixed-point map"
            if isinstance(chosen, Residual)
            else "has weights that depend on g, which biases it"
        )
        raise ValueError(
            f"{type(chosen).__name__} {reason}, so it does not fit a stochastic problem: use SDA"
        )
    if confidence is not None and not 0 < as_number("confidence", confidence) < 1:
        raise ValueError(f"confidence must lie strictly between 0 and 1, not {confidence}")
    D = min(domain.max_d, math.inf if D is None else as_number("D", D, least=0, finite=False))
    L = None if L is None else as_positive("L", L)
    if confidence is not None and (L is None or math.isinf(D)):
        warnings.warn(
            "confidence gives no finite gap without L, and D or a bounded domain", DualAvgWarning, 2
        )
    streams = np.random.default_rng(seed).spawn(as_count("runs", runs, least=1))
    oracles = [_sampler(as_callable("oracle", oracle), rng, domain.dim) for rng in streams]
    return drive(SampledAveraging(Expectation(oracles, domain, settings, D, L, confidence), chosen), settings)

"""What the problem classes have in common."""

import math
from typing import Any, Generic, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pydualavg._core import Oracle
from pydualavg._inputs import Vector, as_number, as_positive, as_vector
from pydualavg._labels import same_labels
from pydualavg.blackbox.certificate import Certificate, Model, certify
from pydualavg.blackbox.endings import BLUR
from pydualavg.blackbox.probes import Origin, Prober, Sizes
from pydualavg.constrained.domain import CUT_DEPTH
from pydualavg.domains import Domain
from pydualavg.domains.boxes import as_domain
from pydualavg.methods import Method, Optimistic
from pydualavg.run.accuracy import ROUNDING, GapScale, gap_error
from pydualavg.run.driver import ResultT
from pydualavg.run.history import Figures
from pydualavg.run.result import Result
from pydualavg.run.settings import Settings

Start = Result | ArrayLike | None


class Verdict(NamedTuple):
    """A problem's reading of a model."""

    model: Model
    certificate: Certificate
    figures: Figures
    passes: bool

    def fields(self, **others: Any) -> dict[str, Any]:
        """The fields of a `Result` that it settles, with x̂ and ŝ as the points, overlaid by `others`."""
        return {
            "message": self.certificate.note,
            "x": self.model.x.copy(),
            "y": self.model.s.copy(),
            "D": self.certificate.D,
            **{name: getattr(self.figures, name) for name in ("objective", "bound", "gap", "error")},
            **others,
        }


class Problem(Generic[ResultT]):
    """An oracle on a domain. A stepper gathers its answers into a `Model`, which the problem judges."""

    auto: Method = Optimistic()  # what "auto" stands for
    rotates = True  # whether g may be other than the subgradient of one function
    rebalances = False  # whether the method may weigh the domain's two blocks as it sees fit

    def __init__(
        self, oracle: Oracle, domain: Domain, settings: Settings, D: float | None, L: float | None
    ) -> None:
        self.oracle, self.domain, self.settings = oracle, domain, settings
        self.D = None if D is None else as_number("D", D, least=0, finite=False)
        self.L = None if L is None else as_positive("L", L)
        self.sound = True  # until an answer asked for only to report is not finite
        self.prober = Prober(oracle, domain, self.rotates)
        self._reach = 0.0  # d at the farthest point where a probe has found a gain

    @property
    def expected_d(self) -> float:
        return self.domain._expected_d(self.D)

    def ask(self, x: Vector) -> tuple[float, Vector]:
        """An answer that serves only to report."""
        f, g = self.oracle(x)
        self.sound &= math.isfinite(f) and bool(np.isfinite(g).all())
        return f, g

    def certify(self, model: Model, refuted: bool, lowest: float = math.inf) -> Certificate:
        model = model._replace(travel=max(model.travel, self._reach))
        certificate = certify(model, self.domain, self.D, lowest)
        return certificate._replace(refuted=True) if refuted else certificate

    def measured(self, model: Model, certificate: Certificate, f: float = math.inf) -> Model:
        """With its sizes, unless the gap is 0 or infinite. `f` is the value, if that is minimised."""
        if model.sizes is not None:
            return model
        if not (self.sound and 0 < certificate.gap < math.inf):
            return model._replace(sizes=Sizes(np.abs(model.s), 0.0))
        sizes = self.prober.sizes(model.x, model.s)
        sizes = self.prober.floored(sizes, model.x, f, model.largest_norm, self.settings.tol, Origin())
        return model._replace(sizes=sizes)

    def scale(self, sizes: Sizes, objective: float) -> GapScale:
        """What the gap is measured against, at a point of these sizes."""
        return GapScale(sizes.spread, sizes.floor, magnitude=abs(objective), terms=sizes.spread + sizes.floor)

    def allowed_gap(self, sizes: Sizes, objective: float) -> float:
        """The gap at which the error equals `tol`."""
        tol, scale = max(self.settings.tol, ROUNDING / 8), self.scale(sizes, objective)
        return min(tol * max(scale.spread, scale.floor), tol * (1 + scale.magnitude) + ROUNDING * scale.terms)

    def error(self, model: Model, certificate: Certificate, gap: float, objective: float) -> float:
        """Of a measured model. At the limit of precision, rounding in the gap counts as none.

        A far bound or start multiplies the rounding of ŝ, which no run can remove.
        """
        assert model.sizes is not None
        scale = self.scale(model.sizes, objective)
        if model.exhausted and math.isfinite(gap) and self.settings.tol >= BLUR:
            s, offset = model.s, model.x - self.domain.x0
            mean_slope = scale.spread / (np.abs(model.x).sum() or math.inf)
            kept = np.where(np.abs(s) > BLUR * np.maximum(model.sizes.slopes, mean_slope), s, 0)
            delta = model.inner + float((kept - s) @ offset) + self.domain.support(-kept, certificate.D)
            terms = float(model.sizes.slopes @ np.abs(model.x) + np.abs(s) @ np.abs(offset))
            gap = max(gap - max(certificate.delta - delta, 0) - ROUNDING * terms, 0)
            scale = scale._replace(terms=scale.terms * BLUR / ROUNDING)
        return gap_error(gap, scale)

    def withstands_probes(self, verdict: Verdict, rounds: int = 6) -> bool:
        """Whether a pass stands. It falls to a gain beyond a D of our own choice, and that D then grows."""
        model, certificate, objective = verdict.model, verdict.certificate, verdict.figures.objective or 0
        if model.sizes is None:
            return True
        sizes, tol = model.sizes, self.settings.tol
        negligible = max(BLUR * sizes.spread, tol * self.scale(sizes, objective).floor)
        if self.prober.neglects_entries(model.x, model.s, sizes.slopes, math.sqrt(tol), negligible):
            return False
        if not certificate.picked:
            return True
        allowed = max(self.allowed_gap(sizes, objective), verdict.figures.gap)
        radius = self.domain._radius(certificate.D)
        point = self.prober.gain_beyond(model.x, model.s, sizes.slopes, radius, allowed, rounds)
        if point is not None:
            self._reach = max(self._reach, self.domain.d(point))
        return point is None

    def verdict(self, model: Model, certificate: Certificate, figures: Figures) -> Verdict:
        passes = figures.error <= self.settings.tol and self.is_feasible(model)
        return Verdict(model, certificate, figures, passes)

    def is_feasible(self, model: Model) -> bool:
        """At the limit of precision, what the domain's own inner solve leaves counts as no violation."""
        tol, relative = self.settings.tol, self.domain._relative_violation(model.x)
        rounding = model.exhausted and relative <= 2 * CUT_DEPTH
        return relative <= max(tol, 2 * CUT_DEPTH) and (rounding or self.domain._violation(model.x) <= tol)

    def judge(self, model: Model, refuted: bool = False) -> Verdict:
        """`refuted` says that an earlier model has shown D to hold no solution."""
        raise NotImplementedError

    def result(self, verdict: Verdict, **run: Any) -> ResultT:
        """`run` holds the fields that the stepper knows: `method`, `iterations` and `calls`."""
        raise NotImplementedError


def started(name: str, domain: Domain | ArrayLike, start: Start) -> Domain:
    """The caller's domain, with its prox-centre at `start`."""
    domain = as_domain(name, domain)
    if start is None:
        return domain
    domain = domain._centered(as_vector("start", start.x if isinstance(start, Result) else start, domain.dim))
    domain._labels = same_labels(domain=domain, start=start)
    return domain

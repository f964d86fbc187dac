"""What the problem classes have in common."""

import math
from typing import Any, Generic, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pydualavg._core import Oracle
from pydualavg._inputs import Vector, as_number, as_positive, as_vector
from pydualavg._labels import same_labels
from pydualavg.domains import Domain
from pydualavg.domains.boxes import as_domain
from pydualavg.methods import Method, Optimistic
from pydualavg.problems.certificate import Certificate, Model, certify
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

    def __init__(
        self, oracle: Oracle, domain: Domain, settings: Settings, D: float | None, L: float | None
    ) -> None:
        self.oracle, self.domain, self.settings = oracle, domain, settings
        self.D = None if D is None else as_number("D", D, least=0, finite=False)
        self.L = None if L is None else as_positive("L", L)
        self.sound = True  # until an answer asked for only to report is not finite

    @property
    def expected_d(self) -> float:
        return self.domain._expected_d(self.D)

    def ask(self, x: Vector) -> tuple[float, Vector]:
        """An answer that serves only to report."""
        f, g = self.oracle(x)
        self.sound &= math.isfinite(f) and bool(np.isfinite(g).all())
        return f, g

    def certify(self, model: Model, refuted: bool, lowest: float = math.inf) -> Certificate:
        certificate = certify(model, self.domain, self.D, lowest)
        return certificate._replace(refuted=True) if refuted else certificate

    def verdict(self, model: Model, certificate: Certificate, figures: Figures) -> Verdict:
        passes = figures.error <= self.settings.tol and self.is_feasible(model)
        return Verdict(model, certificate, figures, passes)

    def is_feasible(self, model: Model) -> bool:
        return self.domain._violation(model.x) <= self.settings.tol

    def judge(self, model: Model, refuted: bool = False) -> Verdict:
        """`refuted` says that an earlier model has shown D to hold no solution."""
        raise NotImplementedError

    def result(self, verdict: Verdict, **run: Any) -> ResultT:
        """`run` holds the fields that the stepper knows: `method`, `iterations` and `calls`."""
        raise NotImplementedError


def relative(gap: float, objective: float) -> float:
    return gap / (1 + abs(objective)) if math.isfinite(objective) else math.inf


def started(name: str, domain: Domain | ArrayLike, start: Start) -> Domain:
    """The caller's domain, with its prox-centre at `start`."""
    domain = as_domain(name, domain)
    if start is None:
        return domain
    domain = domain._centered(as_vector("start", start.x if isinstance(start, Result) else start, domain.dim))
    domain._labels = same_labels(domain=domain, start=start)
    return domain

"""`solve_bilinear`."""

import math
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from pydualavg._inputs import Vector, as_positive, as_vector, start_parts
from pydualavg._labels import column_labels, same_labels
from pydualavg.bilinear.gap import Form, GapEngine, GapYardstick
from pydualavg.bilinear.operators import Operator, Pause
from pydualavg.bilinear.rays import Ray
from pydualavg.bilinear.regions import Region, foreign_part
from pydualavg.bilinear.saddle import Pair, centred
from pydualavg.bilinear.stop import Errors
from pydualavg.domains import Domain
from pydualavg.domains.boxes import as_domain
from pydualavg.methods import Method
from pydualavg.problems.games.averaging import solve_form
from pydualavg.problems.games.entries import Entries, as_entries
from pydualavg.problems.games.errands import Errand, Errands
from pydualavg.problems.games.outline import Outline
from pydualavg.problems.games.stepper import GapStepper, Judged, start_pair
from pydualavg.run.driver import Outcome, ResultT
from pydualavg.run.history import Figures
from pydualavg.run.result import Result, Status
from pydualavg.run.settings import Callback, Settings

SIZES = 1e-25, 1e25  # of the largest entry of A, which single-precision steps must hold


@dataclass(kw_only=True, eq=False, repr=False)
class BilinearResult(Result):
    """A `Result` with the residuals that an unbounded domain brings. They are 0 on bounded ones.

    Attributes
    ----------
    dual_objective : float
        The value of `y`. It is also the `bound` if `dual_residual` is 0.
    primal_residual, dual_residual : float
        The norms of those parts of Ax + b and of c + A'y that no finite bound absorbs,
        over 1 + ‖b‖ and 1 + ‖c‖.
    max_violation : float
        The largest entry of that part of Ax + b.
    ray : Ray or None
        The proof, when the status is `infeasible` or `unbounded`.
    """

    objective: float
    dual_objective: float
    primal_residual: float
    dual_residual: float
    max_violation: float
    ray: Ray | None = None


class FormStepper(GapStepper[ResultT]):
    """The engine's K is -A. `most` is the largest violation of a constraint that `optimal` allows."""

    def __init__(
        self,
        entries: Entries,
        X: Domain,
        Y: Domain,
        c: Any,
        b: Any,
        start: Any,
        settings: Settings,
        most: float = math.inf,
    ) -> None:
        self._entries, self._most_violation = entries, most
        if self._entries.shape != (Y.dim, X.dim):
            raise ValueError(f"A has shape {self._entries.shape}, but the domains need {(Y.dim, X.dim)}")
        if not in_range(entries):
            raise ValueError(f"the entries of A reach {entries.size:g}: rescale it to within {SIZES}")
        form = Form(Region(X), Region(Y), as_vector("c", c, X.dim), as_vector("b", b, Y.dim))
        super().__init__(GapYardstick(form, relative=True), start_pair(start, X, Y), settings)
        self.ray: Ray | None = None
        self._outline: Outline | None = None
        self._errands: Errands | None = None
        self._polish_at = settings.tol

    @property
    def calls(self) -> int:
        return self.iterations + (self._errands.steps if self._errands else 0)

    def operator(self, pause: Pause) -> Operator:
        form, threads = self.yardstick.form, self.settings.threads
        if not (form.X.bounded and form.Y.bounded):
            self._outline = Outline(self._entries, form, pause)
            if not form.Y.bounded:  # constraints come in any units
                units = self._outline.units
                self.yardstick.first_weights = centred(units.x), centred(1 / units.row)
            self._errands = Errands(self._outline, self._violations, self._most_violation, threads, pause)
        return self._entries.operator(0.0, -1.0, pause)

    def judge(self, point: Pair) -> Judged:
        form = self.yardstick.form
        point = form.X.inside(point[0]), form.Y.inside(point[1])
        of_y, of_x = self._entries.images(*point)
        errors = self.yardstick.judge(point, (-of_y, -of_x))
        if self._outline:
            errors = self._outline.tightened(errors, point, (of_y, of_x))
        return Judged(point, self.figures(errors), errors, self.violation(errors) / self._most_violation)

    def slopes(self, point: Pair) -> Pair:
        of_y, of_x = self._entries.images(*point)
        return self.yardstick.form.c + of_y, -self.yardstick.form.b - of_x

    def violation(self, errors: Errors) -> float:
        return errors.max_violation

    def figures(self, errors: Errors) -> Figures:
        return Figures(errors.objective, errors.bound, abs(errors.objective - errors.bound), errors.error)

    def lp_fields(self, judged: Judged) -> dict[str, Any]:
        names = "dual_objective", "primal_residual", "dual_residual"
        own = {"max_violation": self.violation(judged.errors), "ray": self.ray}
        return self.fields(judged) | {name: getattr(judged.errors, name) for name in names} | own

    def look(self, engine: GapEngine) -> None:
        super().look(engine)
        if self.outcome is None and self._errands:
            self.errand = self._run_errands(self._errands, engine)

    def may_find_ray(self) -> bool:
        return self._errands is not None and not self._errands.exhausted

    def _run_errands(self, errands: Errands, engine: GapEngine) -> Errand:
        if engine.errors.error <= self._polish_at and engine.errors.max_violation > self._most_violation:
            self._polish_at = engine.errors.error / 4
            if (point := (yield from errands.polish(engine))) and self.accept(self.judge(point)):
                return
        yield from errands.search(engine)
        if errands.farkas is not None:
            self.ray = Ray("infeasible", y=errands.farkas + 0.0)
            self.outcome = Outcome(Status.INFEASIBLE, "the ray proves that no point meets the constraints")
        elif errands.descent is not None and errands.feasible is not None:
            self.ray = Ray("unbounded", x=errands.descent + 0.0)
            self.answer = self.judge((errands.feasible, self.yardstick.form.Y.domain.x0))
            self.outcome = Outcome(Status.UNBOUNDED, "from x, the objective improves along the ray for ever")

    def _violations(self, x: Vector) -> Vector:
        _, Y, _, b = self.yardstick.form
        return Y.least(-b - self._entries.images(x, 0 * b)[1])[1]


class BilinearStepper(FormStepper[BilinearResult]):
    def result(self, judged: Judged) -> BilinearResult:
        return BilinearResult(**self.lp_fields(judged))


def in_range(entries: Entries) -> bool:
    return not entries.size or SIZES[0] < entries.size < SIZES[1]


def _built_in(name: str, domain: Domain | ArrayLike) -> Domain:
    domain = as_domain(name, domain)
    if (part := foreign_part(domain)) is not None:
        raise ValueError(
            f"{name} must be made of boxes, simplices and balls, not {type(part).__name__}: use saddle_point"
        )
    return domain


def solve_bilinear(
    A: Any,
    X: Domain | ArrayLike,
    Y: Domain | ArrayLike,
    c: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    feasibility: float | None = None,
    method: str | Method = "auto",
    tol: float = 1e-6,
    max_iter: int | None = None,
    time_limit: float | None = None,
    start: Any = None,
    threads: int | None = None,
    callback: Callback | None = None,
    every: int | None = None,
    verbose: bool = False,
) -> BilinearResult:
    """Minimise over x in X the maximum over y in Y of c'x + y'(Ax + b).

    Where Y is unbounded its rows are constraints, which `objective` leaves out. With an unbounded domain
    the test is that of an LP, and one with no solution ends as `infeasible` or `unbounded`, with a `ray`.

    Parameters
    ----------
    A : array_like, sparse matrix or LinearOperator
        As for `solve_game`.
    X, Y : Domain
        Any built-in domain but `Constrained`.
    c, b : array_like, optional
    feasibility : float, optional
        `optimal` also needs every constraint to hold to this absolute amount.
    tol : float
        For the gap over 1 + |objective|, and for the two relative residuals.

    The other parameters are those of `solve_game`.

    Examples
    --------
    The median minimises the sum of the distances:

    >>> from pydualavg import Box, Reals
    >>> solve_bilinear([[1], [1], [1]], Reals(1), Box(-1, 1, n=3), b=[-1, -2, -9]).x.round(3)
    array([2.])
    """
    settings = Settings(
        tol=tol,
        max_iter=max_iter,
        time_limit=time_limit,
        threads=threads,
        callback=callback,
        every=every,
        verbose=verbose,
    )
    most = math.inf if feasibility is None else as_positive("feasibility", feasibility)
    X, Y, c, b = _built_in("X", X), _built_in("Y", Y), 0 if c is None else c, 0 if b is None else b
    same_labels(A=column_labels(A), X=X, c=c, start=start_parts(start)[0])
    same_labels(A=A, Y=Y, b=b, start=start_parts(start)[1])
    return solve_form(BilinearStepper(as_entries(A), X, Y, c, b, start, settings, most), method)

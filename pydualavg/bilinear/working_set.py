"""Working sets: the engine steps on the rows and columns that matter, and prices the rest now and then."""

import numpy as np

from pydualavg._inputs import Indices, Vector
from pydualavg.bilinear import _plain
from pydualavg.bilinear._sweep import Sweep
from pydualavg.bilinear.engine import Engine
from pydualavg.bilinear.operators import SparseOperator
from pydualavg.bilinear.saddle import Pair, Saddle
from pydualavg.bilinear.stop import Errors, Yardstick

SPARE, LEAST_SPARE = 0.3, 200  # resting coordinates kept, beside the active ones
MOST_SPARE, WIDEN, NARROW = 3.0, 1.3, 0.9
WORTHWHILE = 0.7  # a set must cut the work to this share of the whole, or of the set before
PRICE_AFTER = 8  # steps' worth of the whole LP between two pricings, at least
LEAK = 1.0  # restart when the residual outside the set is this many times that inside
REBUILD_LEAK = 0.1
OWN_MASS = False

_CARRIED = ("cost", "lower", "upper", "least", "scale", "density", "weight", "point", "move")


class WorkingSetEngine(Engine):
    """An engine whose `saddle` may be a part of `whole`. Its `errors` are always those of the whole."""

    def __init__(self, saddle: Saddle, omega: float, yardstick: Yardstick, tol: float) -> None:
        self._positions: tuple[Indices, Indices] | None = None  # of the part's x and y in the whole's
        self._priced_at, self._priced = 0, True
        self._leak, self._spare = 0.0, SPARE
        self._inner: Errors | None = None
        self.rebuilds = self.pricings = 0
        super().__init__(saddle, omega, yardstick, tol)

    def _ordered_point(self) -> Pair:
        x, y = self.whole.sweep.x["point"].copy(), self.whole.sweep.y["point"].copy()
        if self._positions:
            self.saddle.sweep.x.scatter("point", x, self._positions[0])
            self.saddle.sweep.y.scatter("point", y, self._positions[1])
        return x, y

    def _measure(self) -> None:
        if not self._positions:
            super()._measure()
            return
        inner = self.saddle.measure(self._yardstick)
        overdue = self.work - self._priced_at >= PRICE_AFTER * self.whole.sweep.work
        self._priced = overdue or inner.error <= self.tol or inner.error < 0.03 * self.errors.error
        if not self._priced:
            self._inner = inner
            return
        self._inner = None
        self.pricings += 1
        self._hand_back("point", "far")
        self._take(self.whole.measure(self._yardstick))
        self._priced_at = self.work
        self._price()
        if self._leak > LEAK:
            self._restart_due = True

    def _price(self) -> None:
        """Find the margins, and the residual that the coordinates outside the set would add."""
        x_leak, y_leak = self.whole.sweep.price()
        self._leak = (x_leak / self.omega + y_leak * self.omega) ** 0.5 / max(self._last_residual, 1e-300)

    def _hand_back(self, *names: str) -> None:
        assert self._positions
        part, whole = self.saddle.sweep, self.whole.sweep
        for name in names:
            part.x.scatter(name, whole.x[name], self._positions[0])
            part.y.scatter(name, whole.y[name], self._positions[1])

    def _lagging(self) -> Errors:
        return self._inner or self.errors

    def _set_steps(self) -> tuple[float, float]:
        if self._priced:
            self._choose()
        return super()._set_steps()

    def _choose(self) -> None:
        whole = self.whole.sweep
        if not self._positions:
            whole.price()
        columns, rows = (int(np.count_nonzero(side["margin"] <= 0)) for side in (whole.x, whole.y))
        leaking = self._positions is not None and self._leak > REBUILD_LEAK
        if self._positions:
            self._spare = (
                min(self._spare * WIDEN, MOST_SPARE)
                if self._leak > LEAK
                else max(SPARE, self._spare * NARROW)
            )
        columns = min(whole.x.size, int(columns + max(LEAST_SPARE, self._spare * columns)))
        rows = min(whole.y.size, int(rows + max(LEAST_SPARE, self._spare * rows)))
        now = self.saddle.sweep
        share = columns / max(now.x.size, 1) * rows / max(now.y.size, 1)
        if not leaking and share > WORTHWHILE:
            return
        if self._positions:
            whole.x["move"][:] = whole.y["move"][:] = 0
            self._hand_back("weight", "move")
        if columns * rows > WORTHWHILE * whole.x.size * whole.y.size:
            self.saddle, self._positions = self.whole, None
            return
        self._restrict(_smallest(whole.x["margin"], columns), _smallest(whole.y["margin"], rows))

    def _restrict(self, columns: Indices, rows: Indices) -> None:
        self.rebuilds += 1
        whole = self.whole.sweep
        assert isinstance(self.whole.operator, SparseOperator)
        operator = self.whole.operator.restrict(rows, columns)
        columns, rows = columns[operator.column_order], rows[operator.row_order]
        x, y = type(whole.x)(operator.backward), type(whole.y)(operator.forward)
        for name in _CARRIED:
            x.gather(name, whole.x[name], columns)
            y.gather(name, whole.y[name], rows)

        # The columns left out stay where they are, and so shift the rows and the objective.
        resting, offset = whole.x["lead"], self.whole.offset
        resting[:] = whole.x["point"]
        resting[columns] = 0
        if resting.any():
            whole.multiply_lead()
            shift = whole.y["image"][rows]
            y["lower"][:] -= shift
            y["upper"][:] -= shift
            offset += _plain.dot(whole.x["cost"], resting)
        x.data_changed()
        y.data_changed()
        whole.x["far"][:] = whole.y["far"][:] = 0
        masses = self.whole.masses
        if OWN_MASS:
            masses = _plain.dot(x["scale"], x["density"]), _plain.dot(y["scale"], y["density"])
        self.saddle = Saddle(operator, Sweep(x, y, whole.threads), offset, masses)
        self._positions = columns, rows

    def _fall_back(self) -> None:
        self._positions, self._priced = None, True
        super()._fall_back()


def _smallest(margins: Vector, count: int) -> Indices:
    """The positions of about `count` smallest margins, and of all that are not positive."""
    stride = 1 + len(margins) // 4096 | 1
    sample = margins[::stride]
    rank = count // stride
    threshold = np.partition(sample, rank)[rank] if rank < len(sample) else np.inf
    return np.flatnonzero(margins <= max(threshold, 0)).astype(np.int32)

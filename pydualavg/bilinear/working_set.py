"""Working sets: the engine steps on the rows and columns that matter, and prices the rest now and then."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pydualavg._inputs import Indices
from pydualavg.bilinear._sweep import Sweep
from pydualavg.bilinear.engine import Engine
from pydualavg.bilinear.operators import Flags, SparseOperator
from pydualavg.bilinear.saddle import OBJECTIVE, SQUARES, Pair, Saddle
from pydualavg.bilinear.stop import Yardstick
from pydualavg.linalg._packed import ROW_WORK

SPARE, LEAST_SPARE = 0.3, 200  # resting coordinates kept, beside the active ones
REACH, LEAST_REACH = 2.0, 0.05  # so are those that this many epochs of travel could wake
WIDEN, NARROW = 3.0, 0.8
SAMPLE = 1024

# A set costs this many of its own steps, and of the whole LP's, to build. It must earn that back in
# this share of the steps so far, and must cut the work to this share.
BUILD, SCAN, LIFE, LEAST_LIFE, WORTHWHILE = 30, 3, 0.2, 10, 0.75
PRICE_AFTER = 8  # steps' worth of the whole LP between two pricings, at least

# What follows when the residual outside the set reaches these multiples of the residual inside.
REBUILD_LEAK, RESTART_LEAK = 0.3, 1.0
UNDO_LEAK = 2.0  # of the residual at the last pricing: the steps since did more harm than good

_CARRIED = ("cost", "lower", "upper", "typical", "point", "scale", "density", "weight", "offset")


class WorkingSetEngine(Engine):
    """An engine whose `saddle` may be a part of `whole`. Its `errors` are always those of the whole.

    While a part runs, the whole's anchor is the last point that pricing found sound.
    """

    def __init__(self, saddle: Saddle, yardstick: Yardstick, tol: float) -> None:
        self._positions: tuple[Indices, Indices] | None = None  # of the part's x and y in the whole's
        self._priced_at, self._priced = 0, True
        self._leak, self._reach, self._undo = 0.0, REACH, False
        self._underestimate = 1.0  # of a set's work: active rows and columns tend to meet
        super().__init__(saddle, yardstick, tol)
        self._sound = self._first_residual, self.omega

    def _ordered_point(self) -> Pair:
        x, y = self.whole.sweep.x["point"].copy(), self.whole.sweep.y["point"].copy()
        if self._positions:
            self.saddle.sweep.x.scatter("point", x, self._positions[0])
            self.saddle.sweep.y.scatter("point", y, self._positions[1])
        return x, y

    def _measure(self) -> bool:
        if not self._positions:
            return super()._measure()
        self._own_errors = self.saddle.measure(self._yardstick)
        overdue = self.work - self._priced_at >= PRICE_AFTER * self.whole.sweep.work
        solved = not self._own_errors.error > max(self.tol, 0.03 * self.errors.error)
        self._priced = solved or (overdue and self._restart_due)
        if self._priced:
            self._price()
        return self._priced

    def _price(self) -> None:
        self._hand_back("point", "far")
        self._priced_at, self._own_errors = self.work, self.whole.measure(self._yardstick)
        self._take(self._own_errors)
        self._set_units(self.whole)
        x, y = self.whole.sweep.price()
        leak = self._unit * math.sqrt(x[SQUARES] + y[SQUARES])
        self._leak = leak / max(self._residual, 1e-300)
        self._undo = leak > UNDO_LEAK * self._sound[0]
        self._restart_due |= self._undo or self._leak > RESTART_LEAK

    def _hand_back(self, *names: str) -> None:
        assert self._positions
        part, whole = self.saddle.sweep, self.whole.sweep
        for name in names:
            part.x.scatter(name, whole.x[name], self._positions[0])
            part.y.scatter(name, whole.y[name], self._positions[1])

    def _restart(self) -> None:
        if self._undo:
            self._go_back()
        else:
            super()._restart()
        if self._priced:
            self._sound = self._first_residual, self.omega
            if self._positions:
                for side in (self.whole.sweep.x, self.whole.sweep.y):
                    side["anchor"][:] = side["point"]

    def _go_back(self) -> None:
        """Return to the last sound point, with a wider set that holds all that has woken since."""
        assert self._positions
        whole = self.whole.sweep
        self._undo, self._reach = False, self._reach * WIDEN
        self._residual, self.omega = self._sound
        for side, positions in zip((whole.x, whole.y), self._positions, strict=True):
            side["point"][:], side["far"][:] = side["anchor"], side["margin"] < 0
            side["far"][positions] = 1
        self.errors = self._own_errors = self.whole.measure(self._yardstick)
        self._choose(must=True)
        self.saddle.sweep.set_steps()
        self._begin_epoch()

    def _set_steps(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        if not self._priced:
            return super()._set_steps()
        whole, leaking = self.whole.sweep, False
        if self._positions:
            change = math.sqrt(WIDEN) if self._leak > RESTART_LEAK else NARROW
            self._reach, leaking = max(self._reach * change, LEAST_REACH), self._leak > REBUILD_LEAK
            if not (leaking or self._pays(self._thresholds()[1], self.saddle)):
                return super()._set_steps()
            whole.x["offset"][:] = whole.y["offset"][:] = 0
            self._hand_back("weight", "offset")
        travel = whole.set_steps()
        self._choose(must=leaking)
        return super()._set_steps() if self._positions else travel

    def _choose(self, *, must: bool) -> None:
        whole = self.whole.sweep
        whole.price()
        (columns, rows), work = self._thresholds()
        if self._pays(work, self.whole if must else self.saddle):
            self._restrict(_up_to(whole.x["margin"], columns), _up_to(whole.y["margin"], rows))
            self._underestimate *= self.saddle.sweep.work / work
        elif must:
            self.saddle, self._positions = self.whole, None

    def _thresholds(self) -> tuple[tuple[float, float], float]:
        """The largest margins to keep, of columns and of rows, and the work of a step on that set."""
        x, y, work = self.whole.sweep.x, self.whole.sweep.y, self.whole.sweep.work
        x_margin, x_share = _threshold(x["margin"], self._reach / self._gains[1])
        y_margin, y_share = _threshold(y["margin"], self._reach / self._gains[0])
        entries = (work - ROW_WORK * (x.size + y.size)) * x_share * y_share
        estimate = entries + ROW_WORK * (x.size * x_share + y.size * y_share)
        return (x_margin, y_margin), self._underestimate * estimate + 1

    def _pays(self, work: float, other: Saddle) -> bool:
        """Whether a set of this work saves more than it costs to build, against stepping on `other`."""
        saved = (other.sweep.work - work) * (LIFE * self.iterations + LEAST_LIFE)
        return work < WORTHWHILE * other.sweep.work and saved > BUILD * work + SCAN * self.whole.sweep.work

    def _balanced(self) -> tuple[Flags, Flags]:
        """The rows and columns with nothing to gain. They stay put unless the set has entries in them."""
        x, y = self.whole.sweep.x, self.whole.sweep.y
        return y["image"] == np.where(y["point"] > 0, y["lower"], y["upper"]), x["image"] == x["cost"]

    def _restrict(self, columns: Indices, rows: Indices) -> None:
        whole = self.whole.sweep
        assert isinstance(self.whole.operator, SparseOperator)
        operator, rows, columns = self.whole.operator.restrict_tightly(rows, columns, *self._balanced())
        columns, rows = columns.take(operator.column_order), rows.take(operator.row_order)
        x, y = type(whole.x)(operator.backward), type(whole.y)(operator.forward)
        for name in _CARRIED:
            x.gather(name, whole.x[name], columns)
            y.gather(name, whole.y[name], rows)
        part = Sweep(x, y, whole.threads)

        # The columns left out stay where they are, and so shift the rows and the objective.
        offset = self.errors.objective - part.measure()[0][OBJECTIVE]
        shift = whole.y["image"].take(rows) - y["image"]
        y["lower"][:] -= shift
        y["upper"][:] -= shift
        x.data_changed()
        y.data_changed()
        whole.x["far"][:] = whole.y["far"][:] = 0
        self.saddle, self._positions = Saddle(operator, part, offset, self.whole.masses), (columns, rows)

    def _fall_back(self) -> None:
        self._positions, self._priced, self._undo = None, True, False
        super()._fall_back()


def _threshold(margins: NDArray[Any], reach: float) -> tuple[float, float]:
    """The margin that takes in all within `reach` and some spare, and the share it keeps, by a sample."""
    stride = len(margins) // SAMPLE | 1
    sample = np.sort(margins[::stride])
    active = int(sample.searchsorted(0, side="right"))
    rank = int(active + max(LEAST_SPARE / stride, SPARE * active))
    if rank >= len(sample):
        return math.inf, 1.0
    threshold = max(float(sample[rank]), min(reach, 1e30))
    return threshold, int(sample.searchsorted(threshold, side="right")) / len(sample)


def _up_to(margins: NDArray[Any], threshold: float) -> Indices:
    return np.flatnonzero(~(margins > threshold)).astype(np.int32)

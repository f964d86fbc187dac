"""Working sets for a gap: the steps run on the coordinates that matter, and the others rest.

An epoch steps on offsets from its anchor, so all that a part needs from the rest is in the products at the
anchor. Those are always the whole's, in double precision. So every measurement prices every coordinate, and
a dense part may be a copy in single precision.
"""

import math
from typing import NamedTuple

import numpy as np

from pydualavg._inputs import Indices, Vector
from pydualavg.bilinear._sweep import Side, Sweep
from pydualavg.bilinear.gap import GapEngine, GapSaddle, GapYardstick
from pydualavg.bilinear.operators import DenseOperator, Operator, Pause, SparseOperator
from pydualavg.bilinear.regions import inverse
from pydualavg.bilinear.saddle import Pair, Saddle

SPARE, LEAST_SPARE = 0.06, 24  # resting coordinates kept, beside the active ones
REACH = 1.2  # so are those whose room is within this many times the typical change in the last epoch
WIDEN, NARROW = 1.5, 0.9  # of that reach, after an epoch in which one left out woke, and after any other

# In entries: what a step costs for each coordinate, and what a set costs to build beside its own entries.
COORDINATE_WORK, BUILD_WORK = 20, 2e6
DENSE_BUILD, SPARSE_BUILD = 12, 25  # in steps of the new set
LIFE, LEAST_LIFE, WORTHWHILE = 0.5, 20, 0.85  # it must pay within this share of all steps, and this many
NEW_POWER_STEPS = 6

# A dense part may take the larger of these shares of the matrix's memory, the first up to so many bytes.
SMALL_SHARE, SMALL_BYTES, LARGE_SHARE = 0.4, 2**27, 0.1

_CARRIED = ("cost", "point", "image", "scale", "density", "weight", "step", "offset")


class _Choice(NamedTuple):
    members: Indices  # in the domain's order
    share: float  # of the entries


class SiftingEngine(GapEngine):
    """An engine whose `saddle` may be a part of `whole`. Its `errors` are always those of the whole."""

    def __init__(self, yardstick: GapYardstick, operator: Operator, start: Pair, threads: int, pause: Pause):
        self._positions: tuple[Indices, Indices] | None = None  # of the part's x and y in the whole's
        self._last_rooms: Pair | None = None
        self._rooms: Pair | None = None  # at the last measurement, in the order of the whole's sides
        self._reach, self._leaks = REACH, False
        super().__init__(yardstick, operator, start, threads, pause)
        self._whole_simplices = self._simplices

    def advance(self, steps: int) -> bool:
        before, looked = self.iterations, super().advance(steps)
        self.work += (self.iterations - before) * (step_work(self.saddle.sweep) - self.saddle.sweep.work)
        return looked

    def _pairs(self) -> list[tuple[Side, Side, Indices]]:
        """Each side of the part, with the whole's and its place there."""
        part, whole = self.saddle.sweep, self.whole.sweep
        if self._positions is None:
            return []
        return [(part.x, whole.x, self._positions[0]), (part.y, whole.y, self._positions[1])]

    def _hand_back(self, *names: str) -> None:
        for part, whole, positions in self._pairs():
            for name in names:
                part.scatter(name, whole[name], positions)

    def _ordered_point(self) -> Pair:
        self._hand_back("point")
        return self.whole.sweep.x["point"].copy(), self.whole.sweep.y["point"].copy()

    def _measure(self) -> bool:
        self._hand_back("point")
        self._own_errors = self.whole.measure(self._yardstick)
        self._take(self._own_errors)
        self.work += 2 * self.whole.sweep.work
        for part, whole, positions in self._pairs():
            part.gather("image", whole["image"], positions)
        self._rooms, self._leaks = None, False
        if isinstance(self.whole.operator, DenseOperator | SparseOperator) and math.isfinite(
            self.errors.error
        ):
            self._price()
        return True

    def _price(self) -> None:
        (X, Y, c, b), whole = self.form, self.whole
        x, y = whole.sweep.x, whole.sweep.y
        assert isinstance(whole, GapSaddle)
        point, images = whole.in_domain_order("point"), whole.in_domain_order("image")
        self._rooms = (
            X.room(point[0], c - images[0])[whole.operator.column_order] / x["density"],
            Y.room(point[1], images[1] - b)[whole.operator.row_order] / y["density"],
        )
        for room, positions in zip(self._rooms, self._positions or (), strict=False):
            self._leaks |= bool(np.count_nonzero(room < 0) > np.count_nonzero(room[positions] < 0))
        self._restart_due |= self._leaks

    def _begin_epoch(self) -> None:
        if self._rooms:
            self._reach = self._reach * WIDEN if self._leaks else max(self._reach * NARROW, REACH)
            if self._last_rooms:
                self._sift(self._rooms, self._last_rooms)
        self._last_rooms = self._rooms
        super()._begin_epoch()

    def _sift(self, rooms: Pair, before: Pair) -> None:
        whole, operator = self.whole.sweep, self.whole.operator
        self._hand_back("far")
        x = self._choose(whole.x, operator.column_order, rooms[0], before[0])
        y = self._choose(whole.y, operator.row_order, rooms[1], before[1])
        if self._pays(x, y, self.whole if self._leaks else self.saddle):
            self._move_to((x.members, y.members))
        elif self._leaks:
            self._move_to(None)

    def _choose(self, side: Side, order: Indices, room: Vector, before: Vector) -> _Choice:
        resting = (room > 0) & (side["far"] == 0)
        margins, active = room[resting], len(room) - np.count_nonzero(resting)
        spare, keep = int(max(SPARE * active, LEAST_SPARE)), ~resting
        if spare >= len(margins):
            return _Choice(np.arange(len(order), dtype=np.int32), 1.0)
        change = np.abs(margins - before[resting])
        reach = self._reach * float(np.mean(change[change < 1e50]))
        keep |= room <= max(float(np.partition(margins, spare)[spare]), reach)
        return _Choice(np.sort(order[keep]), np.count_nonzero(keep) / len(keep))

    def _pays(self, x: _Choice, y: _Choice, other: Saddle) -> bool:
        """Whether this set saves more than it costs to build, against stepping on `other`."""
        operator, build = self.whole.operator, SPARSE_BUILD
        entries = self.whole.sweep.work * x.share * y.share
        if isinstance(operator, DenseOperator):
            nbytes = 4 * len(x.members) * len(y.members)
            if nbytes > max(min(SMALL_SHARE * operator.nbytes, SMALL_BYTES), LARGE_SHARE * operator.nbytes):
                return False
            entries, build = self.whole.sweep.work * nbytes / operator.nbytes, DENSE_BUILD
        work, now = entries + COORDINATE_WORK * (len(x.members) + len(y.members)), step_work(other.sweep)
        saved = (now - work) * (LIFE * self.iterations + LEAST_LIFE)
        return work < WORTHWHILE * now and saved > build * work + BUILD_WORK

    def _move_to(self, members: tuple[Indices, Indices] | None) -> None:
        """Go on with these members of X and Y, or with the whole. ω keeps its distance from balance."""
        balance = self._balance()
        self._leave_part()
        if members:
            self._enter_part(*members)
        if self.whole.masses:
            self.saddle.sweep.set_steps()
        self._stretch([self._power_step() for _ in range(NEW_POWER_STEPS)][-1])
        self.work += (DENSE_BUILD + NEW_POWER_STEPS) * self.saddle.sweep.work
        if 0 < (change := self._balance() / (balance or math.inf)) < math.inf:
            self.omega, self._best_omega = self.omega * change, self._best_omega * change

    def _balance(self) -> float:
        sweep = self.saddle.sweep
        x, y = (
            float((side["offset"].astype(float) ** 2 / side["step"]).sum()) for side in (sweep.x, sweep.y)
        )
        return math.sqrt(y / x) if x else 0.0

    def _leave_part(self) -> None:
        if self._positions:
            self._hand_back("weight", "offset")
            probe, self._probe = self._probe, np.zeros(self.whole.sweep.x.size)
            self._probe[self._positions[0]] = probe
        self.saddle, self._positions, self._simplices = self.whole, None, self._whole_simplices

    def _enter_part(self, columns: Indices, rows: Indices) -> None:
        (X, Y, *_), whole, outer = self.form, self.whole.sweep, self.whole.operator
        assert isinstance(outer, DenseOperator | SparseOperator)
        at_columns, at_rows = inverse(outer.column_order)[columns], inverse(outer.row_order)[rows]
        operator = outer.restrict(at_rows, at_columns)
        x = X.side(operator.backward, operator.column_order, -1, columns)
        y = Y.side(operator.forward, operator.row_order, 1, rows)
        self.saddle = GapSaddle(operator, Sweep(x, y, whole.threads), 0.0, self.whole.masses)
        self._positions = at_columns[operator.column_order], at_rows[operator.row_order]
        self._simplices = {
            x: X.simplices(operator.column_order, columns),
            y: Y.simplices(operator.row_order, rows),
        }
        for part, side, positions in self._pairs():
            for name in _CARRIED:
                part.gather(name, side[name], positions)
            side["far"][:] = side["offset"][:] = 0
        probe, noise = self._probe[self._positions[0]], np.random.default_rng(0).normal(size=x.size)
        self._probe = probe + 0.1 * float(np.abs(probe).mean() or 1) * noise

    def _fall_back(self) -> None:
        self._leave_part()
        self._rooms = None
        super()._fall_back()


def step_work(sweep: Sweep) -> int:
    return sweep.work + COORDINATE_WORK * (sweep.x.size + sweep.y.size)

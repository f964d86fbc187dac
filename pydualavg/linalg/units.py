"""The typical sizes in a problem. They seed the scaling, and say what "small" is in criteria and rays."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pydualavg._inputs import Vector
from pydualavg.linalg.communicator import Communicator
from pydualavg.linalg.matrix import UserMatrix
from pydualavg.linalg.operator import Pause, no_pause

OUTLIER = 20.0  # a number this many bits off the fit is left out of it
FAR = 2.0**OUTLIER  # and a bound or a start this many times its unit is far


@dataclass(frozen=True)
class FitOptions:
    """How long the fit runs.

    It takes as many sweeps as visit `free_work` entries, within `sweeps`. It goes on, up to `longest` times
    as long, while a sweep moves a unit by over `settled` bits. Outliers are dropped in at most `rounds` fits.
    Where the entries are unknown, each of `probe_passes` takes `probes` products in each direction.
    """

    free_work: int = 500_000
    sweeps: tuple[int, int] = (5, 20)
    longest: int = 10
    settled: float = 2.0
    rounds: int = 8
    probe_passes: int = 12
    probes: int = 4


OPTIONS = FitOptions()


class Units(NamedTuple):
    """The typical size of a term of each row, of each x_j, and of a term of the objective."""

    row: Vector
    x: Vector
    objective: float


class Data(NamedTuple):
    """What is fitted beside the matrix. Zeros and infinities are not. `y_size` bounds |y|, if given."""

    c: Vector
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    y_size: Vector | None


def fit_units(A: UserMatrix, data: Data, pause: Pause = no_pause) -> Units:
    """Least squares on the logarithms, less the outliers: far bounds, penalties, and rounding noise."""
    if (fit := A.unit_fit(pause)) is None:
        return _probed_units(A, data, pause)
    fewest, most = OPTIONS.sweeps
    sweeps = min(max(OPTIONS.free_work // (A.nnz + 1), fewest), most) if A.nnz < math.inf else most

    def refit(kept: Data, limit: float) -> float:
        worst: float = fit.load(kept, limit, pause)
        for sweep in range(1, int(OPTIONS.longest * sweeps)):
            pause()
            if fit.sweep() <= OPTIONS.settled and sweep >= sweeps:
                break
        return worst

    if refit(data, math.inf) <= OUTLIER / 2:  # numbers this close to 1 leave no room for an outlier
        return Units(*fit.units())
    kept, limit = data, math.inf
    for _ in range(OPTIONS.rounds):
        if (worst := fit.load(kept, limit, pause)) <= OUTLIER:
            break
        # An outlier drags its neighbours part of the way, so the worst go first, and far bounds before all.
        units = Units(*fit.units())
        near, dropped = _without_far_bounds(data, kept, units, A.communicator)
        limit = limit if dropped else max(OUTLIER, 0.7 * worst)
        refit(kept := _within(near, units, limit), limit)
    return Units(*fit.units())


@np.errstate(divide="ignore")
def _misses(values: Vector, unit: Vector) -> Vector:
    """How many bits each value lies above its unit."""
    misses: Vector = np.log2(np.abs(values)) - np.log2(unit)
    return misses


def _without_far_bounds(data: Data, kept: Data, units: Units, ranks: Communicator) -> tuple[Data, bool]:
    """Also says whether `kept` still held one.

    Far bounds can outnumber the real ones. So they are measured from the lower part of the rows' sides and
    the bounds that shut out 0, or, with none of those, from the tightest bound.
    """
    forcing = _misses(np.clip(0, kept.lower, kept.upper), units.x)
    real = np.concatenate([_misses(kept.row_lower, units.row), _misses(kept.row_upper, units.row), forcing])
    real = real[np.isfinite(real)]
    bounds = _misses(np.stack([kept.lower, kept.upper]), units.x)
    tightest = bounds.min(where=np.isfinite(bounds), initial=math.inf)
    level = -ranks.max(-tightest)
    for _ in range(2):  # the mean, and then that of the lower part
        total, count = ranks.combine((float(real.sum()), len(real)), 2)
        level = total / count if count else level
        real = real[real <= level]
    reach = level + OUTLIER
    near, dropped = {}, False
    for name, unit in zip(Data._fields[1:5], (units.row, units.row, units.x, units.x), strict=True):
        bound, outward = getattr(data, name), -1 if name.endswith("lower") else 1
        far = (outward * bound > 0) & np.isfinite(bound) & (_misses(bound, unit) > reach)
        dropped |= bool(getattr(kept, name)[far].any())
        near[name] = np.where(far, 0.0, bound)
    return data._replace(**near), ranks.any(dropped)


def _within(data: Data, units: Units, limit: float) -> Data:
    own = units.objective / units.x, units.row, units.row, units.x, units.x, units.objective / units.row
    return Data._make(
        None if values is None else np.where(np.abs(_misses(values, unit)) <= limit, values, 0.0)
        for values, unit in zip(data, own, strict=True)
    )


def _probed_units(A: UserMatrix, data: Data, pause: Pause) -> Units:
    """Sinkhorn's scaling on the norms of rows and columns, as products with random vectors estimate them."""
    rng, x = np.random.default_rng(0), np.ones(A.shape[1])

    def norms(transposed: bool, scale: Vector) -> Vector:
        pause()
        probes = scale * rng.normal(size=(OPTIONS.probes, len(scale)))
        images = np.abs([A.image(probe, transposed) for probe in probes]).max(axis=0)
        return np.where(images > 0, images, images.max(initial=0) or 1.0)

    for _ in range(OPTIONS.probe_passes):
        row = norms(False, x)
        before, x = x, 1 / norms(True, 1 / row)
        change = _misses(x, before)
        if not change.size or change.std() <= 1:  # which is about the noise of the estimates
            break
    level = _median(_misses(np.stack([data.row_lower, data.row_upper]), row))
    level = level or _median(_misses(np.stack([data.lower, data.upper]), x)) or 1.0
    objective = _median(_misses(data.c, 1 / x))
    if data.y_size is not None:
        objective = objective or _median(_misses(data.y_size, 1 / row))
    return Units(level * row, level * x, level * objective or 1.0)


def _median(misses: Vector) -> float:
    """As a factor, or 0 if there is none."""
    finite = misses[np.isfinite(misses)]
    return float(2 ** np.median(finite)) if finite.size else 0.0

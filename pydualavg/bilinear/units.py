"""The typical sizes in an LP. They seed the scaling, and give meaning to "small" in the stop and in rays."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from pydualavg._inputs import Csr, Vector
from pydualavg.bilinear._units import UnitFit
from pydualavg.bilinear.operators import Pause, multiply, multiply_transposed, no_pause
from pydualavg.bilinear.program import Program
from pydualavg.bilinear.ranks import Ranks, SharedMatrix

FEWEST_SWEEPS, MOST_SWEEPS = 5, 20
FREE_WORK = 500_000  # entries that the fit may visit whatever the size of the LP
SETTLED, LONGEST = 2.0, 10  # the sweeps go on, up to 10 times as long, while one moves a unit by over 2 bits
OUTLIER, ROUNDS = 20.0, 8  # a number this many bits off the fit is left out of it
FAR = 2.0**OUTLIER  # and a bound this many times its unit is far

READABLE_LINES, READABLE_ENTRIES = 400, 1_000_000  # an operator's rows plus columns, and rows times columns
PROBES, PROBE_PASSES = 4, 12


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


def plain_units(program: Program) -> Units:
    return Units(np.ones(len(program.row_lower)), np.ones(len(program.c)), 1.0)


def fit_units(program: Program, pause: Pause = no_pause, y_size: Vector | None = None) -> Units:
    """Least squares on the logarithms, less the outliers: far bounds, penalties, and rounding noise."""
    data = Data(program.c, program.row_lower, program.row_upper, program.lower, program.upper, y_size)
    A = program.A
    if not isinstance(A, sp.csr_array | SharedMatrix):
        if sum(A.shape) > READABLE_LINES or math.prod(A.shape) > READABLE_ENTRIES:
            return _probed_units(A, data, pause)
        A = _read_entries(A, pause)
    fit = A.unit_fit() if isinstance(A, SharedMatrix) else UnitFit(A)
    sweeps = min(max(FREE_WORK // (A.nnz + 1), FEWEST_SWEEPS), MOST_SWEEPS)

    def refit(kept: Data, limit: float) -> float:
        worst: float = fit.load(kept, limit, pause)
        for sweep in range(1, LONGEST * sweeps):
            pause()
            if fit.sweep() <= SETTLED and sweep >= sweeps:
                break
        return worst

    if refit(data, math.inf) <= OUTLIER / 2:  # numbers this close to 1 leave no room for an outlier
        return Units(*fit.units())
    kept, limit = data, math.inf
    for _ in range(ROUNDS):
        if (worst := fit.load(kept, limit, pause)) <= OUTLIER:
            break
        # An outlier drags its neighbours part of the way, so the worst go first, and far bounds before all.
        units = Units(*fit.units())
        near, dropped = _without_far_bounds(data, kept, units, program.ranks)
        limit = limit if dropped else max(OUTLIER, 0.7 * worst)
        refit(kept := _within(near, units, limit), limit)
    return Units(*fit.units())


@np.errstate(divide="ignore")
def _misses(values: Vector, unit: Vector) -> Vector:
    """How many bits each value lies above its unit."""
    misses: Vector = np.log2(np.abs(values)) - np.log2(unit)
    return misses


def _without_far_bounds(data: Data, kept: Data, units: Units, ranks: Ranks) -> tuple[Data, bool]:
    """Also says whether `kept` still held one.

    Far bounds can outnumber the real ones. So they are measured from the sides of the rows and the bounds
    that shut out 0, or, with none of those, from the tightest bound.
    """
    forcing = _misses(np.clip(0, kept.lower, kept.upper), units.x)
    real = np.concatenate([_misses(kept.row_lower, units.row), _misses(kept.row_upper, units.row), forcing])
    real = real[np.isfinite(real)]
    bounds = _misses(np.stack([kept.lower, kept.upper]), units.x)
    tightest = bounds.min(where=np.isfinite(bounds), initial=math.inf)
    total, count, least = ranks.combine((float(real.sum()), len(real), -tightest), 2)
    reach = (total / count if count else -least) + OUTLIER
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


def _read_entries(A: Any, pause: Pause) -> Csr:
    """A small operator's entries. Where its rows and its columns disagree, they hold only rounding noise."""
    (rows, columns), readings = A.shape, []
    for apply, size, other in ((multiply, columns, rows), (multiply_transposed, rows, columns)):
        pause()
        readings.append(np.array([apply(A, line) for line in np.eye(size)]).reshape(size, other))
    return sp.csr_array(np.where(np.isclose(readings[0].T, readings[1], atol=0), readings[1], 0.0))


def _probed_units(A: Any, data: Data, pause: Pause) -> Units:
    """Sinkhorn's scaling on the norms of rows and columns, as products with random vectors estimate them."""
    rng, x = np.random.default_rng(0), np.ones(A.shape[1])

    def norms(apply: Any, scale: Vector) -> Vector:
        pause()
        images = np.abs([apply(A, scale * rng.normal(size=len(scale))) for _ in range(PROBES)]).max(axis=0)
        return np.where(images > 0, images, images.max(initial=0) or 1.0)

    for _ in range(PROBE_PASSES):
        row = norms(multiply, x)
        before, x = x, 1 / norms(multiply_transposed, 1 / row)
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

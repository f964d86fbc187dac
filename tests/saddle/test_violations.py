"""The passes of the check, against naive twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pydualavg.run.accuracy import ROUNDING
from pydualavg.saddle._violations import binding_levels, squared_bounds, violations
from pydualavg.saddle.criteria import _Level
from pydualavg.saddle.terms import Lines

OBJECTIVE = 5.0


@pytest.fixture(params=[(size, seed) for size in (1, 6, 500) for seed in range(4)], ids=str)
def lines(request):
    """Values lie on a bound, a rounding error off it, or far off. Multipliers are as mixed."""
    rng, size = np.random.default_rng(request.param), request.param[0]

    def draw(*factors):
        return rng.choice(factors, size) * 10 ** rng.uniform(-2, 2, size)

    near, width = draw(0, 1, -1), draw(0, 1, np.inf)
    lower, upper = np.where(rng.random(size) < 0.5, [near, near + width], [near - width, near])
    values, multipliers = near + draw(0, 1e-16, -1e-16, 1, -1), draw(0, 1e-17, -1e-17, 1e-4, 1, -1)
    return Lines(values, multipliers, lower, upper, draw(0, 1, -1), draw(0, 1, -1), draw(1), draw(0, 1, -1))


def level(sizes, terms, unit, held):
    given = (sizes > 0) & (sizes < np.inf)
    binding = (sizes / unit)[given & held & (terms >= sizes / 2)]
    bits, least = np.floor(np.log2(binding)) + 0.5, (sizes / unit)[given].min(initial=np.inf)
    return bits.sum(), len(binding), binding.max(initial=0), -least, (terms / unit).max()


def test_binding_levels(lines):
    values, multipliers, lower, upper, value_terms, multiplier_terms, unit, costs = lines
    pressing = abs(multipliers) > 1e-3 * abs(multiplier_terms)
    held = np.array([(lower > 0) | pressing & (multipliers > 0), (upper < 0) | pressing & (multipliers < 0)])
    of_bounds = level(np.abs([lower, upper]), abs(value_terms), unit, held)
    of_costs = level(abs(costs), abs(multiplier_terms), OBJECTIVE / unit, values != 0)
    assert_allclose(binding_levels(lines, OBJECTIVE), [of_bounds, of_costs])
    assert binding_levels(lines._replace(costs=None), OBJECTIVE)[1][:3] == (0, 0, 0)


def scales(terms, unit, level):
    """What a fault is relative to; what its rounding is relative to; and the terms that count in the gap."""
    terms = abs(terms)
    return (
        terms.clip(np.minimum(1, level.typical * unit), level.ceiling * unit),
        terms.clip(level.typical * unit, level.rounding_ceiling * unit),
        np.minimum(terms, level.gap_ceiling * unit),
    )


def faults(fault, size, noise):
    real = fault > ROUNDING * noise
    return (fault[real] ** 2).sum(), (fault / np.where(real, size, noise)).max(), fault.max()


def test_violations(lines):
    values, multipliers, lower, upper, value_terms, multiplier_terms, unit, _ = lines
    primal, dual = _Level(0.3, 20, 50, 300), _Level(2, 10, 40, 200)
    value_size, value_noise, of_values = scales(value_terms, unit, primal)
    multiplier_size, multiplier_noise, of_multipliers = scales(multiplier_terms, OBJECTIVE / unit, dual)
    bound = np.where(multipliers > 0, lower, upper)
    backed = np.isfinite(bound)
    tiny = backed & (abs(multipliers) <= ROUNDING * multiplier_noise)
    taken = np.select([tiny, backed], [values, bound], 0)
    room = abs(values - taken) * backed
    room = np.minimum(room / value_size, 1) * (room > ROUNDING * value_noise)
    expected = (
        multipliers @ taken,
        np.maximum(multipliers[tiny] * (values - bound)[tiny], 0).sum(),
        multipliers @ (values - taken),
        (of_multipliers * np.maximum(of_values, primal.typical * unit))[multipliers != 0].sum(),
        (room * abs(multipliers) / multiplier_size).max(),
        faults(abs(values - values.clip(lower, upper)), value_size, value_noise),
        faults(abs(multipliers) * ~backed, multiplier_size, multiplier_noise),
    )
    assert_allclose(np.hstack(violations(lines, OBJECTIVE, primal, dual)), np.hstack(expected), rtol=1e-10)


def test_squared_bounds(lines):
    bounds, reach = np.array([lines.lower, lines.upper]), abs(lines.value_terms)
    sizes = np.where(np.isfinite(bounds), abs(bounds), 0)
    assert squared_bounds(*bounds) == pytest.approx((sizes.max(axis=0) ** 2).sum())
    sizes *= [lines.lower > -reach, lines.upper < reach]
    assert squared_bounds(*bounds, lines.unit, reach) == pytest.approx(sizes.max(axis=0) ** 2 @ lines.unit**2)

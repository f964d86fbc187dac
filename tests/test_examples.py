"""Each example's plot shows what its text claims."""

import numpy as np
import pytest

plt = pytest.importorskip("matplotlib.pyplot")

from examples import adjustment, gap_and_bound, stabilization, step_rules  # noqa: E402


def curves(figure, axes=0):
    plt.close(figure)
    return [np.asarray(line.get_ydata()) for line in figure.axes[axes].lines]


@pytest.mark.parametrize("axes", [0, 1])
def test_gaps_stay_under_the_bound(axes):
    bound, delta, gap = curves(gap_and_bound.draw(2000), axes)
    assert (gap <= delta).all()
    assert (delta <= bound).all()


def test_falling_weights_are_the_worst():
    subgradient, mirror, simple, rising = (curve[-1] for curve in curves(step_rules.draw(10_000)))
    assert max(simple, rising) < min(subgradient, mirror)


def test_quality_settles_within_its_level():
    coarse, coarse_level, fine, fine_level, _ = (curve[-1] for curve in curves(stabilization.draw(2000)))
    assert 0 < fine < coarse < coarse_level
    assert fine < fine_level


def test_adjustment_keeps_its_guarantee():
    guarantee, adjusted, planned = curves(adjustment.draw(1000))
    assert (adjusted <= guarantee).all()
    assert adjusted[-1] <= 1.1 * planned[-1]

"""The constants of the factored algorithm."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class FactoredOptions:
    """Tuned on half of Netlib and of bench/conditioning.py. The work changes slowly with each.

    Attributes
    ----------
    scaling_passes
        Ruiz's passes, starting from the fitted units.
    far, penalty
        A bound or a point of so many units is far, and a cost a penalty. Neither sets the first metric.
    good_start, bad_start
        A start is kept if its error is below the first. Otherwise it is dropped if it is far, or if its
        violations are the second times those of a cold start.
    epoch_steps, usual_cost, epoch_power
        An epoch takes at most so many steps. Where a factorisation costs over `usual_cost` steps, that is
        multiplied by their ratio to this power.
    enough, stuck, growth
        Shares of an epoch's first residual. At the first the epoch ends. One that ends above the second has
        gained nothing. The third can be reached only by an inexact factor, and drops the epoch.
    grace
        After k epochs in which the error has not halved, `enough` is multiplied by (grace / (k + 1))², if
        that is below 1: with short epochs, the metric can cycle.
    reach, start_reach
        The metric puts each coordinate's next kink this many times the last epoch's travel away; at a warm
        start, this many times its violations.
    reach_rise, reach_fall
        The most that an epoch multiplies and divides that distance by. Along nearly parallel rows the travel
        grows with it, so unchecked it grows a thousandfold in an epoch, overshoots, and can cycle.
    spans
        No coordinate reaches over this many times the width of its box.
    shape_change
        The most that an epoch changes a coordinate's shape: the root of its step over the base step.
    widest, precise_widest, narrowing
        The range of a shape either side of 1, with a plain and with a precise factor. A dropped epoch divides
        it by `narrowing`.
    base_share, base_change, base_range
        The base step is multiplied by primal over dual travel to this power, but by at most `base_change` in
        an epoch, and `base_range` in all.
    free_precision
        A precise factor is used from the start if it takes no more than so many multiply-adds' time, which
        is about that of an epoch's Python.
    noise, noise_patience, patience
        The run ends after `patience` epochs in which the error has not halved, or after `noise_patience` if
        it is below `noise`.
    farthest
        It also ends when x or y is this many units, well before a square overflows.
    evaluation_share, extra_digits
        Evaluations take this share of the work. One is also due when the iteration's own error is within tol,
        times `extra_digits` on a small problem.
    memory_share
        Of the memory that is available, which a factor may take.
    """

    scaling_passes: int = 2
    far: float = 2.0**20
    penalty: float = 1e3
    good_start: float = 1e-2
    bad_start: float = 10.0
    epoch_steps: int = 12
    usual_cost: float = 6.0
    epoch_power: float = 0.4
    enough: float = 0.2
    grace: int = 4
    stuck: float = 0.9
    growth: float = 3.0
    reach: float = 1.7
    start_reach: float = 10.0
    reach_rise: float = 4.0
    reach_fall: float = 1e3
    spans: float = 3.0
    shape_change: float = 20.0
    widest: float = 1e5
    precise_widest: float = 1e8
    narrowing: float = 3.0
    base_share: float = 0.7
    base_change: float = 4.0
    base_range: float = 1e8
    free_precision: int = 10_000
    noise: float = 1e-14
    noise_patience: int = 5
    patience: int = 150
    farthest: float = 1e60
    evaluation_share: float = 0.05
    extra_digits: float = 1e-4
    memory_share: float = 0.5

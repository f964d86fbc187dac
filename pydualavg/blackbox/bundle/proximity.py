"""Proximity control: the rule for t, the step size of the bundle method's proximal term."""

from pydualavg.blackbox.bundle.master import TrialPoint
from pydualavg.blackbox.bundle.options import PROXIMITY


class ProximityControl:
    """It compares a predicted decrease with the gain of the last quarter of the calls."""

    def __init__(self, t: float, value: float) -> None:
        self.t = t
        self._least_values = [value]  # after each call
        self._nulls = 0  # in a row
        self._was_serious = False

    def update(
        self, least: float, trial: TrialPoint, step: float, share: float, error: float, epsilon: float
    ) -> None:
        """After a `step` that gave `share` of the predicted decrease, and a cut with this `error`."""
        self._least_values.append(least)
        gain = self._least_values[-1 - len(self._least_values) // 4] - least
        decrease = trial.decrease
        binding = step * step / (self.t * decrease) if self.t * decrease > 0 else 1
        if not trial.solved:
            self.t /= 2
        if share < PROXIMITY.serious:
            self._nulls += 1
            # The cuts come from too far away, and promise more than the run has lately gained.
            if self._nulls >= PROXIMITY.nulls_to_shrink and error > decrease > max(epsilon, gain):
                self.t /= 2
                self._nulls = 1
        else:
            promises_little = self._nulls >= PROXIMITY.nulls_to_grow and 100 * epsilon < decrease < gain
            self._nulls = 0
            if binding >= PROXIMITY.least_binding and share >= PROXIMITY.good:
                self.t *= 0.5 / min(max(1 - share, 0.05), 0.25)  # to the bottom of a parabola, from 2 to 10
            elif binding >= PROXIMITY.least_binding and (self._was_serious or promises_little):
                self.t *= 2
        self._was_serious = not share < PROXIMITY.serious

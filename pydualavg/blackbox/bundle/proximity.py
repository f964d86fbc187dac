"""The rule for t, which sets how far the bundle method looks from its centre."""

from pydualavg.blackbox.bundle.weighing import Trial

SERIOUS = 0.01  # the share of the predicted fall at which the centre moves
# The grip ‖x − c‖²/(t fall) is 1 where t alone limits the step, and near 0 where the cuts do.
LOOSE_GRIP = 0.1


class Proximity:
    """It judges a predicted fall by the gain of the last quarter of the calls. Its constants are tuned."""

    def __init__(self, t: float, value: float) -> None:
        self.t, self._record, self._nulls, self._moved = t, [value], 0, False

    def update(
        self, least: float, trial: Trial, step: float, share: float, error: float, epsilon: float
    ) -> None:
        """After a `step` that gave `share` of the predicted fall, and a cut with this `error`."""
        self._record.append(least)
        gain, fall = self._record[-1 - len(self._record) // 4] - least, trial.fall
        grip = step * step / (self.t * fall) if self.t * fall > 0 else 1
        if not trial.solved:
            self.t /= 2
        if share < SERIOUS:
            self._nulls, self._moved = self._nulls + 1, False
            if self._nulls >= 3 and error > fall > max(epsilon, gain):
                self.t, self._nulls = self.t / 2, 1
            return
        timid = self._moved or (self._nulls >= 5 and 100 * epsilon < fall < gain)
        self._nulls, self._moved = 0, True
        if grip >= LOOSE_GRIP and share >= 0.5:
            self.t *= 0.5 / min(max(1 - share, 0.05), 0.25)  # to the bottom of a parabola, from 2 to 10
        elif grip >= LOOSE_GRIP and timid:
            self.t *= 2

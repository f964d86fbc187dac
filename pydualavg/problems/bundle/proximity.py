"""The rule for t, which sets how far the bundle method looks from its centre."""

SERIOUS = 0.01  # the share of the predicted fall at which the centre moves


class Proximity:
    """It judges a predicted fall by the `gain` of the last quarter of the calls. Its constants are tuned."""

    def __init__(self, t: float, value: float) -> None:
        self.t, self._record, self._nulls, self._moved = t, [value], 0, False

    def update(self, least: float, fall: float, share: float, error: float, epsilon: float) -> None:
        """After a call that gave `share` of the predicted `fall`, and whose cut has this `error`."""
        self._record.append(least)
        gain = self._record[-1 - len(self._record) // 4] - least
        if share >= SERIOUS:
            if share >= 0.5:
                self.t *= 0.5 / min(max(1 - share, 0.05), 0.25)  # to the bottom of a parabola, from 2 to 10
            elif self._moved or (self._nulls >= 5 and 100 * epsilon < fall < gain):
                self.t *= 2
            self._nulls, self._moved = 0, True
        else:
            self._nulls, self._moved = self._nulls + 1, False
            if self._nulls >= 3 and error > fall > max(epsilon, gain):
                self.t, self._nulls = self.t / 2, 1

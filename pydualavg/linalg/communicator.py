"""The processes that share a problem. `distributed/` supplies a communicator over MPI.

Each entry of x and of y has one owner. Every figure that a decision rests on is first reduced over the
ranks. Otherwise they would decide differently, and wait for each other for ever.
"""


class Communicator:
    """This class is the case of one process."""

    size = 1

    def combine(self, values: tuple[float, ...], sums: int) -> tuple[float, ...]:
        """The first `sums` values added over the ranks, in order, and the maxima of the others."""
        return values

    def sum(self, value: float) -> float:
        return self.combine((value,), 1)[0]

    def max(self, value: float) -> float:
        return self.combine((value,), 0)[0]

    def any(self, flag: object) -> bool:
        return self.max(bool(flag)) > 0


ALONE = Communicator()

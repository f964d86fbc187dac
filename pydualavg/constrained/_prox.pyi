from collections.abc import Callable

from pydualavg._core import Prox
from pydualavg._inputs import Vector

class ConstrainedProx(Prox):
    radius: float
    def __init__(
        self,
        base: Prox,
        C: Vector,
        c: Vector,
        w: Vector,
        equalities: int,
        radius: float,
        separate: Callable[[Vector], bool] | None,
    ) -> None: ...

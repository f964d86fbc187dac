from typing import Any

from pydualavg._core import Oracle
from pydualavg._inputs import Vector

class LagrangianOracle(Oracle):
    def __init__(
        self, c: Vector, products: tuple[Any, Any], lower: Vector, upper: Vector, threads: int
    ) -> None: ...

from typing import Any

from numpy.typing import NDArray

from pydualavg._inputs import Indices
from pydualavg.linalg._packed import Called, Matrix

class Dense(Matrix):
    def __init__(self, array: NDArray[Any], shift: float, scale: float) -> None: ...
    def block(self, rows: Indices, columns: Indices) -> NDArray[Any]: ...

class Bordered(Matrix):
    def __init__(self, dense: Matrix, border: Called) -> None: ...

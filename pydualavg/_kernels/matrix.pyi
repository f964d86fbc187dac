from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pydualavg._inputs import Indices, Vector

_Arrays: TypeAlias = tuple[Indices, Indices, Vector]

ROW_WORK: int

class Matrix:
    rows: int
    tiles: int
    local: bool
    @property
    def work(self) -> int: ...

class Called(Matrix):
    def __init__(self, function: Callable[[Vector], Vector], rows: int, columns: int) -> None: ...

class Dense(Matrix):
    def __init__(self, array: NDArray[Any], shift: float, scale: float) -> None: ...
    def block(self, rows: Indices, columns: Indices) -> NDArray[Any]: ...

class Bordered(Matrix):
    def __init__(self, dense: Matrix, border: Called) -> None: ...

class Sliced(Matrix):
    nbytes: int
    def __init__(
        self, csr: _Arrays, order: Indices, column_order: Indices, pause: Callable[[], None]
    ) -> None: ...

class Panelled(Matrix):
    @property
    def nbytes(self) -> int: ...
    def __init__(self, panels: Iterable[tuple[Sliced, Indices]], rows: int) -> None: ...

def column_band(csr: _Arrays, order: Indices, low: int, high: int) -> tuple[_Arrays, Indices]: ...
def slice_order(indptr: Indices) -> Indices: ...
def transposed(csr: _Arrays, columns: int, pause: Callable[[], None]) -> _Arrays: ...
def submatrix(csr: _Arrays, width: int, rows: Indices, columns: Indices) -> _Arrays: ...
def without_empty(
    csr: _Arrays,
    rows: Indices,
    columns: Indices,
    spare_rows: NDArray[np.bool_],
    spare_columns: NDArray[np.bool_],
) -> tuple[_Arrays, Indices, Indices]: ...

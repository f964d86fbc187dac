from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pydualavg._inputs import Indices, Vector

_Arrays: TypeAlias = tuple[Indices, Indices, Vector]

def column_band(csr: _Arrays, order: Indices, low: int, high: int) -> tuple[_Arrays, Indices]: ...
def transposed(csr: _Arrays, columns: int, pause: Callable[[], None]) -> _Arrays: ...
def submatrix(csr: _Arrays, width: int, rows: Indices, columns: Indices) -> _Arrays: ...
def without_empty(
    csr: _Arrays,
    rows: Indices,
    columns: Indices,
    spare_rows: NDArray[np.bool_],
    spare_columns: NDArray[np.bool_],
) -> tuple[_Arrays, Indices, Indices]: ...

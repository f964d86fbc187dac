from collections.abc import Callable, Iterable

from pydualavg._inputs import Indices
from pydualavg.linalg._csr import _Arrays
from pydualavg.linalg._packed import Assembled, Matrix

class Sliced(Matrix):
    nbytes: int
    def __init__(
        self, csr: _Arrays, order: Indices, column_order: Indices, pause: Callable[[], None]
    ) -> None: ...

class Panelled(Assembled):
    @property
    def nbytes(self) -> int: ...
    def __init__(self, panels: Iterable[tuple[Sliced, Indices]], rows: int) -> None: ...

def slice_order(indptr: Indices) -> Indices: ...

from typing import Any

from numpy.typing import NDArray

from pydualavg._inputs import Indices
from pydualavg.distributed.halo import Halo
from pydualavg.linalg._packed import Assembled, Matrix

class Exchanged(Assembled):
    def __init__(self, block: Matrix, order: Indices, inputs: Halo, outputs: Halo) -> None: ...

def pick(target: NDArray[Any], source: NDArray[Any], index: Indices) -> None: ...
def merge(target: NDArray[Any], source: NDArray[Any], index: Indices, largest: bool) -> None: ...

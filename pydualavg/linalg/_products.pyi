from typing import Any

from numpy.typing import NDArray

from pydualavg._inputs import Csr, Vector

def dot(a: Vector, b: Vector) -> float: ...
def sparse_product(A: Csr, vector: Vector, transposed: bool) -> tuple[Vector, Vector]: ...
def dense_product(
    A: NDArray[Any], shift: float, vector: Vector, transposed: bool
) -> tuple[Vector, Vector]: ...

from pydualavg._core import Oracle
from pydualavg._inputs import Csr, Vector

class MaxAffineOracle(Oracle):
    def __init__(self, A: Vector | Csr, b: Vector, threads: int, x0: Vector | None = None) -> None: ...

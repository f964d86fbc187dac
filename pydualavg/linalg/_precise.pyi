from pydualavg._inputs import Indices, Vector
from pydualavg.linalg._analysis import Analysis
from pydualavg.linalg._ldl import Factor

SLOWDOWN: int

class PreciseFactor(Factor):
    def __init__(self, analysis: Analysis, matrix: tuple[Indices, Indices, Vector]) -> None: ...

from typing import Any, TypeAlias

from pydualavg._inputs import Csr, Vector
from pydualavg.bilinear.program import Program

_Three: TypeAlias = tuple[float, float, float]

class UnitFit:
    def __init__(self, program: Program, shared: Any = None, pause: Any = None) -> None: ...
    def sweep(self) -> None: ...
    def units(self) -> tuple[Vector, Vector, float]: ...

def products(A: Csr, x: Vector, y: Vector) -> tuple[Vector, Vector, Vector, Vector]: ...
def faults(
    values: Vector,
    multipliers: Vector,
    lower: Vector,
    upper: Vector,
    value_terms: Vector,
    multiplier_terms: Vector,
    unit: Vector,
    objective_unit: float,
) -> tuple[float, float, _Three, _Three]: ...
def dot(a: Vector, b: Vector) -> float: ...
def norm_of_bounds(lower: Vector, upper: Vector, factor: Vector | None = None) -> float: ...

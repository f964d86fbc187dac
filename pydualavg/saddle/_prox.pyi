from collections.abc import Callable, Sequence

from pydualavg._inputs import Vector

class WeightedProx:
    def __call__(self, point: Vector, steps: Vector) -> Vector: ...

class PythonProx(WeightedProx):
    def __init__(self, function: Callable[[Vector, Vector], Vector], size: int) -> None: ...

class Projection(WeightedProx):
    def __init__(self, blocks: Sequence[tuple[str, int, float]], lower: Vector, upper: Vector) -> None: ...

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pydualavg._core import Oracle
from pydualavg._inputs import Vector

LOSSES: dict[str, type]

class Samples:
    def __init__(self, model: Any) -> None: ...

class LinearOracle(Oracle):
    def __init__(self, samples: Samples, threads: int, seed: int | None = None) -> None: ...

class Learner:
    iterations: int
    def __init__(self, x0: Vector, lower: Vector, upper: Vector) -> None: ...
    def learn(self, samples: Samples, order: NDArray[np.int64], weighted: bool) -> bool: ...
    def points(self) -> tuple[Vector, Vector, Vector]: ...

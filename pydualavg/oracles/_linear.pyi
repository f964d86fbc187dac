from typing import Any

from pydualavg._core import Oracle

class Samples:
    def __init__(self, model: Any) -> None: ...

class LinearOracle(Oracle):
    def __init__(self, samples: Samples, threads: int, seed: int | None = None) -> None: ...

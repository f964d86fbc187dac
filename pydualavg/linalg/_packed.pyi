from collections.abc import Callable

from pydualavg._inputs import Vector

ROW_WORK: int

class Matrix:
    rows: int
    tiles: int
    local: bool
    @property
    def work(self) -> int: ...

class Called(Matrix):
    def __init__(self, function: Callable[[Vector], Vector], rows: int, columns: int) -> None: ...

class Assembled(Matrix): ...

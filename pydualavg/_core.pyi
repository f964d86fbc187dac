from enum import IntEnum
from typing import Any, TypedDict

from pydualavg._inputs import Vector

class Event(IntEnum):
    NOTHING = 0
    ZERO_ANSWER = 1
    NON_FINITE = 2

class _Totals(TypedDict):
    k: int
    beta: float
    weight: float
    value: float
    inner: float
    squares: float
    squares_over_beta: float
    least_value: float
    largest_norm: float

class Oracle:
    calls: int
    negated: bool
    tag_sum: Any
    def __init__(self, n: int, threads: int = 1) -> None: ...
    def __call__(self, x: Vector) -> tuple[float, Vector]: ...
    def tag(self) -> Any: ...

class Prox:
    def __init__(self, x0: Vector, threads: int) -> None: ...
    def nearest(self, z: Vector) -> Vector: ...
    def maximizer(self, s: Vector, beta: float) -> Vector: ...
    def size(self, s: Vector) -> float: ...

class Rule: ...

class Scheme:
    oracle: Oracle
    rule: Rule
    prox: Prox
    totals: _Totals
    event: Event
    iterations: int
    def __init__(self, oracle: Oracle, rule: Rule, prox: Prox, ends_at_zero: bool) -> None: ...
    def advance(self, steps: int, seconds: float = ...) -> None: ...
    def point(self) -> Vector: ...
    def s(self) -> Vector: ...
    def average(self) -> Vector: ...
    def save(self) -> object: ...
    def restore(self, state: object) -> None: ...

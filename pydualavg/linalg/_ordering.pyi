from pydualavg._inputs import Indices

class MinimumDegree:
    work: int
    order: Indices
    def __init__(self, indptr: Indices, indices: Indices, budget: int) -> None: ...
    def advance(self, work: int) -> bool: ...

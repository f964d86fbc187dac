from pydualavg._inputs import Indices

class Analysis:
    order: Indices
    size: int
    entries: int
    row_indices: int
    panel_entries: int
    tallest: int
    thin_products: float
    wide_products: float
    def __init__(self, indptr: Indices, indices: Indices, order: Indices) -> None: ...
    def advance(self) -> bool: ...

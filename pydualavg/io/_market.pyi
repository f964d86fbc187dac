import numpy as np
from numpy.typing import NDArray

def scan(
    block: bytes, line: int, shape: tuple[int, int], indices: NDArray[np.int32] | None, has_values: bool
) -> tuple[int, bytearray, int]: ...

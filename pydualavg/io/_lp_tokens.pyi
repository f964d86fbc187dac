from typing import Any

from pydualavg.io._scanning import Lines

class LpTokens:
    def __init__(self, lines: Lines, is_column: Any, *, spaced: bool) -> None: ...

from collections.abc import Iterator, Sequence

from pydualavg.lp.model import LinearProgram

LONGEST_NAME: int

def fit_names(text: str) -> str: ...
def pieces(
    lp: LinearProgram, rows: Sequence[str], columns: Sequence[str], comments: list[str]
) -> Iterator[str]: ...

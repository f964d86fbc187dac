"""The keywords that `solve_game` and `solve_bilinear` read alike."""

from typing import Any

from pydualavg._inputs import as_vector, start_parts
from pydualavg.bilinear.saddle import Pair
from pydualavg.domains import Domain
from pydualavg.methods import Method, Residual, as_method


def require_engine(method: str | Method) -> None:
    chosen = as_method(method, auto=Residual())
    if not isinstance(chosen, Residual):
        raise ValueError(
            f"{type(chosen).__name__} does not fit here: this call runs the fast engine alone. "
            "For the paper's methods use minimax or saddle_point"
        )


def start_pair(start: Any, X: Domain, Y: Domain) -> Pair:
    """An earlier result, x or (x, y), moved into the domains. What is missing is the domain's centre."""
    x, y = start_parts(start)
    return (
        X.x0.copy() if x is None else X.project(as_vector("start x", x, X.dim)),
        Y.x0.copy() if y is None else Y.project(as_vector("start y", y, Y.dim)),
    )

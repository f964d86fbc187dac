"""Reads the answer of a vector function F(x): its values, and a matrix J or a function w → J'w."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from pydualavg._inputs import Vector, as_real_array


def as_pieces(answer: Any) -> tuple[Vector, Any]:
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        raise TypeError(f"F must return (values, J), not {answer!r:.80}")
    values = np.atleast_1d(as_real_array("the values of F", answer[0]))
    if values.ndim != 1 or not values.size:
        raise ValueError(f"the values of F must be a vector, not of shape {values.shape}")
    return values, answer[1]


def transposed_product(J: Any, weights: Vector, n: int) -> Any:
    """J'w. The caller checks what a function J returns."""
    if callable(J):
        return J.T @ weights if hasattr(J, "rmatvec") else J(weights.copy())
    if not sp.issparse(J):
        J = np.atleast_2d(np.asarray(J, float))
    if J.shape != (weights.size, n):
        raise ValueError(f"J must have shape {(weights.size, n)}, not {J.shape}")
    with np.errstate(invalid="ignore"):  # what is not finite gets its own report
        return weights @ J

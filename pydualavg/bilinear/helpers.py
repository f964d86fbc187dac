"""Two LPs that always have a solution, and whose solutions are the rays of a third.

The engine's changing steps keep its own iterates from settling on a ray, so rays come from these.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from pydualavg._memory import load
from pydualavg.bilinear.program import Program
from pydualavg.bilinear.ranks import SharedMatrix
from pydualavg.bilinear.rays import recession
from pydualavg.bilinear.units import Units


def elastic(program: Program, units: Units) -> tuple[Program, Units]:
    """Least total violation. Its first columns are a feasible point, or its y is a Farkas ray."""
    raised, lowered = (np.flatnonzero(np.isfinite(side)) for side in (program.row_lower, program.row_upper))
    rows = np.concatenate([raised, lowered])
    values = np.concatenate([units.row[raised], -units.row[lowered]])
    stretch = sp.csr_array((values, (rows, np.arange(len(rows)))), shape=(len(units.row), len(rows)))
    ones = np.ones(len(rows))
    helper = program._replace(
        c=np.concatenate([np.zeros_like(program.c), ones]),
        A=_side_by_side(program.A, stretch),
        lower=np.concatenate([program.lower, 0 * ones]),
        upper=np.concatenate([program.upper, np.inf * ones]),
        offset=0.0,
    )
    return helper, Units(units.row, np.concatenate([units.x, ones]), 1.0)


def steepest(program: Program, units: Units) -> tuple[Program, Units]:
    """The best direction in a box. Its y is dual feasible, or its x is a ray of descent."""
    lower, upper = recession(program.lower, program.upper)
    rows = recession(program.row_lower, program.row_upper)
    return Program(
        program.c, program.A, *rows, np.maximum(lower, -units.x), np.minimum(upper, units.x)
    ), units


def _side_by_side(A: Any, B: Any) -> Any:
    if isinstance(A, sp.csr_array):
        return sp.csr_array(sp.hstack([A, B], format="csr"))
    if isinstance(A, SharedMatrix):
        return A.beside(B)
    rows, columns = A.shape
    return load("scipy.sparse.linalg").LinearOperator(
        (rows, columns + B.shape[1]),
        matvec=lambda x: np.ravel(A.matvec(x[:columns])) + B @ x[columns:],
        rmatvec=lambda y: np.concatenate([np.ravel(A.rmatvec(y.copy())), y @ B]),
        dtype=np.float64,
    )

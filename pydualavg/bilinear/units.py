"""The typical sizes in an LP. They seed the scaling, and give meaning to "small" in the stop and in rays."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from pydualavg._inputs import Vector
from pydualavg.bilinear._plain import UnitFit
from pydualavg.bilinear.operators import Pause, no_pause
from pydualavg.bilinear.program import Program
from pydualavg.bilinear.ranks import SharedMatrix

FEWEST_SWEEPS, MOST_SWEEPS = 5, 20
FREE_WORK = 500_000  # entries that the fit may visit whatever the size of the LP


class Units(NamedTuple):
    """The typical size of a term of each row, of each x_j, and of a term of the objective."""

    row: Vector
    x: Vector
    objective: float


def plain_units(program: Program) -> Units:
    return Units(np.ones(len(program.row_lower)), np.ones(len(program.c)), 1.0)


def fit_units(program: Program, pause: Pause = no_pause) -> Units:
    if not isinstance(program.A, sp.csr_array | SharedMatrix):
        return plain_units(program)
    A = program.A
    fit = A.unit_fit(program) if isinstance(A, SharedMatrix) else UnitFit(program, pause=pause)
    for _ in range(min(max(FREE_WORK // (program.A.nnz + 1), FEWEST_SWEEPS), MOST_SWEEPS)):
        pause()
        fit.sweep()
    return Units(*fit.units())

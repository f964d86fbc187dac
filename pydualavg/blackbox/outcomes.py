"""How the oracle methods end, and what they say of an oracle that breaks its promise."""

import warnings

import numpy as np

from pydualavg._errors import DualAvgWarning
from pydualavg._inputs import Vector
from pydualavg.run.driver import Outcome
from pydualavg.run.result import Status

DIVERGENCE = 1e30  # a run this many times farther out than max(1, ‖x0‖) is taken to diverge

PASSED = Outcome(Status.OPTIMAL, "the gap is within the tolerance")
AT_PRECISION = Outcome(
    Status.STALLED,
    "reached the limit of precision before the tolerance: try a larger tol, a start or bounds nearer to "
    "the solution, or variables that are centred and of like size",
)
NO_CERTIFICATE = Outcome(
    Status.STALLED, "the method has come to rest: check the oracle's g, and D if you gave one"
)


def diverged(x: Vector) -> Outcome:
    return Outcome(
        Status.UNBOUNDED,
        f"the problem seems unbounded: the run is still moving outwards at |x| = {np.abs(x).max():.1e}",
    )


def warn_of(promise: str, call: int) -> None:
    message = f"the oracle's answers up to call {call} contradict {promise}, so there will be no certificate"
    warnings.warn(message, DualAvgWarning, stacklevel=2)

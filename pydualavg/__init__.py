"""Nesterov's primal-dual subgradient methods (dual averaging), with a certificate for each answer."""

from pydualavg._errors import DualAvgWarning, FormatError
from pydualavg._version import __version__
from pydualavg.io.models import read_model, write_model
from pydualavg.lp.model import LinearProgram
from pydualavg.run.result import Progress, Result, Status

__all__ = [
    "DualAvgWarning",
    "FormatError",
    "LinearProgram",
    "Progress",
    "Result",
    "Status",
    "__version__",
    "read_model",
    "write_model",
]

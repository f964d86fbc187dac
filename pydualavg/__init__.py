"""Nesterov's primal-dual subgradient methods (dual averaging), with a certificate for each answer."""

from pydualavg._errors import DualAvgWarning, FormatError
from pydualavg._version import __version__
from pydualavg.comparison.compare import Comparison, compare
from pydualavg.domains import Ball, Box, Domain, L1Ball, Orthant, Product, Reals, Simplex
from pydualavg.interfaces._linprog import linprog
from pydualavg.io.models import read_model, write_model
from pydualavg.io.solutions import read_solution, write_solution
from pydualavg.lp.check import check
from pydualavg.lp.model import LinearProgram
from pydualavg.lp.result import Ray
from pydualavg.lp.solve import solve_lp
from pydualavg.methods import SDA, WDA, MirrorDescent, Power, Residual, Schedule, Subgradient
from pydualavg.oracles import MaxAffine
from pydualavg.problems.minimization import maximize, minimize
from pydualavg.problems.online import DualAveraging
from pydualavg.run.result import Progress, Result, Status

__all__ = [
    "SDA",
    "WDA",
    "Ball",
    "Box",
    "Comparison",
    "Domain",
    "DualAveraging",
    "DualAvgWarning",
    "FormatError",
    "L1Ball",
    "LinearProgram",
    "MaxAffine",
    "MirrorDescent",
    "Orthant",
    "Power",
    "Product",
    "Progress",
    "Ray",
    "Reals",
    "Residual",
    "Result",
    "Schedule",
    "Simplex",
    "Status",
    "Subgradient",
    "__version__",
    "check",
    "compare",
    "linprog",
    "maximize",
    "minimize",
    "read_model",
    "read_solution",
    "solve_lp",
    "write_model",
    "write_solution",
]

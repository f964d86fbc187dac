import numpy as np

from bench.planted import TEXTBOOK, planted
from pydualavg import LinearProgram

INFEASIBLE = LinearProgram([1, 0], [[1, 3], [1, 0], [0, 1]], [3, 2, 1], [3, np.inf, np.inf], -np.inf)
UNBOUNDED = LinearProgram([1, -1], [[1, 1], [1, -2]], [3, -np.inf], [3, 4], -np.inf)
SLOW = planted(3, 20, 30)[0]  # needs hundreds of iterations

# The textbook LP with a third product that is not worth making: its reduced cost is 1 - 2.2 - 0.6.
IDLE_COLUMN = TEXTBOOK.replace(c=[5, 4, 1], A=[[2, 1, 1], [1, 3, 1]], lower=0, upper=np.inf, integer=None)

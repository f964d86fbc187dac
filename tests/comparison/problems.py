import numpy as np

from pydualavg import LinearProgram

# The optimum is 1, but the second row's side lets x = y = 0 pass the norms.
HUGE_SIDE = LinearProgram([1, 1], np.eye(2), [1, -np.inf], [np.inf, 1e12])

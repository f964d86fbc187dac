"""Compiled oracles, with which the loop never takes the GIL."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import LowLevelCallable

from pydualavg._core import Oracle
from pydualavg._inputs import Vector, as_callable, as_matrix, as_vector
from pydualavg._kernels.answers import LowLevelOracle, MaxAffineOracle, PythonOracle
from pydualavg.domains import Domain

OracleLike: TypeAlias = "Callable[[Vector], Any] | CompiledOracle | LowLevelCallable[Any, Any]"

# ctypes, cffi and Cython each spell a 64-bit integer in their own way, and some drop `const`.
_SIGNATURES = [f"int({n},double*,double*,double*,void*)" for n in ("int64_t", "long", "longlong")]


class CompiledOracle:
    """A convex function of `dim` variables. Calling it returns (f, g)."""

    dim: int

    def _compile(self, threads: int, x0: Vector | None = None) -> Oracle:
        """An oracle for one run, whose prox-centre is `x0`."""
        raise NotImplementedError

    def __call__(self, x: ArrayLike) -> tuple[float, Vector]:
        return self._compile(1)(as_vector("x", x, self.dim))


class MaxAffine(CompiledOracle):
    """f(x) = max_j (Ax + b)_j.

    Parameters
    ----------
    A : array_like or sparse matrix of shape (m, n)
        With sparse rows, a step recomputes only the part of Ax that changes.
    b : float or array_like of shape (m,)

    Examples
    --------
    >>> MaxAffine([[1, 0], [0, 2]], [0, 1])([3, 2])
    (5.0, array([0., 2.]))
    """

    def __init__(self, A: Any, b: ArrayLike) -> None:
        self.A = as_matrix("A", A)
        if 0 in self.A.shape:
            raise ValueError(f"A needs at least one row and one column, but has shape {self.A.shape}")
        self.b, self.dim = as_vector("b", b, self.A.shape[0]), self.A.shape[1]

    def _compile(self, threads: int, x0: Vector | None = None) -> Oracle:
        return MaxAffineOracle(self.A, self.b, threads, x0)


def compile_oracle(oracle: OracleLike, domain: Domain, threads: int) -> Oracle:
    """The caller's oracle, ready for one run on `domain`."""
    if isinstance(oracle, CompiledOracle):
        if oracle.dim != domain.dim:
            raise ValueError(f"the oracle has {oracle.dim} variables, but the domain has {domain.dim}")
        return oracle._compile(threads, np.array(domain.x0, float))
    if isinstance(oracle, LowLevelCallable):
        if oracle.signature.replace("const", "").replace(" ", "") not in _SIGNATURES:
            raise TypeError(
                "a LowLevelCallable oracle must have the signature "
                f"int (int64_t, const double *, double *, double *, void *), not {oracle.signature}"
            )
        return LowLevelOracle(domain.dim, oracle)
    return PythonOracle(domain.dim, as_callable("oracle", oracle))

"""`solve_game`."""

from typing import Any

from pydualavg._inputs import as_vector, start_parts
from pydualavg._labels import column_labels, same_labels
from pydualavg.domains import Simplex
from pydualavg.games.form import BilinearForm
from pydualavg.linalg.matrix import as_user_matrix
from pydualavg.methods import Method
from pydualavg.run.history import Figures
from pydualavg.run.result import Result
from pydualavg.run.settings import Callback, Settings
from pydualavg.saddle.certificates import Ray
from pydualavg.saddle.criteria import Errors, Evaluation


class _GameForm(BilinearForm[Result]):
    """The saddle problem's x is the column player, who minimises. The result is the row player's."""

    customary = False

    def figures(self, errors: Errors, factor: float = 1.0) -> Figures:
        factor *= self.sign
        least, most = factor * errors.bound, factor * max(errors.objective, errors.bound)
        return Figures(self.constant + least, self.constant + most, most - least, errors.error)

    def result(self, evaluation: Evaluation, ray: Ray | None, **run: Any) -> Result:
        return Result(x=evaluation.y.copy(), y=evaluation.x.copy(), **self.fields(evaluation.errors), **run)


def solve_game(
    A: Any,
    *,
    method: str | Method = "auto",
    tol: float = 1e-6,
    max_iter: int | None = None,
    time_limit: float | None = None,
    start: Any = None,
    threads: int | None = None,
    callback: Callback | None = None,
    every: int | None = None,
    verbose: bool = False,
) -> Result:
    """Solve the zero-sum game in which the row player wins A[i, j] from the column player.

    The result's `x` is the rows' strategy, and `objective` the least that it wins. Its `y` is the columns'
    strategy, and `bound` the most that it loses. The value of the game lies between the two.

    Parameters
    ----------
    A : array_like, sparse matrix or LinearOperator
        A contiguous float32 or float64 array, in either order or memory-mapped, is not copied.
    method : str or method object
        "auto" is the fast engine, `Residual`. The paper's methods, such as "sda" and "wda", are far slower.
    tol : float
        The gap to reach, as a share of the spread of the payoffs under `x` and `y`.
    start : Result or pair of array_like, optional

    The other parameters are those of `solve_lp`.

    Examples
    --------
    >>> r = solve_game([[3, -1], [-2, 4]])
    >>> round(r.objective, 4), r.x.round(4), r.y.round(4)
    (1.0, array([0.6, 0.4]), array([0.5, 0.5]))
    """
    settings = Settings(
        tol=tol,
        max_iter=max_iter,
        time_limit=time_limit,
        threads=threads,
        callback=callback,
        every=every,
        verbose=verbose,
    )
    same_labels(A=A, start=start_parts(start)[0])
    same_labels(A=column_labels(A), start=start_parts(start)[1])
    matrix, (p, q) = as_user_matrix(A), start_parts(start)
    rows, columns = matrix.shape
    if start is not None:
        start = (
            q if q is None else as_vector("start y", q, columns),
            p if p is None else as_vector("start x", p, rows),
        )
    return _GameForm(matrix, Simplex(columns), Simplex(rows), 0, 0, settings).solve(method, start)

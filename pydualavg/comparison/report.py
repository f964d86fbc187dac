"""Rows set side by side: tables in Markdown, and the performance profile."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pydualavg._errors import import_extra
from pydualavg._text import as_markdown, as_plot_label
from pydualavg.comparison.protocol import RETURNED
from pydualavg.comparison.rows import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TICK_SECONDS = 1e-9  # no time counts as less, so that ratios exist


class Standings:
    """The problems that every solver has run, against the solvers. A later row replaces an earlier.

    An unsolved problem is charged the time limit or, without one, the longest time that anyone spent on it.
    """

    def __init__(self, rows: Iterable[Row], time_limit: float | None) -> None:
        cells = {(row.problem, row.solver): row for row in rows}
        self._limit = math.inf if time_limit is None else time_limit
        self.solvers = list(dict.fromkeys(solver for _, solver in cells))
        begun = dict.fromkeys(problem for problem, _ in cells)
        self.problems = [name for name in begun if all((name, solver) in cells for solver in self.solvers)]
        self.grid = [[cells[name, solver] for solver in self.solvers] for name in self.problems]
        shape = (len(self.problems), len(self.solvers))
        self.solved = np.array([[row.solved for row in line] for line in self.grid], bool).reshape(shape)
        seconds = np.array([[row.seconds for row in line] for line in self.grid]).reshape(shape)
        penalty = seconds.max(axis=1, keepdims=True, initial=0) if time_limit is None else time_limit
        self.charged = np.maximum(np.where(self.solved, seconds, penalty), TICK_SECONDS)

    def summary(self) -> str:
        """A line for each solver, with the first solver's speed-up over it and losses to it."""
        first, lines = as_markdown(next(iter(self.solvers), "")), []
        means = [geometric_mean(column) for column in self.charged.T]
        for index, solver in enumerate(self.solvers):
            faster = self.solved[:, index] & (
                ~self.solved[:, 0] | (self.charged[:, index] < self.charged[:, 0])
            )
            against = [significant(means[index] / means[0]), str(faster.sum())] if index else ["", ""]
            solved = f"{self.solved[:, index].sum()} of {len(self.problems)}"
            lines.append([as_markdown(solver), solved, significant(means[index]), *against])
        header = ["solver", "solved", "seconds, geometric mean", f"speed-up of {first}", f"{first} loses on"]
        return markdown(header, lines)

    def times(self) -> str:
        """A line for each problem: every solver's seconds, the best in bold, or why it is unsolved."""
        lines = []
        for name, line in zip(self.problems, self.grid, strict=True):
            best = min((row.seconds for row in line if row.solved), default=None)
            cells = [significant(row.seconds) if row.solved else _failure(row, self._limit) for row in line]
            marks = ["**" if row.solved and row.seconds == best else "" for row in line]
            cells = [mark + as_markdown(cell) + mark for mark, cell in zip(marks, cells, strict=True)]
            lines.append([as_markdown(name), *cells])
        return markdown(["problem", *map(as_markdown, self.solvers)], lines)

    def profile(self, ax: "Axes | None" = None) -> "Axes":
        """Dolan and Moré's profile: the share of problems solved within a factor of the best time."""
        ax = axes(ax)
        seconds = np.where(self.solved, self.charged, math.inf)
        best = seconds.min(axis=1, keepdims=True)
        ratios = seconds / np.where(np.isfinite(best), best, 1)
        end = 2 * ratios[self.solved].max(initial=1)
        for solver, column in zip(self.solvers, ratios.T, strict=True):
            factors = np.concatenate([[1], np.sort(column[np.isfinite(column)]), [end]])
            shares = (column <= factors[:, None]).mean(axis=1)
            width = 2.5 if solver == self.solvers[0] else 1.3
            ax.step(factors, shares, where="post", label=as_plot_label(solver), lw=width)
        ax.set(xscale="log", xlim=(1, end), ylim=(-0.02, 1.02))
        ax.set(xlabel="time, as a multiple of the best solver's", ylabel="share of problems solved")
        ax.grid(alpha=0.3)
        ax.legend(loc="lower right", fontsize="small")
        return ax


def _failure(row: Row, limit: float) -> str:
    if row.seconds > limit:
        return "time limit"
    if row.status in ("optimal", "unknown", RETURNED):
        return f"missed ({row.error:.0e})"
    return row.status.replace("_", " ")


def axes(ax: "Axes | None") -> "Axes":
    return import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1] if ax is None else ax


def geometric_mean(values: ArrayLike) -> float:
    logs = np.log(np.asarray(values, dtype=np.float64))
    return math.exp(logs.mean()) if logs.size else math.nan


def significant(number: float) -> str:
    """Three digits, with no exponent."""
    return np.format_float_positional(number, precision=3, unique=False, fractional=False, trim="-")


def markdown(header: Sequence[str], lines: Sequence[Sequence[str]]) -> str:
    """A table that also reads well as plain text. All columns but the first are set right."""
    widths = [max(3, *map(len, column)) for column in zip(header, *lines, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    return "\n".join(
        "| " + " | ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]) + " |"
        for line in (header, rule, *lines)
    )

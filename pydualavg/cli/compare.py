"""Run pydualavg and the installed peers on the same LPs or games, under one scorer."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydualavg._errors import import_extra
from pydualavg.cli.output import Exit
from pydualavg.comparison.compare import compare
from pydualavg.comparison.peers import PEERS
from pydualavg.io.matrices import read_matrix
from pydualavg.io.models import read_model
from pydualavg.io.target import replacing, require_writable

MATRIX_NAME = re.compile(r"\.(csv|tsv|txt|mtx|npy|npz)(\.(gz|bz2|xz))?$", re.IGNORECASE)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("models", nargs="+", metavar="MODEL", help="MPS or CPLEX LP; or a game, if named as a matrix file")
    add("--solvers", nargs="+", metavar="NAME", help=f"our methods, such as auto; or {', '.join(PEERS)}")
    add("--tol", type=float, default=1e-6, metavar="T", help="relative error (%(default)g)")
    add("--time-limit", type=float, default=60, metavar="S", help="seconds for each run (%(default)g)")
    add("--max-iter", type=float, metavar="N", help="most iterations")
    add("--threads", type=int, default=1, metavar="N", help="for every solver (%(default)d)")
    add("--relax", action="store_true", help="treat integer columns as continuous")
    add("--csv", metavar="FILE", help="save every row")
    add("--plot", metavar="FILE", help="draw the error against the time")
    add("--profile", metavar="FILE", help="draw the performance profile")


def run(options: argparse.Namespace) -> Exit:
    for path in filter(None, (options.csv, options.plot, options.profile)):
        require_writable(path)
        if Path(path).exists() and any(Path(path).samefile(model) for model in options.models):
            raise ValueError(f"{path}: the output would replace a model")
    save_plot, save_profile = _picture(options.plot), _picture(options.profile)
    short = len({Path(path).name for path in options.models}) == len(options.models)
    problems = {Path(path).name if short else path: _read(path, options.relax) for path in options.models}
    solvers = options.solvers and {name: name for name in options.solvers}
    terms = {name: getattr(options, name) for name in ("tol", "time_limit", "max_iter", "threads")}
    try:
        comparison = compare(problems, solvers, **terms)
    except KeyboardInterrupt as interrupt:
        finished = getattr(interrupt, "result", None)
        if not (finished and finished.rows):
            raise
        comparison = finished

    print(comparison)
    if options.csv:
        comparison.to_csv(options.csv)
    save_plot(comparison.plot)
    save_profile(comparison.profile)
    solved = {row.problem for row in comparison.rows if row.solved}
    return Exit.SUCCESS if solved == set(problems) else Exit.UNSOLVED


def _read(path: str, relax: bool) -> Any:
    if MATRIX_NAME.search(path):
        return read_matrix(path).A
    lp = read_model(path)
    return lp.replace(integer=None) if relax else lp


def _picture(path: str | None) -> Callable[[Callable[..., Any]], None]:
    """A function that saves a drawing at `path`. What would make it fail is refused now, before the runs."""
    if path is None:
        return lambda draw: None
    figure, kind = (
        import_extra("matplotlib.figure", "plot").Figure(layout="constrained"),
        Path(path).suffix[1:],
    )
    if kind.lower() not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"{path}: the name of a plot must end in .png, .svg, .pdf or the like")

    def save(draw: Callable[..., Any]) -> None:
        draw(ax=figure.subplots())
        with replacing(path) as file:
            figure.savefig(file, format=kind.lower())

    return save

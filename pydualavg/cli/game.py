"""Solve the zero-sum game in a matrix file, whose entries are what the row player wins."""

import argparse
import functools
import json
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from pydualavg._errors import FormatError
from pydualavg._inputs import Vector
from pydualavg.cli.options import add_json, add_limits, add_tol
from pydualavg.cli.output import Exit, exit_status, print_json, print_table
from pydualavg.cli.signals import answer_of
from pydualavg.cli.targets import plot, require_output, require_plot
from pydualavg.io.matrices import read_matrix
from pydualavg.io.matrix_text import MatrixFile
from pydualavg.io.solution_json import scalar_fields
from pydualavg.io.target import write_text
from pydualavg.problems.games.game import solve_game
from pydualavg.run.result import Result

VERSION = 1  # of a saved answer
MOST_SHOWN = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("matrix", metavar="MATRIX", help="CSV or other text, MatrixMarket, .npy or .npz")
    add_tol(parser)
    add_limits(parser)
    parser.add_argument("--output", metavar="FILE", help="save the answer as .json")
    parser.add_argument("--start", metavar="FILE", help="start from a saved answer")
    parser.add_argument("--plot", metavar="FILE", help="draw the error against the iterations")
    add_json(parser)


def run(options: argparse.Namespace) -> Exit:
    if options.output is not None:
        if not options.output.lower().endswith(".json"):
            raise ValueError(f"{options.output}: the name of a game's answer must end in .json")
        require_output(options.output, options.matrix)
    require_plot(options.plot)
    table = read_matrix(options.matrix)
    solve = functools.partial(
        solve_game,
        table.A,
        tol=options.tol,
        max_iter=options.max_iter,
        time_limit=options.time_limit,
        start=None if options.start is None else _saved_strategies(options.start),
        threads=options.threads,
        verbose=not options.quiet,
    )
    with answer_of(solve) as result:
        try:
            if options.output:
                write_text(options.output, [json.dumps(_fields(table, result))])
        finally:  # a full disk still leaves the figures on the screen
            if options.json:
                print_json(_fields(table, result))
            else:
                _print(table, result)
    if options.plot:
        plot(result, options.plot)
    return exit_status(result)


def _saved_strategies(path: str) -> tuple[Vector, Vector]:
    try:
        saved = json.loads(Path(path).read_bytes())
        if saved["game_version"] == VERSION:
            return np.array(saved["x"], float), np.array(saved["y"], float)
    except (ValueError, KeyError, TypeError):
        pass
    raise FormatError(f"{path}: this is not an answer saved by `game`, in version {VERSION} of its format")


def _fields(table: MatrixFile, result: Result) -> dict[str, Any]:
    sparse: bool = sp.issparse(table.A)
    nonzeros = table.A.count_nonzero() if sparse else np.count_nonzero(table.A)
    return scalar_fields(result) | {
        "game_version": VERSION,
        "success": result.success,
        "rows": len(result.x),
        "columns": len(result.y),
        "nonzeros": int(nonzeros),
        "row_labels": table.row_labels,
        "column_labels": table.column_labels,
        "x": result.x.tolist(),
        "y": result.y.tolist(),
    }


def _print(table: MatrixFile, result: Result) -> None:
    print_table(
        [
            ("game", "; ".join([f"{len(result.x):,} rows, {len(result.y):,} columns", *table.notes])),
            ("status", ": ".join(filter(None, (result.status, result.message)))),
            ("value", f"between {result.objective:.10g} and {result.bound:.10g}"),
            ("error", f"{result.error:.2e}"),
            ("iterations", f"{result.iterations:,}"),
            ("seconds", f"{result.seconds:.3g}"),
            *_strategy("row", result.x, table.row_labels),
            *_strategy("column", result.y, table.column_labels),
        ]
    )


def _strategy(player: str, weights: Vector, labels: list[str] | None) -> list[tuple[str, str]]:
    used = np.count_nonzero(weights)
    shown = np.sort(np.argsort(-weights, kind="stable")[: min(used, MOST_SHOWN)])
    lines = [f"{weights[i]:.6f}  {labels[i] if labels else f'{player} {i + 1}'}" for i in shown]
    if used > MOST_SHOWN:
        lines.append(f"and {used - MOST_SHOWN:,} lighter ones, which --json and --output give")
    return [("" if i else f"{player}s play", line) for i, line in enumerate(lines)]

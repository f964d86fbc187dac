"""The answer to a game, as JSON or CSV."""

import csv
import io
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from pydualavg._errors import FormatError
from pydualavg._inputs import Vector
from pydualavg.io.matrix_text import MatrixFile
from pydualavg.io.solution_csv import as_text_cell, marked
from pydualavg.io.solution_json import scalar_fields
from pydualavg.io.source import FilePath, decode
from pydualavg.io.target import write_text
from pydualavg.run.result import Progress, Result

VERSION = 1
HEADER = ["kind", "name", "value"]


def answer_fields(table: MatrixFile, answer: Result | Progress) -> dict[str, Any]:
    sparse: bool = sp.issparse(table.A)
    nonzeros = table.A.count_nonzero() if sparse else np.count_nonzero(table.A)
    return scalar_fields(answer) | {
        "game_version": VERSION,
        "success": isinstance(answer, Result) and answer.success,
        "rows": len(answer.x),
        "columns": len(answer.y),
        "nonzeros": int(nonzeros),
        "row_labels": table.row_labels,
        "column_labels": table.column_labels,
        "x": answer.x.tolist(),
        "y": answer.y.tolist(),
    }


def write_strategies(table: MatrixFile, answer: Result | Progress, path: FilePath) -> None:
    fields = answer_fields(table, answer)
    if not os.fsdecode(path).lower().endswith(".csv"):
        return write_text(path, [json.dumps(fields)])
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(HEADER)
    writer.writerows(
        ["game", name, fields[name]] for name in ("game_version", "status", "objective", "bound")
    )
    for kind, weights in (("row", fields["x"]), ("column", fields["y"])):
        labels = fields[f"{kind}_labels"] or range(1, len(weights) + 1)
        cells = (as_text_cell(str(label)) for label in labels)
        writer.writerows([kind, *pair] for pair in zip(cells, weights, strict=True))
    return write_text(path, [marked(text.getvalue())])


def read_strategies(path: FilePath) -> tuple[Vector, Vector]:
    try:
        text = decode(Path(path).read_bytes()).lstrip("\ufeff")
        saved = json.loads(text) if text.lstrip().startswith("{") else _csv_fields(text)
        if int(saved["game_version"]) == VERSION:
            return np.array(saved["x"], float), np.array(saved["y"], float)
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError, csv.Error):
        pass
    raise FormatError(f"{path}: this is not an answer saved by `game`, in version {VERSION} of its format")


def _csv_fields(text: str) -> dict[str, Any]:
    lines = list(filter(None, csv.reader(io.StringIO(text, newline=""))))
    x, y = ([float(value) for kind, _, value in lines if kind == player] for player in ("row", "column"))
    return {name: value for kind, name, value in lines if kind == "game"} | {"x": x, "y": y}

"""The answer to a game, as JSON or CSV."""

import json
import math
import os
from typing import Any

import numpy as np
import scipy.sparse as sp

from pydualavg._errors import FormatError
from pydualavg._inputs import Vector
from pydualavg._text import as_text_cell
from pydualavg.io import solution_json
from pydualavg.io.cells import Numbers, value_of
from pydualavg.io.matching import match
from pydualavg.io.matrix_text import MatrixFile
from pydualavg.io.source import FilePath, decode, open_source, warn_of, whole_text
from pydualavg.io.table import find_header, records_of, table_text
from pydualavg.io.target import write_text
from pydualavg.run.result import Progress, Result

VERSION = 1
HEADER = ["kind", "name", "value"]
WEIGHTS = {"row": "x", "column": "y"}


def answer_fields(table: MatrixFile, answer: Result | Progress) -> dict[str, Any]:
    sparse: bool = sp.issparse(table.A)
    nonzeros = table.A.count_nonzero() if sparse else np.count_nonzero(table.A)
    return solution_json.scalar_fields(answer) | {
        "game_version": VERSION,
        "success": isinstance(answer, Result) and answer.success,
        "rows": len(answer.x),
        "columns": len(answer.y),
        "nonzeros": int(nonzeros),
        "notes": list(table.notes),
        "row_labels": table.row_labels,
        "column_labels": table.column_labels,
        "x": answer.x.tolist(),
        "y": answer.y.tolist(),
    }


def write_strategies(table: MatrixFile, answer: Result | Progress, path: FilePath) -> None:
    fields = answer_fields(table, answer)
    if not os.fsdecode(path).lower().endswith(".csv"):
        return write_text(path, [json.dumps(fields)])
    rows: list[Any] = [HEADER]
    rows += (["game", name, fields[name]] for name in ("game_version", "status", "objective", "bound"))
    for kind, part in WEIGHTS.items():
        labels = fields[f"{kind}_labels"] or _numbered(len(fields[part]))
        rows += (
            [kind, as_text_cell(label), weight] for label, weight in zip(labels, fields[part], strict=True)
        )
    return write_text(path, [table_text(rows, line_end="\n")])


def read_strategies(table: MatrixFile, path: FilePath) -> tuple[Vector, Vector]:
    """Both players' saved weights, matched to the game by label. A new strategy has the weight 0."""
    with open_source(path) as file:
        text = decode(whole_text(file))
        saved = solution_json.load(text) if solution_json.is_json(text) else _csv_fields(text)
        if not isinstance(saved, dict) or "game_version" not in saved:
            raise FormatError("this is not an answer saved by `game`: it has no game_version")
        if (version := saved["game_version"]) not in (VERSION, str(VERSION)):
            raise FormatError(f"the game_version is {version!r:.60}, and this release reads only {VERSION}")
        x, unknown_rows = _weights(saved, "row", table.row_labels, table.A.shape[0])
        y, unknown_columns = _weights(saved, "column", table.column_labels, table.A.shape[1])
    if unknown := unknown_rows + unknown_columns:
        warn_of(path, "weights under labels that the game lacks are skipped", len(unknown), repr(unknown[0]))
    return x, y


def _csv_fields(text: str) -> dict[str, Any]:
    """What the same answer would hold in JSON."""
    if (header := find_header(text)) is None:
        return {}
    fields: dict[str, Any] = {"x": [], "y": [], "row_labels": [], "column_labels": []}
    numbers = Numbers(header.separator)
    for line, record in records_of(text, header, ("game", *WEIGHTS)):
        kind, name = record["kind"], record["name"].rstrip()
        if kind != "game":
            fields[f"{kind}_labels"].append(name)
            fields[WEIGHTS[kind]].append(numbers.one(record["value"], f"the weight of {name!r:.200}", line))
        elif name == "game_version":
            fields["game_version"] = VERSION if value_of(record["value"]) == VERSION else record["value"]
    numbers.finish()
    return fields


def _weights(
    saved: dict[str, Any], kind: str, labels: list[str] | None, size: int
) -> tuple[Vector, list[str]]:
    """One player's weights, and the labels left over. Where a side has no labels, positions stand in."""
    weights, names = saved.get(WEIGHTS[kind]), saved.get(f"{kind}_labels")
    if not isinstance(weights, list) or not all(isinstance(w, float) and math.isfinite(w) for w in weights):
        raise FormatError(f'"{WEIGHTS[kind]}" must be a list of finite numbers')
    positions = _numbered(len(weights))
    names = positions if names is None else names
    if (
        not isinstance(names, list)
        or len(names) != len(weights)
        or not all(isinstance(n, str) for n in names)
    ):
        raise FormatError(f'"{kind}_labels" must hold a label for each weight')

    numbered = set(names) == set(positions)
    if labels is not None:
        found, unknown = match(names, weights, labels)
        if not (numbered and unknown):
            if np.isnan(found).all():
                example = f", such as {unknown[0]!r:.200}" if unknown else ""
                raise FormatError(f"the game has none of the saved {kind}s{example}")
            return np.nan_to_num(found), unknown
    if len(weights) != size:
        raise FormatError(f"it has {len(weights):,} {kind}s and the game {size:,}, with no labels to match")
    return match(names, weights, positions) if numbered else (np.array(weights), [])


def _numbered(count: int) -> list[str]:
    return [str(position) for position in range(1, count + 1)]

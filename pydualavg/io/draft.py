"""From what a parser collected to a LinearProgram."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from pydualavg._errors import FormatError
from pydualavg._inputs import INDEX_LIMIT, Csr, Indices, Vector
from pydualavg.io.names import fill_blanks
from pydualavg.io.source import decode
from pydualavg.lp.model import LinearProgram


@dataclass(kw_only=True)
class Draft:
    """A model as its file states it. The objective is one of the rows, and entries may repeat."""

    rows: NDArray[np.void]
    columns: NDArray[np.void]
    entry_rows: Indices
    entry_columns: Indices
    entry_values: Vector
    names: bytearray  # of the rows and then the columns, a line each
    objective: int  # -1 for none
    offset: float
    maximize: bool
    notes: dict[str, tuple[int, str]]  # for each warning, its count and its first case


def assemble(draft: Draft, *, note_repeats: bool) -> LinearProgram:
    """Build the model, and add to the draft's notes."""
    names = decode(draft.names).split("\n")
    row_names, column_names = names[: draft.rows.size], names[draft.rows.size : -1]
    matrix = _summed_entries(draft, row_names, column_names)
    if note_repeats and matrix.nnz < draft.entry_values.size:
        _note_repeats(draft, matrix, row_names, column_names)
    if not math.isfinite(draft.offset):
        raise FormatError("the constant of the objective is infinite")
    c = np.zeros(draft.columns.size)
    if draft.objective >= 0:
        costs = slice(*matrix.indptr[draft.objective : draft.objective + 2])
        c[matrix.indices[costs]] = matrix.data[costs]
    kept = draft.rows["kind"] != b"N"
    lp = LinearProgram(
        c,
        matrix[np.flatnonzero(kept)],
        draft.rows["lower"][kept],
        draft.rows["upper"][kept],
        draft.columns["lower"],
        draft.columns["upper"],
        offset=draft.offset,
        maximize=draft.maximize,
        integer=draft.columns["integer"],
        row_names=fill_blanks(list(itertools.compress(row_names, kept.tolist())), "R"),
        column_names=column_names,
    )
    for kind, crossed, labels in (
        ("rows", lp.row_lower > lp.row_upper, lp.row_names),
        ("columns", lp.lower > lp.upper, lp.column_names),
    ):
        if labels and crossed.any():
            note = f"{kind} with a lower bound above the upper make the model infeasible"
            draft.notes[note] = int(crossed.sum()), repr(labels[crossed.argmax()])
    return lp


def _summed_entries(draft: Draft, row_names: list[str], column_names: list[str]) -> Csr:
    if draft.entry_values.size > INDEX_LIMIT:
        raise FormatError(f"the model has more than {INDEX_LIMIT:,} nonzeros")
    entries = draft.entry_values, (draft.entry_rows, draft.entry_columns)
    matrix: Csr = sp.coo_array(entries, shape=(draft.rows.size, draft.columns.size)).tocsr()
    finite = np.isfinite(matrix.data)
    if not finite.all():
        place = _place(matrix, int(finite.argmin()), row_names, column_names)
        raise FormatError(f"the entries of {place} add up to infinity")
    return matrix


def _note_repeats(draft: Draft, matrix: Csr, row_names: list[str], column_names: list[str]) -> None:
    ones = np.ones(draft.entry_rows.size), (draft.entry_rows, draft.entry_columns)
    counts: Csr = sp.coo_array(ones, shape=matrix.shape).tocsr()
    place = _place(counts, int((counts.data > 1).argmax()), row_names, column_names)
    draft.notes["repeated entries are added up"] = draft.entry_values.size - matrix.nnz, place


def _place(matrix: Csr, entry: int, row_names: list[str], column_names: list[str]) -> str:
    row = int(np.searchsorted(matrix.indptr, entry, side="right")) - 1
    return f"column {column_names[matrix.indices[entry]]!r} in row {row_names[row]!r}"

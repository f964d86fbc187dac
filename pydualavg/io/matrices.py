"""Reads a matrix from a table of text, MatrixMarket, .npy or .npz. The content decides, not the name."""

import io
import os
import warnings
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from pydualavg._errors import DualAvgWarning, FormatError
from pydualavg._inputs import as_csr
from pydualavg.io.matrix_text import MatrixFile, parse_table, totals
from pydualavg.io.source import FilePath, decode, open_source, text_limit, whole_text

MOST_EMPTY = 10_000_000  # rows or columns that a sparse file may declare beyond its entries


def read_matrix(path: FilePath) -> MatrixFile:
    with open_source(path) as file:
        head = file.read(6)
        file.seek(0)
        if head.startswith((b"\x93NUMPY", b"PK\3\4")):
            return MatrixFile(_checked(_load(path, file, packed=head.startswith(b"PK"))))
        text = whole_text(file)
        if text[:14].lower() == b"%%matrixmarket":
            return MatrixFile(_checked(_market(text)))
        table = parse_table(decode(text).split("\n"))
    for sign in totals(table):
        message = f"{os.fsdecode(path)}: {sign}, but is read as a strategy. If it is a total, remove it"
        warnings.warn(message, DualAvgWarning, stacklevel=2)
    return table


def _load(path: FilePath, file: IO[bytes], *, packed: bool) -> Any:
    """Nothing is ever unpickled."""
    if not os.path.isfile(path):
        raise FormatError("a NumPy file cannot be read from a pipe")
    try:
        if not packed:
            return np.load(path, mmap_mode="r", allow_pickle=False)
        with np.load(file, allow_pickle=False) as archive:
            names = archive.files
            if sum(member.file_size for member in archive.zip.infolist()) > text_limit():
                raise ValueError("it unpacks to more than the memory")
            if {"format", "shape", "data"} <= set(names):
                return sp.load_npz(os.fspath(path))
            if len(names) == 1 and isinstance(array := archive[names[0]], np.ndarray):
                return array
    except Exception as error:  # damage comes out of NumPy, SciPy and zipfile as a dozen types
        raise FormatError(f"this is not a sound NumPy file of numbers: {error}") from None
    raise FormatError(f"the archive must hold one array or a sparse matrix, but holds {names!r:.200}")


def _market(text: bytes) -> Any:
    from scipy.io import mminfo, mmread

    try:
        if (entries := mminfo(io.BytesIO(text))[2]) > 2 * len(text):
            raise ValueError(f"it declares {entries:,} entries in {len(text):,} bytes")
        return mmread(io.BytesIO(text))
    except (ValueError, OverflowError, IndexError) as error:
        raise FormatError(f"this is not a sound MatrixMarket file: {error}") from None


def _checked(A: Any) -> Any:
    if A.dtype.kind not in "biuf":
        raise FormatError(f"the entries must be real numbers, not {A.dtype}")
    if A.ndim != 2 or 0 in A.shape:
        raise FormatError(f"a matrix needs rows and columns, but the shape is {A.shape}")
    if isinstance(A, np.ndarray):
        return A
    if max(A.shape) > A.data.size + MOST_EMPTY:
        raise FormatError(f"the shape {A.shape} is absurd for {A.data.size:,} entries")
    try:
        return as_csr("the matrix", A)
    except ValueError as error:
        raise FormatError(str(error)) from None

"""Reads a matrix from a table of text, MatrixMarket, .npy or .npz. The content decides, not the name."""

import os
import warnings
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from pydualavg._errors import DualAvgWarning, FormatError
from pydualavg._inputs import as_csr
from pydualavg.io.matrix_market import is_market, parse_market, require_filled
from pydualavg.io.matrix_text import MatrixFile, parse_table
from pydualavg.io.source import FilePath, decode, open_source, text_limit, whole_text


def read_matrix(path: FilePath, labels: str | None = None) -> MatrixFile:
    """`labels` says whether the "rows", the "columns", "both" or "none" have labels in a table of text."""
    with open_source(path) as file:
        head = file.read(6)
        file.seek(0)
        if head.startswith((b"\x93NUMPY", b"PK\3\4")):
            return _unlabelled(_load(path, file, packed=head.startswith(b"PK")), labels)
        text = whole_text(file)
        if is_market(text):
            return _unlabelled(parse_market(text), labels)
        table = parse_table(decode(text), labels)
    for caution in table.cautions:
        warnings.warn(f"{os.fsdecode(path)}: {caution}", DualAvgWarning, stacklevel=2)
    return table


def _unlabelled(A: Any, labels: str | None) -> MatrixFile:
    if labels not in (None, "none"):
        raise FormatError(f"only a table of text has labels, so --labels {labels} does not apply")
    return MatrixFile(_checked(A))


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
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise FormatError("this is a workbook: save the sheet as CSV")
    raise FormatError(f"the archive must hold one array or a sparse matrix, but holds {names!r:.200}")


def _checked(A: Any) -> Any:
    if A.dtype.kind not in "biuf":
        raise FormatError(f"the entries must be real numbers, not {A.dtype}")
    if A.ndim != 2 or 0 in A.shape:
        raise FormatError(f"a matrix needs rows and columns, but the shape is {A.shape}")
    if isinstance(A, np.ndarray):
        return A
    require_filled(A.shape, A.data.size)
    try:
        return as_csr("the matrix", A)
    except ValueError as error:
        raise FormatError(str(error)) from None

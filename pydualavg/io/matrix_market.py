"""MatrixMarket files.

SciPy's reader takes `1,5` for 1 and `1e3` for 1, and crashes on some headers. So it is given only a column
of checked numbers, which it converts several times as fast as NumPy does.
"""

import io
import os
import re
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from pydualavg._cpu.runtime import can_start_threads
from pydualavg._errors import FormatError
from pydualavg._inputs import INDEX_LIMIT, Vector
from pydualavg._memory import load
from pydualavg.io._market import scan

MOST_EMPTY = 1_000_000  # rows or columns that a sparse file may declare beyond its entries

_BLOCK = 1 << 20
_REMARKS = rb"(?:[ \t]*+(?:[%#].*+)?\n)*"
_BANNER = re.compile(_REMARKS + rb'?[ \t"]*+%*+[ \t]*+matrixmarket\b(.*)\n', re.IGNORECASE)
_SIZES = re.compile(_REMARKS + rb"+(.*)\n")
_MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
_FIELDS = ("real", "double", "integer", "unsigned-integer", "pattern")


class _Header(NamedTuple):
    sparse: bool
    field: str
    mirror: int  # the factor from an entry to its mirror image
    shape: tuple[int, int]
    entries: int
    end: int  # the byte after it


def is_market(text: bytes) -> bool:
    return _BANNER.match(text, 0, 1 << 16) is not None


def require_filled(shape: tuple[int, ...], entries: int) -> None:
    """Rows and columns cost memory even where they are empty, so a few bytes must not declare millions."""
    if max(shape) > min(entries + MOST_EMPTY, INDEX_LIMIT):
        raise FormatError(
            f"the shape {shape} is too large for {entries:,} entries: "
            f"the limit is {MOST_EMPTY:,} more rows or columns than entries"
        )


def parse_market(text: bytes) -> Any:
    """A dense array, or a sparse one whose repeats are yet to be summed."""
    text = text if text.isascii() else text.replace("\N{MINUS SIGN}".encode(), b"-")
    header = _header(text)
    values, indices = _entries(text, header)
    _refuse(~np.isfinite(values), "is too large for a double")
    if header.field.endswith("integer"):
        _refuse(values != np.rint(values), "is a fraction, but the banner says integer")
    return _dense(values, header) if indices is None else _sparse(values, indices.T, header)


def _header(text: bytes) -> _Header:
    banner = _BANNER.match(text)
    assert banner is not None
    line = text.count(b"\n", 0, banner.end())
    match banner[1][:200].decode("ascii", "replace").lower().split():
        case [_, _, "complex", _]:
            raise FormatError("the entries must be real numbers, not complex", line)
        case ["matrix", "coordinate" | "array" as layout, field, symmetry] if (
            field in _FIELDS and symmetry in _MIRRORS and (layout, field) != ("array", "pattern")
        ):
            sparse, mirror = layout == "coordinate", _MIRRORS[symmetry]
        case words:
            example = "matrix coordinate|array real|integer|pattern general|symmetric|skew-symmetric"
            raise FormatError(f"the MatrixMarket banner says {' '.join(words)!r}, not {example}", line)

    if not (sizes := _SIZES.match(text, banner.end())):
        raise FormatError("the MatrixMarket file has no line of sizes: it may be cut short")
    line, fields = text.count(b"\n", 0, sizes.end()), sizes[1].split(maxsplit=3)
    if len(fields) != 2 + sparse or not all(size.isdigit() and len(size) < 20 for size in fields):
        wanted = "rows, columns and entries" if sparse else "rows and columns"
        raise FormatError(f"the MatrixMarket sizes must be its {wanted}, not {repr(sizes[1])[1:60]}", line)
    m, n, *declared = map(int, fields)
    if mirror and m != n:
        raise FormatError(f"a {symmetry} matrix must be square, not {m} x {n}", line)
    entries = declared[0] if sparse else n * (n + mirror) // 2 if mirror else m * n
    if 2 * entries > len(text):
        raise FormatError(
            f"the MatrixMarket file declares {entries:,} entries, past the limit of what its "
            f"{len(text):,} bytes can hold: it may be cut short",
            line,
        )
    require_filled((m, n), entries * (2 if mirror else 1))
    return _Header(sparse=sparse, field=field, mirror=mirror, shape=(m, n), entries=entries, end=sizes.end())


def _entries(text: bytes, header: _Header) -> tuple[Vector, NDArray[np.int32] | None]:
    values = np.ones(header.entries)
    indices = np.empty((header.entries, 2), np.int32) if header.sparse else None
    start, line, total = header.end, text.count(b"\n", 0, header.end) + 1, 0
    while start < len(text):
        end = text.find(b"\n", start + _BLOCK) + 1 or len(text)
        room = None if indices is None else indices[total:]
        count, numbers, line = scan(text[start:end], line, header.shape, room, header.field != "pattern")
        if numbers and total + count <= header.entries:
            values[total : total + count] = _converted(numbers, count)
        start, total = end, total + count
    if total != header.entries:
        cut = ": it may be cut short" if total < header.entries else ""
        raise FormatError(
            f"the MatrixMarket file declares {header.entries:,} entries, but has {total:,}{cut}"
        )
    return values, indices


def _converted(numbers: bytearray, count: int) -> Vector:
    mmread = load("scipy.io").mmread
    if not can_start_threads((os.cpu_count() or 1) + 2):  # it aborts if one fails; two more stand for buffers
        raise MemoryError("there is no room for the threads that read a MatrixMarket file")
    column: Any = mmread(io.BytesIO(b"%%%%MatrixMarket matrix array real general\n%d 1\n" % count + numbers))
    values: Vector = column.ravel()
    return values


def _refuse(faults: Any, problem: str) -> None:
    if faults.any():
        raise FormatError(f"entry {faults.argmax() + 1:,} of the MatrixMarket file {problem}")


def _dense(values: Vector, header: _Header) -> Any:
    m, n = header.shape
    if not header.mirror:
        return np.ascontiguousarray(values.reshape(n, m).T)
    # The lower triangle by columns is the upper one by rows.
    A, upper = np.zeros((n, n)), ~np.tri(n, k=-1 if header.mirror > 0 else 0, dtype=bool)
    A[upper] = header.mirror * values
    A.T[upper] = values
    return A


def _sparse(values: Vector, indices: Any, header: _Header) -> Any:
    rows, columns = indices
    if header.mirror:
        apart = rows != columns
        if header.mirror < 0:
            _refuse(~apart & (values != 0), "is on the diagonal, which is 0 in a skew-symmetric matrix")
        if (above := rows < columns).any() and (rows > columns).any():
            places = np.maximum(rows, columns) * np.int64(header.shape[0]) + np.minimum(rows, columns)
            twice = above & np.isin(places, places[~above])
            _refuse(twice, "is given with its mirror image: list one triangle, or call the matrix general")
        rows, columns = np.hstack([indices, indices[::-1, apart]])
        values = np.concatenate([values, header.mirror * values[apart]])
    return sp.coo_array((values, (rows, columns)), shape=header.shape)

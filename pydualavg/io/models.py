"""Reading and writing models."""

import os
import re
from collections.abc import Iterator
from typing import IO

import scipy.sparse as sp

from pydualavg._errors import FormatError
from pydualavg.io._parsers import parse_lp, parse_mps
from pydualavg.io.draft import assemble
from pydualavg.io.names import mended, names_of
from pydualavg.io.source import FilePath, decode, line_blocks, open_source, warn_of
from pydualavg.io.target import plain_suffix, write_text
from pydualavg.lp.model import LinearProgram

_MPS_OPENING = rb"(?i)(name|rows|objsense|objname)(\s|$)"
_LP_OPENING = rb"(?i)((min|max)(imi[sz]e|imum)?|subject|such|st|s\.t)\b"
_LP_SOLVE_OPENING = rb"(?i)/[*/]|(min|max)\w*\s*:"


def read_model(path: FilePath) -> LinearProgram:
    """Read a model from a file in MPS (free or fixed) or CPLEX LP format.

    The format, the encoding and any gzip, bzip2 or xz packing are told from the content.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    LinearProgram
        With the file's names. Integer columns are flagged in `integer`.

    Raises
    ------
    FormatError
        If the file is damaged or cut short, or holds more than an LP can, such as quadratic terms.

    Warns
    -----
    DualAvgWarning
        Once for each kind of statement that is skipped, or that other solvers may read differently.
    """
    with open_source(path) as file:
        is_lp = _is_lp_format(file, path)
        draft = (parse_lp if is_lp else parse_mps)(lambda: _model_text(file))
        lp = assemble(draft, note_repeats=not is_lp)
    for note, (count, first) in draft.notes.items():
        warn_of(path, note, count, first)
    return lp


def write_model(lp: LinearProgram, path: FilePath) -> None:
    """Write a model as free MPS or CPLEX LP, so that `read_model` gives it back to the bit.

    Parameters
    ----------
    lp : LinearProgram
    path : str or path-like
        Ends in .mps or .lp, and then perhaps in .gz, .bz2 or .xz. An earlier file is replaced only
        once the new one is whole.

    Warns
    -----
    DualAvgWarning
        If names had to be changed to fit the format.
    """
    from pydualavg.io import write_lp, write_mps

    if not isinstance(lp, LinearProgram):
        raise TypeError(f"lp must be a LinearProgram, not {type(lp).__name__}")
    if not isinstance(lp.A, sp.csr_array):
        raise TypeError("a model whose A is a LinearOperator has no entries to write")
    writer = {".mps": write_mps, ".lp": write_lp}.get(plain_suffix(path))
    if writer is None:
        raise ValueError(f"{os.fsdecode(path)}: the name of a model file must end in .mps or .lp")
    own_rows, own_columns = names_of(lp)
    rows = mended(own_rows, writer.fit_name) if lp.row_names else list(own_rows)
    columns = mended(own_columns, writer.fit_name) if lp.column_names else list(own_columns)
    pairs = zip([*own_rows, *own_columns], rows + columns, strict=True)
    if changes := [f"{own!r} to {new!r}" for own, new in pairs if own != new]:
        warn_of(path, "names that the format cannot hold are changed", len(changes), changes[0])
    write_text(path, writer.lines(lp, lp.A, rows, columns))


def _model_text(file: IO[bytes]) -> Iterator[bytes]:
    """Text pasted from a document has no-break spaces and minus signs, which would pass as parts of names."""
    for block in line_blocks(file):
        if block.isascii():
            yield block
        else:
            block = block.replace("\N{MINUS SIGN}".encode(), b"-").replace(
                "\N{NO-BREAK SPACE}".encode(), b" "
            )
            yield block.replace(b"\xa0", b" ") if len(decode(block)) == len(block) else block


def _first_statement(file: IO[bytes]) -> tuple[bytes, int]:
    """The start of the first line that neither format takes for a comment, and its number."""
    line = 1
    for block in _model_text(file):
        if found := re.search(rb"(?m)^[\x00-\t\v- ]*+([^\n*\\$].{0,60})", block):
            return found[1], line + block.count(b"\n", 0, found.start())
        line += block.count(b"\n")
    raise FormatError("the file is empty, or holds only comments: it has no ENDATA or End")


def _is_lp_format(file: IO[bytes], path: FilePath) -> bool:
    opening, line = _first_statement(file)
    if re.match(_LP_SOLVE_OPENING, opening):
        raise FormatError(f"{decode(opening)!r} is the language of lp_solve, not CPLEX LP: export MPS", line)
    if re.match(_MPS_OPENING, opening):
        return False
    return bool(re.match(_LP_OPENING, opening)) or plain_suffix(path) == ".lp"

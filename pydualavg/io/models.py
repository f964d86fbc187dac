"""Reading and writing models."""

import os
import warnings
from typing import IO

from pydualavg._errors import DualAvgWarning, FormatError
from pydualavg.io._parsers import parse_mps
from pydualavg.io.draft import Draft, assemble
from pydualavg.io.source import FilePath, line_blocks, open_source
from pydualavg.lp.model import LinearProgram


def read_model(path: FilePath) -> LinearProgram:
    """Read a model from a file in free or fixed MPS, plain or packed with gzip, bzip2 or xz."""
    with open_source(path) as file:
        draft = _parse_free_or_fixed(file)
        lp = assemble(draft, note_repeats=True)
    for note, (count, first) in draft.notes.items():
        cases = first if count == 1 else f"{count:,} cases, the first {first}"
        warnings.warn(f"{os.fsdecode(path)}: {note} ({cases})", DualAvgWarning, stacklevel=2)
    return lp


def _parse_free_or_fixed(file: IO[bytes]) -> Draft:
    try:
        return parse_mps(line_blocks(file), fixed=False)
    except FormatError as error:
        if error.line is None:  # the fault lies in the bytes, not in the fields
            raise
        as_free = error.with_traceback(None)
    try:
        return parse_mps(line_blocks(file), fixed=True)
    except FormatError as as_fixed:
        later = as_fixed.line is None or as_fixed.line > (as_free.line or 0)
        raise as_fixed if later else as_free from None

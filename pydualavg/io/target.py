"""Writes a text file so that a failure leaves the earlier one whole."""

import contextlib
import errno
import importlib
import itertools
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from pydualavg.io.source import FilePath

_PACKERS: dict[str, tuple[str, dict[str, Any]]] = {
    ".gz": ("gzip", {"compresslevel": 6}),
    ".bz2": ("bz2", {}),
    ".xz": ("lzma", {}),
}


def plain_suffix(path: FilePath) -> str:
    """The lower-case suffix before any .gz, .bz2 or .xz."""
    name = Path(os.fsdecode(path).lower())
    return (name.with_suffix("") if name.suffix in _PACKERS else name).suffix


def require_writable(path: FilePath) -> None:
    """Raise now the error that writing would raise, where it can be foreseen."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        code = errno.EISDIR
    elif not target.parent.is_dir():
        code = errno.ENOENT
    elif not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        code = errno.EACCES
    else:
        return
    raise OSError(code, os.strerror(code), os.fsdecode(path))


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[IO[bytes]]:
    """A new file that takes the place of `path` once it is whole and on the disk."""
    if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device must stay what it is
        with open(path, "wb") as file:
            yield file
        return
    require_writable(path)
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.part")
    try:
        with open(scratch, "xb") as file:
            if target.exists():
                shutil.copymode(target, scratch)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(scratch, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fsdecode(path)) from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: FilePath, pieces: Iterable[str]) -> None:
    """Write UTF-8, packed if the name ends in .gz, .bz2 or .xz."""
    packer = _PACKERS.get(Path(os.fsdecode(path)).suffix.lower())
    with replacing(path) as file, contextlib.ExitStack() as stack:
        stream = file
        if packer:
            module, options = packer
            stream = stack.enter_context(importlib.import_module(module).open(file, "wb", **options))
        pieces = iter(pieces)
        while batch := list(itertools.islice(pieces, 4096)):
            stream.write("".join(batch).encode())

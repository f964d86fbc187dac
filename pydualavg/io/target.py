"""Writes a text file so that a failure leaves the earlier one whole."""

import contextlib
import errno
import importlib
import itertools
import os
import shutil
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from pydualavg.io.source import FilePath

PACKED_SUFFIXES = (".gz", ".bz2", ".xz")


def plain_suffix(path: FilePath) -> str:
    """The lower-case suffix before any .gz, .bz2 or .xz."""
    name = Path(os.fsdecode(path).lower())
    return (name.with_suffix("") if name.suffix in PACKED_SUFFIXES else name).suffix


def is_stream(path: FilePath) -> bool:
    """Whether this is a pipe or a device, which is written to and never replaced."""
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def require_writable(path: FilePath) -> None:
    """Raise now the error that writing would raise, where it can be foreseen."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        code = errno.EISDIR
    elif is_stream(path):
        return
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
    if is_stream(path):
        with open(path, "wb") as file:
            yield file
        return
    require_writable(path)
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.part")
    exists = target.exists()
    mode = 0o600 if exists else 0o666  # nobody may open it before it has the earlier file's permissions
    try:
        with open(scratch, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            if exists:
                _copy_permissions(target, scratch)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(scratch, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fsdecode(path)) from None
    finally:
        scratch.unlink(missing_ok=True)


def _copy_permissions(earlier: Path, new: Path) -> None:
    """The group, mode, access list and owner, each where we may set it."""
    status = earlier.stat()
    _try_chown(new, -1, status.st_gid)
    shutil.copystat(earlier, new)
    os.utime(new)
    if new.stat().st_gid != status.st_gid:  # another group gets no more than everyone had
        new.chmod(stat.S_IMODE(status.st_mode) & (~stat.S_IRWXG | (status.st_mode & stat.S_IRWXO) << 3))
    _try_chown(new, status.st_uid, -1)


def _try_chown(path: Path, user: int, group: int) -> None:
    if hasattr(os, "chown"):
        with contextlib.suppress(OSError):
            os.chown(path, user, group)


def write_text(path: FilePath, pieces: Iterable[str]) -> None:
    """Write UTF-8, packed if the name ends in .gz, .bz2 or .xz."""
    with replacing(path) as file, _packing(file, Path(os.fsdecode(path))) as stream:
        pieces = iter(pieces)
        while batch := list(itertools.islice(pieces, 4096)):
            stream.write("".join(batch).encode())


def _packing(file: IO[bytes], name: Path) -> Any:
    match name.suffix.lower():
        case ".gz":  # its header holds the name that archivers unpack it to
            return importlib.import_module("gzip").GzipFile(name.stem, "wb", compresslevel=6, fileobj=file)
        case ".bz2":
            return importlib.import_module("bz2").open(file, "wb")
        case ".xz":
            return importlib.import_module("lzma").open(file, "wb")
    return contextlib.nullcontext(file)

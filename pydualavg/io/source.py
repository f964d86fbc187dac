"""Turns a file, however it is packed and encoded, into blocks of whole lines."""

import codecs
import io
import os
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TypeAlias

from pydualavg._errors import DualAvgWarning, FormatError

FilePath: TypeAlias = str | os.PathLike[str]

BLOCK = 1 << 18  # small enough to be parsed from the cache
LONGEST_LINE = 1 << 28
UNPACK_FREELY = 1 << 26
LARGEST_RATIO = 500  # of unpacked to packed bytes, beyond UNPACK_FREELY; real models stay far below it

_MAGIC = {b"\x1f\x8b": "gzip", b"BZh": "bzip2", b"\xfd7zXZ\0": "xz"}
_OTHER_ARCHIVES = {b"PK\3\4": "zip", b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z"}


def text_limit() -> int:
    """The most bytes taken from a pipe or a packed file, whose size is not known ahead: the memory."""
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return 1 << 36


@contextmanager
def open_source(path: FilePath) -> Iterator[IO[bytes]]:
    """Open a file so that it can be read more than once, and name it in any FormatError."""
    name = os.fsdecode(path)
    try:
        with open(path, "rb") as file:
            yield file if file.seekable() else _Rewindable(file)
    except FormatError as error:
        place = name if error.line is None else f"{name}, line {error.line}"
        raise FormatError(f"{place}: {error}", error.line) from None


def warn_of(path: FilePath, note: str, count: int, first: str, stacklevel: int = 3) -> None:
    """One warning for all the cases of one kind in a file."""
    cases = first if count == 1 else f"{count:,} cases, the first {first}"
    warnings.warn(f"{os.fsdecode(path)}: {note} ({cases})", DualAvgWarning, stacklevel=stacklevel)


class _Rewindable(io.BytesIO):
    """Keeps what is read from a pipe. It takes no more than is asked for, so that bad input fails early."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe, self._limit = pipe, text_limit() // 2

    def read(self, size: int | None = BLOCK, /) -> bytes:
        kept = super().read(size)
        fresh = self._pipe.read((size or 0) - len(kept))
        self.write(fresh)
        if self.tell() > self._limit:
            raise FormatError(f"the stream is longer than half the memory, {self._limit:,} bytes")
        return kept + fresh


def line_blocks(file: IO[bytes]) -> Iterator[bytes]:
    """The text from its start, in UTF-8 or Latin-1. Each block ends in LF, and none holds CR or NUL."""
    pending: list[bytes] = []
    waiting, after_cr = 0, False
    for block in _without_bom(_unpacked(file)):
        if b"\0" in block:
            raise FormatError("this is not a text file: it holds zero bytes")
        if after_cr:
            block = block.removeprefix(b"\n")
        after_cr = block.endswith(b"\r")
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if cut := block.rfind(b"\n") + 1:
            yield b"".join([*pending, memoryview(block)[:cut]])
            pending, waiting = [], 0
        pending.append(block[cut:])
        waiting += len(block) - cut
        if waiting > LONGEST_LINE:
            raise FormatError(f"a line is longer than the limit of {LONGEST_LINE:,} bytes")
    if waiting:
        yield b"".join([*pending, b"\n"])


def whole_text(file: IO[bytes]) -> bytes:
    """All of `line_blocks`, for readers that hold the text and what they make of it at once."""
    blocks, size, limit = [], 0, text_limit() // 8
    for block in line_blocks(file):
        blocks.append(block)
        if (size := size + len(block)) > limit:
            raise FormatError(f"the text is longer than an eighth of the memory, {limit:,} bytes")
    return b"".join(blocks)


def decode(text: bytes | bytearray) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def _without_bom(blocks: Iterator[bytes]) -> Iterator[bytes]:
    first = next(blocks, b"")
    if not first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        yield first.removeprefix(codecs.BOM_UTF8)
        yield from blocks
        return
    decoder = codecs.getincrementaldecoder("utf-16")()
    try:
        yield decoder.decode(first).encode()
        yield from (decoder.decode(block).encode() for block in blocks)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        raise FormatError(f"the file starts as UTF-16, but is damaged or cut: {error.reason}") from None


def _unpacked(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    head = file.read(8)
    file.seek(0)
    for magic, archive in _OTHER_ARCHIVES.items():
        if head.startswith(magic):
            raise FormatError(f"this is a {archive} archive: unpack it, or use gzip, bzip2 or xz")
    packing = next((name for magic, name in _MAGIC.items() if head.startswith(magic)), None)
    if packing is None:
        yield from iter(lambda: file.read(BLOCK), b"")
        return
    stream, damage = _unpacker(packing, file)
    size, limit = 0, text_limit()
    try:
        with stream:
            while block := stream.read(BLOCK):
                size += len(block)
                if size > limit:
                    raise FormatError(f"the file unpacks to more than the memory, {limit:,} bytes")
                if size > max(UNPACK_FREELY, LARGEST_RATIO * file.tell()):
                    raise FormatError(
                        f"the file unpacks to over {LARGEST_RATIO} times its size, which is the limit; "
                        "if it is sound, unpack it first"
                    )
                yield block
    except EOFError:
        raise FormatError(f"the {packing} stream ends early: the file is cut short") from None
    except (OSError, damage) as error:
        raise FormatError(f"the {packing} stream is damaged: {error}") from None


def _unpacker(packing: str, file: IO[bytes]) -> tuple[io.BufferedIOBase, type[Exception]]:
    """The unpacked stream and its library's error. Python can be built without any of these modules."""
    if packing == "gzip":
        import gzip

        return gzip.GzipFile(fileobj=file, mode="rb"), zlib.error
    if packing == "bzip2":
        import bz2

        return bz2.BZ2File(file), OSError
    import lzma

    return lzma.LZMAFile(file), lzma.LZMAError

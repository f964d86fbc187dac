"""Turns a file, however it is packed and encoded, into blocks of whole lines."""

import codecs
import io
import itertools
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING, Any, TypeAlias, cast

from pydualavg._errors import DualAvgWarning, FormatError

if TYPE_CHECKING:
    from charset_normalizer import CharsetMatch

FilePath: TypeAlias = str | os.PathLike[str]

BLOCK = 1 << 18  # small enough to be parsed from the cache
LONGEST_LINE = 1 << 28
UNPACK_FREELY = 1 << 26
LARGEST_RATIO = 500  # of unpacked to packed bytes, beyond UNPACK_FREELY; real models stay far below it

_ARCHIVES = {b"PK\3\4": "zip", b"7z\xbc\xaf": "7z"}


def text_limit() -> int:
    """The most bytes taken from a pipe or a packed file, whose size is not known ahead: the memory."""
    import psutil

    return psutil.virtual_memory().total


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


class _ShortReads(io.RawIOBase):
    """The file as xopen sees it: with no name, since it would trust a suffix over the first bytes.

    Reads are short, so that the position says how much was unpacked: its gzip asks for 512 KiB at once.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def readable(self) -> bool:
        return True

    seekable = readable

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any, /) -> int:
        data = self._file.read(min(len(buffer), UNPACK_FREELY // LARGEST_RATIO // 2))
        buffer[: len(data)] = data
        return len(data)


def line_blocks(file: IO[bytes]) -> Iterator[bytes]:
    """The text from its start, in UTF-8 or Latin-1. Each block ends in LF, and none holds CR or NUL."""
    pending: list[bytes] = []
    waiting, after_cr = 0, False
    for block in _without_utf16(_unpacked(file)):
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
    """UTF-16 by its byte order mark, else UTF-8 if the bytes are valid in it, else Latin-1."""
    return str(_charset(text))


def _charset(text: bytes | bytearray) -> "CharsetMatch":
    from charset_normalizer import from_bytes

    # With no sample to score, the first encoding that fits wins. Scores take `_µ` in UTF-8 for Latin-1.
    return from_bytes(
        text,
        cp_isolation=["utf_8", "utf_16", "latin_1"],
        threshold=100,
        steps=1,
        chunk_size=0,
        preemptive_behaviour=False,
    )[0]


def _without_utf16(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """UTF-16 becomes UTF-8. Other text stays as it is, less a byte order mark."""
    head = next(blocks, b"")
    blocks = itertools.chain([head.removeprefix(codecs.BOM_UTF8)], blocks)
    if _charset(head[:2]).encoding == "utf_16":  # a longer head might end inside a character
        blocks = (text.encode() for text in codecs.iterdecode(blocks, "utf_16"))
    try:
        yield from blocks
    except UnicodeDecodeError as error:
        raise FormatError(f"the file starts as UTF-16, but is damaged or cut: {error.reason}") from None


def _unpacked(file: IO[bytes]) -> Iterator[bytes]:
    from xopen import xopen

    file.seek(0)
    if archive := _ARCHIVES.get(file.read(4)):
        raise FormatError(f"this is a {archive} archive: unpack it, or use gzip, bzip2, xz or zstd")
    file.seek(0)
    packed = cast(IO[bytes], _ShortReads(file))
    stream = xopen(packed, "rb", threads=0)  # no threads also means no other programs
    if stream is packed:
        yield from iter(lambda: file.read(BLOCK), b"")
        return
    size, limit = 0, text_limit()
    with stream:
        while block := _unpack_block(stream):
            size += len(block)
            if size > limit:
                raise FormatError(f"the file unpacks to more than the memory, {limit:,} bytes")
            if size > max(UNPACK_FREELY, LARGEST_RATIO * file.tell()):
                raise FormatError(
                    f"the file unpacks to over {LARGEST_RATIO} times its size, which is the limit; "
                    "if it is sound, unpack it first"
                )
            yield block


def _unpack_block(stream: IO[bytes]) -> bytes:
    try:
        return stream.read(BLOCK)
    except EOFError:
        raise FormatError("the packed stream ends early: the file is cut short") from None
    except (FormatError, MemoryError):
        raise
    except Exception as error:  # each library behind xopen has its own class of error
        raise FormatError(f"the packed stream is damaged: {error}") from None

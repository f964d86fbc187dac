import bz2
import contextlib
import gzip
import io
import itertools
import lzma
import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from xopen import xopen

from pydualavg import FormatError, read_model
from pydualavg.io import source
from tests.io.samples import BAKERY, BAKERY_LP, BAKERY_MPS, assert_same

PACKERS = [gzip.compress, bz2.compress, lzma.compress]


@pytest.mark.parametrize("text", [BAKERY_MPS, BAKERY_LP], ids=["mps", "lp"])
@pytest.mark.parametrize("pack", [bytes, *PACKERS])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_packings_and_encodings(read, text, pack, encoding):
    text = ("\ufeff" if encoding.endswith("be") else "") + text.replace("cake", "gâteau")
    assert_same(read(pack(text.encode(encoding))), BAKERY.replace(column_names=["bread", "gâteau"]))


@pytest.mark.parametrize("suffix", [".gz", ".bz2", ".xz", ".zst"])
@pytest.mark.parametrize("pack", [bytes, *PACKERS])
def test_the_first_bytes_count_and_not_the_suffix(read, pack, suffix):
    assert_same(read(pack(BAKERY_MPS.encode()), "model" + suffix), BAKERY)


def test_zstd(tmp_path):
    with xopen(tmp_path / "model.zst", "w", threads=0) as file:
        file.write(BAKERY_LP)
    assert_same(read_model(tmp_path / "model.zst"), BAKERY)


@given(st.text(st.characters(codec="utf-8", exclude_characters="\ufeff")))
@example("_µ")
@example("×\u200b")
@example("# coding: latin-1 é")
def test_valid_unicode_is_never_taken_for_latin1(text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        assert source.decode(text.encode(encoding)) == text


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("block", range(3, 9))
def test_lines_are_counted_across_blocks(read, monkeypatch, newline, block):
    monkeypatch.setattr(source, "BLOCK", block)
    assert_same(read(BAKERY_MPS.replace("\n", newline).rstrip()), BAKERY)
    with pytest.raises(FormatError, match="line 14"):
        read(BAKERY_MPS.replace("\n", newline).replace("8", "eight"))


@pytest.mark.parametrize("pack", PACKERS)
def test_cut_and_damaged_streams(read, pack):
    packed = pack(BAKERY_MPS.encode())
    with pytest.raises(FormatError, match="cut short"):
        read(packed[:-3])
    with pytest.raises(FormatError, match="damaged"):
        read(packed[:40] + bytes(8) + packed[48:])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (BAKERY_MPS.replace(" bread flour 1", "\0" * 14), "not a text file"),
        (b"PK\3\4", "zip archive"),
        (BAKERY_MPS.encode("utf-16")[:-1], "UTF-16"),
        ("a,b\n1,2\n", "'a,b' is not a section"),
    ],
)
def test_other_files_are_refused(read, content, message):
    with pytest.raises(FormatError, match=f"model.*{message}") as caught:
        read(content)
    assert pickle.loads(pickle.dumps(caught.value)).line == caught.value.line


def test_a_missing_file(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        read_model(tmp_path / "absent.mps")


def test_an_endless_line_is_refused(read, monkeypatch):
    monkeypatch.setattr(source, "LONGEST_LINE", 1 << 20)
    assert_same(read("*" * (1 << 19) + "\n" + BAKERY_MPS), BAKERY)
    with pytest.raises(FormatError, match="line is longer"):
        read(gzip.compress(b"NAME " + b"x" * (1 << 21)))


def test_a_gzip_bomb_is_refused_at_the_limit(monkeypatch):
    monkeypatch.setattr(source, "UNPACK_FREELY", 1 << 20)
    blocks = []
    with pytest.raises(FormatError, match="500 times its size"):
        blocks.extend(source.line_blocks(io.BytesIO(gzip.compress(b"\n" * (1 << 22)) * 200)))
    assert sum(map(len, blocks)) <= 1 << 20


def test_a_bomb_is_refused(read, monkeypatch):
    bomb = bz2.compress(b"NAME\n" + b"\n" * (1 << 21))
    monkeypatch.setattr(source, "UNPACK_FREELY", 1 << 20)
    with pytest.raises(FormatError, match="500 times its size"):
        read(bomb)
    monkeypatch.setattr(source, "text_limit", lambda: 1 << 19)
    with pytest.raises(FormatError, match="more than the memory"):
        read(bomb)


@pytest.fixture
def read_from_pipe(tmp_path):
    def feed(blocks):
        with contextlib.suppress(BrokenPipeError), open(pipe, "wb") as file:
            file.writelines(blocks)

    def read(blocks):
        with ThreadPoolExecutor() as pool:
            pool.submit(feed, blocks)
            return read_model(pipe)

    if not hasattr(os, "mkfifo"):
        pytest.skip("needs named pipes")
    os.mkfifo(pipe := tmp_path / "pipe")
    return read


@pytest.mark.parametrize("pack", [bytes, *PACKERS])
def test_a_pipe(read_from_pipe, pack):
    assert_same(read_from_pipe([pack(b"* a remark\n" * 50_000 + BAKERY_MPS.encode())]), BAKERY)


@pytest.mark.parametrize(("line", "message"), [(b"y\n", "not a section"), (b"* y\n", "half the memory")])
def test_an_endless_pipe_is_refused(read_from_pipe, monkeypatch, line, message):
    monkeypatch.setattr(source, "text_limit", lambda: 1 << 21)
    with pytest.raises(FormatError, match=message):
        read_from_pipe(itertools.repeat(line * 1000))

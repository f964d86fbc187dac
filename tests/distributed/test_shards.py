"""The stored format, which needs no MPI."""

import hashlib
import io
import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

import pydualavg as pda
from pydualavg import distributed
from pydualavg.distributed import shards, store
from tests.distributed.ranks import ROOT, blocks_of
from tests.distributed.samples import VERSION_1, assert_same_model, scattered, stored


def read_whole(folder):
    opened = shards.Shards(folder)
    return opened.block(*map(range, opened.shape))


def rewrite(folder, change):
    """Change the manifest, and give it the checksum that the manual describes."""
    path = folder / "shards.json"
    content = json.loads(path.read_text())
    del content["sha256"]
    change(content)
    canonical = json.dumps(content, sort_keys=True, separators=(",", ":"))
    path.write_text(json.dumps(content | {"sha256": hashlib.sha256(canonical.encode()).hexdigest()}))


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(VERSION_1, tmp_path / "copy")


def test_version_1_opens():
    assert_same_model(read_whole(VERSION_1), stored())


@pytest.mark.parametrize("entries", [17, 100, 10**6])
def test_any_block_reads_back_from_only_its_own_shards(entries, tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "SHARD_ENTRIES", entries)
    monkeypatch.setattr(store, "VECTOR_PART", 9)
    lp = scattered().replace(column_names=[f"x\n{j}" for j in range(70)])
    distributed.split(lp, tmp_path)
    for rows, columns in [
        (range(40), range(70)),
        (range(9, 18), range(13, 14)),
        (range(5, 5), range(60, 70)),
    ]:
        assert_same_model(shards.Shards(tmp_path).block(rows, columns), blocks_of(lp)(rows, columns))
    for part in json.loads((tmp_path / "shards.json").read_text())["parts"]:
        if part.get("rows", [0])[0] >= 10 or part.get("columns", [0])[0] >= 10:
            (tmp_path / part["file"]).unlink()
    corner = range(10), range(10)
    assert_same_model(shards.Shards(tmp_path).block(*corner), blocks_of(lp)(*corner))


def test_new_shards_replace_old_ones_and_nothing_else(folder, monkeypatch):
    others = {"notes.npz", *(path.name for path in folder.glob("checkpoint*"))}
    (folder / "notes.npz").touch()
    with monkeypatch.context() as patch:
        patch.setattr(shards, "write_matrix", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            distributed.split(scattered(), folder)
    assert_same_model(read_whole(folder), stored())
    assert len(list(folder.glob("shards-*"))) == len(list(VERSION_1.glob("shards-*")))
    distributed.split(scattered(), folder)
    assert_same_model(read_whole(folder), scattered())
    listed = {part["file"] for part in json.loads((folder / "shards.json").read_text())["parts"]}
    assert {path.name for path in folder.iterdir()} == {"shards.json", "shards.lock"} | listed | others


WRITES_FOR_EVER = """
import sys
from pydualavg.distributed import shards
from tests.distributed.samples import scattered

shards.write_matrix = lambda *_: input("writing\\n")
shards.split(scattered(), sys.argv[1])
"""


def test_a_second_writer_is_refused_until_the_first_is_killed(folder):
    line = [sys.executable, "-c", WRITES_FOR_EVER, folder]
    with subprocess.Popen(line, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        assert first.stdout.readline() == b"writing\n"
        before = set(folder.iterdir())
        with pytest.raises(OSError, match="another job is writing its shards"):
            distributed.split(scattered(seed=1), folder)
        assert set(folder.iterdir()) == before
        first.kill()
    assert_same_model(read_whole(folder), stored())
    distributed.split(scattered(seed=1), folder)
    assert_same_model(read_whole(folder), scattered(seed=1))


def test_a_flipped_bit_in_any_file_is_found(folder):
    for path in folder.glob("shards*"):
        good = path.read_bytes()
        at = good.index(b"1.25") if path.suffix == ".json" else len(good) // 2
        path.write_bytes(good[:at] + bytes([good[at] ^ 2]) + good[at + 1 :])
        with pytest.raises(pda.FormatError, match=f"{path.name} is damaged"):
            read_whole(folder)
        path.write_bytes(good)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda content: content.update(version=2), "format version 2.*install a newer one"),
        (lambda content: content.update(version="1"), "damaged: '1' is no format version"),
        (lambda content: content.update(format="other"), "not a manifest"),
        (lambda content: content.pop("offset"), "lacks 'offset'"),
        (lambda content: content.update(rows=8), "do not cover the rows"),
        (lambda content: content["parts"].append(content["parts"][0]), "once each"),
    ],
)
def test_a_wrong_manifest_is_refused(folder, change, words):
    rewrite(folder, change)
    with pytest.raises(pda.FormatError, match=words):
        read_whole(folder)


def test_shards_of_a_later_version_are_not_replaced(folder):
    rewrite(folder, lambda content: content.update(version=2))
    with pytest.raises(pda.FormatError, match="format version 2"):
        distributed.split(stored(), folder)


def test_pickles_are_never_loaded(folder):
    packed = io.BytesIO()
    np.savez(packed, lower=np.array([None]))
    (folder / "odd.npz").write_bytes(packed.getvalue())
    checksum = hashlib.sha256(packed.getvalue()).hexdigest()
    rewrite(folder, lambda content: content["parts"][0].update(file="odd.npz", sha256=checksum))
    with pytest.raises(pda.FormatError, match="allow_pickle"):
        read_whole(folder)


def test_an_operator_cannot_be_split(tmp_path):
    with pytest.raises(TypeError, match="LinearOperator"):
        distributed.split(pda.LinearProgram(1, aslinearoperator(np.eye(2)), 0, 1), tmp_path)


def test_a_missing_mpi4py_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py.MPI", None)
    with pytest.raises(ImportError, match=r"\[mpi\]"):
        distributed.read(VERSION_1)


def test_imports_load_no_mpi():
    code = """
import sys, pydualavg.cli
assert "pydualavg.distributed" not in sys.modules
import pydualavg.distributed
assert "mpi4py" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)

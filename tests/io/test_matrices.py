import gzip

import numpy as np
import pytest
import scipy.sparse as sp

from pydualavg import FormatError
from pydualavg.io.matrices import read_matrix

A = [[3, -1.5], [-2, 4]]
MARKET = "%%MatrixMarket matrix "


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "m").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_matrix(tmp_path / "m")

    return read


def dense(table):
    return sp.coo_array(table.A).toarray().tolist()


@pytest.mark.parametrize(
    "content",
    [
        "3,-1.5\n-2,4",
        "3;-1,5;\r\n-2;4;\r\n;;\r\n",
        "3\t-1,5\n-2\t4\n",
        "# payoffs\n  3   -1.5\n\n −2 4e0\n",
        '"3", "-1.5"\n"-2", "4"\n',
        "Round 2, final;;\n;a;b\nu;3;-1,5\nd;-2;4\n",
        "My game\n3,-1.5\n-2,4\n",
        "The big game of chance\nMy game\na b\n3 -1.5\n-2 4\n",
        "My game\n3 -1.5\n-2 4\n",
        ",0,1\n0,3,-1.5\n1,-2,4\n",
        '"a" "b"\n"u" 3 -1.5\n"d" -2 4\n',
        "us/them,a,b\nu,3,-1.5\nd,-2,4\n",
        "u,3,-1.5\nd,-2,4\n",
        "3\t-1.5\n-2\t4\n".encode("utf-16"),
        gzip.compress(b"3,-1.5\n-2,4\n", mtime=0),
        MARKET + "array real general\n2 2\n3\n-2\n-1.5\n4\n",
        MARKET + "coordinate real general\n2 2 5\n1 1 1\n1 1 2\n1 2 -1.5\n2 1 -2\n2 2 4\n",
    ],
)
def test_every_spelling_gives_the_same_matrix(read, content):
    assert dense(read(content)) == A


def test_labels_and_notes(read):
    table = read('Title\n;"a;1";é\nu;1;2\nd;3;4\n'.encode("latin-1"))
    assert (table.row_labels, table.column_labels) == (["u", "d"], ["a;1", "é"])
    assert table.notes[0] == "line 1 skipped as a title"


def test_one_column_and_skew_symmetry(read):
    assert dense(read("1\n2\n")) == [[1], [2]]
    assert dense(read(MARKET + "coordinate real skew-symmetric\n2 2 1\n2 1 5\n")) == [[0, -5], [5, 0]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no numbers"),
        ("a,b\n", "no numbers"),
        ("1,2\n3\n", "line 2: row 2 has 1 columns"),
        ("1,2,3\n4,,6\n", "row 2, column 2 is empty"),
        ("nan,nan\n1,2\n", "row 1, column 1 is 'nan'"),
        ("1,2\nx,4\n", "row 2, column 1 is 'x'"),
        ("1.234,5;2\n3;4\n", "mixes points and commas"),
        ("1,5;2\n3.5;4\n", "row 2, column 1 .* mixes"),
        ("a,b,c\n1,2\n", "3 labels for 2 columns"),
        (MARKET + "coordinate real general\n2 2 2\n1 1 1\n", "MatrixMarket"),
        (MARKET + "coordinate complex general\n1 1 1\n1 1 1 2\n", "real numbers"),
        (MARKET + "array real general\n3 2147483648\n1\n", "declares 6,442,450,944 entries"),
        (MARKET + "coordinate real general\n2000000000 2 1\n1 1 1\n", "absurd"),
        ('"', "no numbers"),
        ("1 2\n\f\n3 4\n", "row 2 has 1 columns"),
        (b"\x93NUMPY\1\0\2\0{\n", "NumPy file"),
        (b"\x93NUMPY\1", "NumPy file"),
        (b"PK\3\4junk", "NumPy file"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(FormatError, match=message):
        read(content)


@pytest.mark.parametrize(("indices", "indptr"), [([0, 7], [0, 1, 2]), ([0, 1], [0, 10**9, 0])])
def test_a_sparse_archive_with_wild_indices(tmp_path, indices, indptr):
    np.savez(tmp_path / "a.npz", format="csr", shape=(2, 2), data=[1, 1], indices=indices, indptr=indptr)
    with pytest.raises(FormatError, match="not a valid sparse matrix"):
        read_matrix(tmp_path / "a.npz")


def test_a_matrix_beyond_the_memory_is_refused(read, tmp_path, monkeypatch):
    np.savez_compressed(tmp_path / "a.npz", np.zeros((100, 100)))
    for module in ("matrices", "source"):
        monkeypatch.setattr(f"pydualavg.io.{module}.text_limit", lambda: 10_000)
    for content in ((tmp_path / "a.npz").read_bytes(), "1,2\n" * 1000):
        with pytest.raises(FormatError, match="the memory"):
            read(content)


def test_numpy_files(tmp_path):
    np.save(tmp_path / "a.npy", A)
    np.savez(tmp_path / "b.npz", A)
    sp.save_npz(tmp_path / "c.npz", sp.csr_array(A))
    assert [dense(read_matrix(tmp_path / name)) for name in ("a.npy", "b.npz", "c.npz")] == [A] * 3
    np.savez(tmp_path / "d.npz", left=A, right=A)
    np.save(tmp_path / "e.npy", np.array([[None]]))
    np.save(tmp_path / "f.npy", [1.0])
    for name, message in {"d.npz": "'left', 'right'", "e.npy": "of numbers", "f.npy": r"\(1,\)"}.items():
        with pytest.raises(FormatError, match=message):
            read_matrix(tmp_path / name)


@pytest.mark.parametrize(
    "seed",
    [
        b'Title;;\n;a;"b"\nu;3;-1,5\nd;-2;4\n',
        b"3 -1.5\n-2 4\n",
        MARKET.encode() + b"coordinate real symmetric\n2 2 2\n1 1 1\n2 1 -2\n",
        MARKET.encode() + b"array integer general\n2 2\n3\n-2\n1\n4\n",
    ],
)
def test_a_damaged_file_gives_a_matrix_or_a_format_error(read, seed):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(300):
        content = bytearray(seed)
        for at in rng.integers(len(seed) - 3, size=3):
            content[at : at + 1] = bytes(rng.choice(list(b'0129-.,;"\t\n #e\xff'), rng.integers(2)).tolist())
        try:
            assert min(read(bytes(content)).A.shape) > 0
        except FormatError:
            refused += 1
    assert 0 < refused < 300

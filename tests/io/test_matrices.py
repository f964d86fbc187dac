"""NumPy files, and what all matrix files share."""

import io
import zipfile

import numpy as np
import pytest
import scipy.sparse as sp

from pydualavg import FormatError
from pydualavg.io.matrices import read_matrix

A = [[3, -1.5], [-2, 4]]


def dense(table):
    return sp.coo_array(table.A).toarray().tolist()


@pytest.mark.parametrize("content", [b"\x93NUMPY\1\0\2\0{\n", b"\x93NUMPY\1", b"PK\3\4junk"])
def test_a_damaged_numpy_file(matrix, content):
    with pytest.raises(FormatError, match="NumPy file"):
        matrix(content)


def test_a_workbook_is_named(matrix):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("[Content_Types].xml", "")
        archive.writestr("xl/workbook.xml", "")
    with pytest.raises(FormatError, match="save the sheet as CSV"):
        matrix(file.getvalue())


def test_only_tables_have_labels(matrix):
    np.save(file := io.BytesIO(), A)
    assert dense(matrix(file.getvalue(), "none")) == A
    with pytest.raises(FormatError, match="--labels rows does not apply"):
        matrix(file.getvalue(), "rows")


def test_a_sparse_archive_that_is_nearly_all_empty(matrix):
    sp.save_npz(file := io.BytesIO(), sp.coo_array(([1.0], ([0], [0])), shape=(10**7, 10**7)))
    with pytest.raises(FormatError, match="the limit is 1,000,000 more"):
        matrix(file.getvalue())


@pytest.mark.parametrize(("indices", "indptr"), [([0, 7], [0, 1, 2]), ([0, 1], [0, 10**9, 0])])
def test_a_sparse_archive_with_wild_indices(tmp_path, indices, indptr):
    np.savez(tmp_path / "a.npz", format="csr", shape=(2, 2), data=[1, 1], indices=indices, indptr=indptr)
    with pytest.raises(FormatError, match="not a valid sparse matrix"):
        read_matrix(tmp_path / "a.npz")


def test_a_matrix_beyond_the_memory_is_refused(matrix, tmp_path, monkeypatch):
    np.savez_compressed(tmp_path / "a.npz", np.zeros((100, 100)))
    for module in ("matrices", "source"):
        monkeypatch.setattr(f"pydualavg.io.{module}.text_limit", lambda: 10_000)
    for content in ((tmp_path / "a.npz").read_bytes(), "1,2\n" * 1000):
        with pytest.raises(FormatError, match="the memory"):
            matrix(content)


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

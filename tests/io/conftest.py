import pytest

from pydualavg import read_model
from pydualavg.io.matrices import read_matrix


@pytest.fixture
def read(tmp_path):
    """Reads a model from text or bytes."""

    def read(content, name="model"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_model(path)

    return read


@pytest.fixture
def matrix(tmp_path):
    """Reads a matrix file from text or bytes."""

    def matrix(content, labels=None):
        (tmp_path / "m").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_matrix(tmp_path / "m", labels)

    return matrix

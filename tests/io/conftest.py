import pytest

from pydualavg import read_model


@pytest.fixture
def read(tmp_path):
    """Reads a model from text or bytes."""

    def read(content, name="model"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_model(path)

    return read

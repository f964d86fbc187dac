from pathlib import Path
from types import SimpleNamespace

import pytest

from pydualavg.cli import main
from tests.io.samples import BAKERY_LP, BAKERY_MPS


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder that holds bakery.mps and bakery.lp."""
    monkeypatch.chdir(tmp_path)
    Path("bakery.mps").write_text(BAKERY_MPS)
    Path("bakery.lp").write_text(BAKERY_LP)

    def command(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return command

import json
from importlib import metadata

import pytest

from pydualavg import __version__
from pydualavg._cpu import runtime
from pydualavg.cli.demo import supply_plan
from tests.io.samples import solve_with_simplex


def test_the_demo_finds_the_optimum(command):
    run = command("demo --markets 3 --json")
    answer = json.loads(run.out)
    assert (run.status, answer["checked"]) == (0, True)
    assert answer["objective"] == pytest.approx(solve_with_simplex(supply_plan(3))[1], rel=1e-3)


def test_info(command, monkeypatch):
    requirements = ["numpy>=1", 'pytest; extra == "plot"', 'absent.package>=2; extra == "plot"']
    monkeypatch.setattr(metadata, "requires", lambda _: requirements)
    run = command("info")
    table = {line[:16].strip(): line[16:] for line in run.out.splitlines()}
    assert (run.status, table["pydualavg"]) == (0, __version__)
    assert table["instruction set"].startswith(runtime.simd())
    assert table["extra plot"] == f"pytest {pytest.__version__}, absent.package (not installed)"

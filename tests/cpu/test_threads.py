import re
from pathlib import Path

import numpy as np
import pytest

import pydualavg as pda
from pydualavg.engine.diagonal import DiagonalAlgorithm
from tests.lp.samples import bakery


def test_tiny_problems_take_one_thread_however_many_there_are(monkeypatch):
    teams, advance = set(), DiagonalAlgorithm.advance

    def spy(algorithm, steps):
        teams.add(algorithm.whole.sweep.threads)
        return advance(algorithm, steps)

    monkeypatch.setattr(DiagonalAlgorithm, "advance", spy)
    assert pda.solve_lp(bakery(), threads=64).success
    assert pda.solve_game(np.random.default_rng(0).normal(size=(50, 50)), threads=64).success
    assert teams == {1}


def test_each_function_without_the_gil_says_whether_it_raises():
    """Otherwise Cython takes the GIL after each call to look for an error, and threads queue for it."""
    sources = list(Path(pda.__file__).parent.rglob("*.p[xy][xd]"))
    endings = [
        (path.name, ending)
        for path in sources
        for ending in re.findall(r"\)[^()\n]* nogil:", path.read_text("utf-8"))
    ]
    if not endings:
        pytest.skip("an installed copy has no Cython sources")
    assert [(name, ending) for name, ending in endings if "except" not in ending] == []

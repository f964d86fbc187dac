"""Files that earlier releases wrote must open in every later one. Add to `stored/`, but never change it."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pydualavg as pda
from pydualavg.io.matrix_text import MatrixFile
from pydualavg.io.solutions import load_solution
from pydualavg.io.strategies import read_strategies
from tests.io.samples import BAKERY, INF

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("name", ["v1-optimal.json", "v1-optimal.csv", "v2-optimal.csv"])
def test_a_stored_solution_opens(name):
    x, y = pda.read_solution(BAKERY, STORED / name)
    assert_allclose([*x, *y], [3, 2, 2.2, 0.6], rtol=1e-6)


@pytest.mark.parametrize(
    ("kind", "changes"), [("infeasible", {"lower": [5, 0]}), ("unbounded", {"row_upper": INF})]
)
def test_a_stored_ray_still_proves(kind, changes):
    lp = BAKERY.replace(**changes)
    stored = load_solution(lp, STORED / f"v1-{kind}.json")
    assert stored.ray.kind == kind
    assert pda.check(lp, stored.x, ray=stored.ray).ok


@pytest.mark.parametrize("name", ["v1-game.json", "v1-game.csv"])
def test_stored_strategies_open(name):
    game = MatrixFile(np.eye(2), ["down", "up"], ["left", "right"])
    assert_allclose(read_strategies(game, STORED / name), [[0.4, 0.6], [0.5, 0.5]], atol=1e-5)


def test_a_new_file_has_every_field_of_version_1(tmp_path):
    pda.write_solution(BAKERY, pda.solve_lp(BAKERY), tmp_path / "new.json")
    old, new = (json.loads(path.read_text()) for path in (STORED / "v1-optimal.json", tmp_path / "new.json"))
    assert old.keys() <= new.keys()


def test_a_new_table_has_the_columns_of_each_version(tmp_path):
    pda.write_solution(BAKERY, pda.solve_lp(BAKERY), tmp_path / "new.csv")
    for name in ("v1-optimal.csv", "v2-optimal.csv"):
        assert (tmp_path / "new.csv").read_text().startswith((STORED / name).read_text().splitlines()[0])


def test_awkward_names_of_version_1_open():
    lp = BAKERY.replace(column_names=["# a\n\n#b", ' =é,"'], row_names=["c\r\nd\t", "\x1b;value"])
    assert_allclose(pda.read_solution(lp, STORED / "v1-names.csv"), [[3, 2], [2.2, 0.6]], rtol=1e-6)

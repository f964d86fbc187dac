import json
from pathlib import Path

import pytest

from pydualavg import write_model
from tests.io.samples import BAKERY

PRICES = {"oven": 2.2, "flour": 0.6}


@pytest.mark.parametrize(
    ("solution", "status", "words"),
    [
        ({"x": {"bread": 3, "cake": 2}, "y": PRICES}, 0, "passed: optimal"),
        ({"x": {"bread": 1, "cake": 1}, "y": PRICES, "status": "optimal"}, 1, "not shown to be optimal"),
        ({"x": {"bread": 1, "cake": 1}}, 0, "passed: feasible"),
        ({"x": {"bread": 4, "cake": 2}}, 1, "not shown to be feasible"),
        ({"y": PRICES}, 0, "passed: dual feasible"),
        ({"y": PRICES, "ray": {"kind": "infeasible", "y": {"oven": -1}}}, 1, "not shown to be infeasible"),
    ],
)
def test_claims(command, solution, status, words):
    Path("answer.json").write_text(json.dumps(solution))
    run = command("check bakery.mps answer.json")
    assert (run.status, words in run.out, run.err) == (status, True, "")


def test_names_that_do_not_match_are_reported(command):
    Path("answer.csv").write_text("name,value\nbread,5\npie,1\n")
    run = command("check bakery.mps answer.csv --json")
    report = json.loads(run.out)
    assert (report["ok"], report["max_violation"], report["dual_objective"]) == (False, 2, None)
    assert run.err.count("warning") == 2


@pytest.mark.parametrize(
    "text",
    [
        "name,value\nBread,3\ncake,2\n",
        "name,value\nbread,3\ncake,2\nBread,9\n",
        "kind,name,value\ncolumn,bread,3\ncolumn,cake,2\nrow,Bread,8\n",
        '{"x": {"bread": 3, "cake": 2}, "y": {"oven": 2.2, "flour": 0.6, "Bread": 0}}',
        '{"x": {"bread": 3, "cake": 2}, "row_activity": {"Bread": 8}}',
    ],
)
def test_a21_a_name_that_the_model_lacks_does_not_pass(command, text):
    Path("answer").write_text(text)
    run = command("check bakery.mps answer")
    assert (run.status, "not passed" in run.out, "lacks 'Bread', but has 'bread'" in run.err) == (
        1,
        True,
        True,
    )
    report = json.loads(command("check bakery.mps answer --json --relax").out)
    assert (report["ok"], report["unknown_names"]) == (False, 1)


def test_a21_a_fraction_passes_only_relaxed(command):
    Path("whole.lp").write_text("max\n x\nst\n 2 x <= 3\ngeneral\n x\nend\n")
    assert command("solve whole.lp --relax --output answer.csv").status == 0
    run = command("check whole.lp answer.csv")
    assert (run.status, "5.00e-01 in an integer column" in run.out, "relaxed" in run.out) == (1, True, False)
    assert command("check whole.lp answer.csv --relax").status == 0


def test_a_saved_ray(command):
    write_model(BAKERY.replace(lower=[5, 0]), "short.mps")
    assert command("solve short.mps --output answer.json").status == 3
    run = command("check short.mps answer.json")
    assert (run.status, "passed: infeasible" in run.out, "row oven" in run.out) == (0, True, True)
    assert command("check bakery.mps answer.json").status == 1

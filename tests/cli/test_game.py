import json
from pathlib import Path

import pytest


def test_strategies_are_printed_under_their_labels(command):
    Path("g.csv").write_text("Duel;;\n;left;right\nup;3,0;-1\ndown;-2;4\n")
    run = command("game g.csv --quiet --tol 1e-9")
    assert run.status == 0
    for text in ("2 rows, 2 columns", "skipped as a title", "0.600000  up", "0.500000  right"):
        assert text in run.out


def test_a_saved_answer_is_a_start(command):
    Path("g.csv").write_text("3,-1\n-2,4\n")
    assert command("game g.csv --max-iter 1").status == 1
    assert command("game g.csv --output a.json").status == 0
    answer = json.loads(command("game g.csv --start a.json --json").out)
    assert (answer["iterations"], answer["rows"], answer["nonzeros"]) == (0, 2, 4)
    assert answer["objective"] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("line", ["bad.csv", "none.csv", "g.csv --start g.csv", "g.csv --output g.csv"])
def test_bad_input_gets_one_line(command, line):
    Path("g.csv").write_text("3,-1\n-2,4\n")
    Path("bad.csv").write_text("3,-1\n-2\n")
    run = command(f"game {line}")
    assert (run.status, run.err.count("\n")) == (2, 1)

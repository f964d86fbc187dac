import json
from pathlib import Path

import pytest

from pydualavg.cli import game, saver


def test_strategies_are_printed_under_their_labels(command):
    Path("g.csv").write_text("Duel;;\n;left;right\nup;3,0;-1\ndown;-2;4\n")
    run = command("game g.csv --quiet --tol 1e-9")
    assert run.status == 0
    for text in ("2 rows, 2 columns", "skipped as a title", "0.600000  up", "0.500000  right"):
        assert text in run.out


@pytest.mark.parametrize("saved", ["a.json", "a.csv"])
def test_a_saved_answer_is_a_start(command, saved):
    Path("g.csv").write_text(',"left, far",row\nup,3,-1\ndown,-2,4\n')
    assert command("game g.csv --max-iter 1").status == 1
    assert command(f"game g.csv --output {saved}").status == 0
    answer = json.loads(command(f"game g.csv --start {saved} --json").out)
    assert (answer["iterations"], answer["rows"], answer["nonzeros"]) == (0, 2, 4)
    assert answer["objective"] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("saved", ["a.json", "a.csv"])
def test_k5_a_start_follows_the_labels_of_a_reordered_matrix(command, saved):
    Path("g.csv").write_text(",left,right\nup,3,-1\ndown,-2,5\n")
    assert command(f"game g.csv --output {saved}").status == 0
    Path("g.csv").write_text(",right,left\ndown,5,-2\nup,-1,3\n")
    assert json.loads(command(f"game g.csv --start {saved} --json").out)["iterations"] == 0


def test_labels_settle_a_doubt_and_the_reading_is_reported(command):
    Path("g.csv").write_text("# draft\nFirm,1,2\nup,3,-1\ndown,-2,4\n")
    run = command("game g.csv")
    assert (run.status, "--labels both" in run.err) == (2, True)
    answer = json.loads(command("game g.csv --labels both --json --quiet").out)
    assert (answer["rows"], answer["column_labels"]) == (2, ["1", "2"])
    assert answer["notes"][:2] == ["line 1 skipped as a comment", "the first row holds labels"]
    assert "3 rows, 2 columns; line 1 skipped" in command("game g.csv --labels rows --quiet").out


def test_a_saved_label_stays_text_in_a_spreadsheet(command):
    Path("g.csv").write_text(",=A1,été\nup,3,-1\ndown,-2,4\n", encoding="utf-8")
    assert command("game g.csv --output a.csv").status == 0
    saved = Path("a.csv").read_text(encoding="utf-8")
    assert saved.startswith("\N{BYTE ORDER MARK}")
    assert "column,'=A1," in saved
    assert json.loads(command("game g.csv --start a.csv --json").out)["iterations"] == 0


@pytest.mark.parametrize("line", ["bad.csv", "none.csv", "g.csv --start g.csv", "g.csv --output g.csv"])
def test_bad_input_gets_one_line(command, line):
    Path("g.csv").write_text("3,-1\n-2,4\n")
    Path("bad.csv").write_text("3,-1\n-2\n")
    run = command(f"game {line}")
    assert (run.status, run.err.count("\n")) == (2, 1)


def test_the_flags_of_solve_are_taken(command):
    Path("g.csv").write_text("3,-1\n-2,4\n")
    run = command("game g.csv --method wda --tol 1e-2 --feasibility 1e-9 --relax --no-presolve --json")
    assert (run.status, json.loads(run.out)["method"]) == (0, "WDA")


def test_a_long_run_saves_as_it_goes(command, monkeypatch):
    def write(*arguments, path):
        original(*arguments, path)
        saved.append(json.loads(Path(path).read_text()))

    saved, original = [], game.write_strategies
    monkeypatch.setattr(game, "write_strategies", write)
    monkeypatch.setattr(saver, "SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr(saver, "WORK_BETWEEN_CALLBACKS", 0)
    Path("g.csv").write_text("3,-1\n-2,4\n")
    assert command("game g.csv --output a.json --tol 0 --max-iter 100").status == 0
    assert [answer["status"] for answer in saved] == ["running", "running", "completed"]
    assert saved[1]["x"] == pytest.approx([0.6, 0.4], abs=1e-3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (";l;r\nup;3;-1\ndown;-2;4\nTotal;1;3\n", "row 'Total' is skipped as a margin"),
        (";l;r\nup;3;-1\ndown;-2;4\nTotal;7;3\n", "last row is labelled 'Total'"),
        ("1,2,3,6\n0,5,2,7\n", "last column is the sum"),
        ("0,1,-1\n-1,0,1\n1,-1,0\n0,0,0\n", None),
    ],
)
def test_a_spreadsheets_total_draws_a_warning(command, text, words):
    Path("g.csv").write_text(text)
    run = command("game g.csv --quiet")
    assert run.status == 0
    assert words in run.err if words else not run.err


def test_compare_reads_a_game(command):
    Path("g.csv").write_text("3,-1\n-2,4\n")
    run = command("compare g.csv --solvers auto")
    assert (run.status, "1 of 1" in run.out) == (0, True)

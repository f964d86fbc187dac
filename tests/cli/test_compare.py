from pathlib import Path

import pytest


def test_tables_rows_and_pictures(command):
    outputs = "--csv rows.csv --plot plot.svg --profile profile.png"
    run = command(f"compare bakery.mps bakery.lp {outputs} --solvers auto highs-simplex")
    assert run.status == 0
    assert run.out.count("2 of 2") == 2
    assert Path("rows.csv").read_text().count("optimal,True") == 4
    assert "<svg" in Path("plot.svg").read_text()
    assert Path("profile.png").read_bytes().startswith(b"\x89PNG")


def test_a_model_that_nobody_solves_is_a_failure(command):
    run = command("compare bakery.mps --time-limit 0 --plot plot.png --profile profile.png --solvers auto")
    assert (run.status, "0 of 1" in run.out) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.mps", "missing.mps"),
        ("bakery.mps --solvers cplex", "not 'cplex'"),
        ("bakery.mps --plot plot.txt", "name of a plot"),
        ("bakery.mps --csv bakery.mps", "would replace a model"),
        ("bakery.mps --tol -1", "tol must be at least 0"),
    ],
)
def test_bad_input_is_one_line(command, arguments, message):
    run = command(f"compare {arguments}")
    assert (run.status, run.err.count("\n")) == (2, 1)
    assert message in run.err


def test_names_stay_text(command):
    names = ["=1+1.mps", "\x1b[2J|$\\oops$\udcff.mps"]
    for name in names:
        Path(name).write_text(Path("bakery.mps").read_text())
    run = command(f"compare {' '.join(names)} --solvers auto --csv rows.csv")
    assert (run.status, "\x1b" in run.out, r"\x1b\[2J\|" in run.out) == (0, False, True)
    cells = [line.split(",")[0] for line in Path("rows.csv").read_text().splitlines()[1:]]
    assert cells == ["'=1+1.mps", r"\x1b[2J|$\oops$\udcff.mps"]

import io
import math

from matplotlib.figure import Figure

from pydualavg import Comparison
from pydualavg.comparison.report import Standings
from pydualavg.comparison.rows import Row, as_csv, read_rows

ROWS = [
    Row("p", "ours", "optimal", True, 7.0, 10, 1.0, 0.0),  # replaced by the next
    Row("p", "ours", "optimal", True, 1.0, 10, 1.0, 0.0),
    Row("p", "theirs", "optimal", False, 0.5, None, 1.0, 0.02, 4, 'a "comma", too'),
    Row("q", "ours", "optimal", True, 4.0, 10, 1.0, 0.0),
    Row("q", "theirs", "optimal", True, 2.0, 5, 1.0, 0.0),
    Row("half done", "ours", "time_limit", False, 32.0, 10, 1.0, math.inf),
]


def cells(table):
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]


def test_an_unsolved_problem_is_charged_the_limit():
    standings = Standings(ROWS, time_limit=32)
    assert cells(standings.summary()) == [
        ["ours", "2 of 2", "2", "", ""],
        ["theirs", "1 of 2", "8", "4", "1"],
    ]
    assert cells(standings.times()) == [["p", "**1**", "missed (2e-02)"], ["q", "4", "**2**"]]


def test_the_profile_counts_problems_within_each_factor():
    ours, theirs = Standings(ROWS, time_limit=32).profile(Figure().subplots()).lines
    assert dict(ours.get_xydata()) == {1: 0.5, 2: 1, 4: 1}
    assert dict(theirs.get_xydata()) == {1: 0.5, 4: 0.5}


def test_rows_survive_a_csv_file():
    assert read_rows(io.StringIO(as_csv(ROWS))) == ROWS


def test_names_and_messages_stay_text():
    problem, solver = "$\\oops$", "_mine\x1b"
    rows = [Row(problem, solver, "error", False, 1.0, 1, 1.0, 0.5, 1, "=cmd\x1b")]
    comparison = Comparison(rows, {(problem, solver): None}, None)
    assert "\x1b" not in repr(comparison)
    assert read_rows(io.StringIO(as_csv(rows)))[0].message == r"=cmd\x1b"
    for ax in (comparison.plot(problem, ax=Figure().subplots()), comparison.profile(Figure().subplots())):
        ax.figure.draw_without_rendering()  # as mathematics, the title would not parse
        assert [text.get_text().strip() for text in ax.get_legend().get_texts()] == [r"_mine\x1b"]

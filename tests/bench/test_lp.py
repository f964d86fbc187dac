import numpy as np
import pytest

from bench.lp import main
from bench.lp_report import summary
from bench.lp_suites import SUITES
from bench.planted import TEXTBOOK, TEXTBOOK_ANSWER
from pydualavg import write_model
from pydualavg.comparison.attempt import Attempt
from pydualavg.comparison.peers import PEERS
from pydualavg.comparison.protocol import Answer
from pydualavg.comparison.report import Standings
from pydualavg.comparison.rows import Row
from pydualavg.comparison.worker import Worker
from tests.comparison.test_report import cells

SECONDS = {"auto": 1, "highs-ipx": 5, "highs-ipm": 2, "glop": 3, "scs": 0.5}


def test_a_run_appends_and_reports(data, tmp_path, capsys):
    common = ["netlib", f"--data={data}", f"--results={tmp_path}", "--solvers", "highs-ipm", "pydualavg"]
    main([*common, "--problems", "afiro"])
    main([*common, "--problems", "afiro", "sc50?", "--resume"])
    rows = SUITES["netlib"].rows(tmp_path)
    assert [row.problem for row in rows] == ["afiro", "afiro", "sc50a", "sc50a", "sc50b", "sc50b"]
    assert all(row.solved for row in rows)
    assert "furthest from the known optimum" in capsys.readouterr().out
    assert (tmp_path / "netlib.md").read_text().count("3 of 3") == 3
    assert (tmp_path / "netlib.png").read_bytes().startswith(b"\x89PNG")


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """Runs a suite of one LP on solvers that take SECONDS, and returns each run's solver and limit."""
    (tmp_path / "lp" / "hard").mkdir(parents=True)
    write_model(TEXTBOOK, tmp_path / "lp" / "hard" / "textbook.mps")
    runs = []

    def run(worker, problem, terms):
        runs.append((worker._solver, terms.time_limit))
        if SECONDS[worker._solver] > terms.time_limit:
            return Attempt(Answer("time_limit"), terms.time_limit)
        return Attempt(Answer("optimal", *map(np.array, TEXTBOOK_ANSWER), 1), SECONDS[worker._solver])

    def bench(arguments):
        runs.clear()
        main(["hard", f"--data={tmp_path}", f"--results={tmp_path}", *arguments.split()])
        return runs

    monkeypatch.setattr(Worker, "run", run)
    for name in SECONDS.keys() & PEERS.keys():  # none is really run, so none need be installed
        monkeypatch.setitem(PEERS, name, PEERS[name]._replace(packages=()))
    return bench


def test_the_fastest_peer_of_any_kind_is_the_headline_and_cuts_others_off(bench, capsys):
    runs = bench("--fastest --solvers highs-ipx highs-ipm scs glop pydualavg")
    assert runs == [("highs-ipx", 30), ("highs-ipm", 5), ("scs", 2), ("glop", 0.5), ("auto", 30)]
    lines = {line[0]: line[1:] for line in cells(capsys.readouterr().out.split("\n\n")[1])}
    assert lines["fastest peer"] == ["1 of 1", "", "0.5", "0.5", "0.5", "0.5", "1", "2 (textbook)"]
    assert lines["scs"][:2] == ["1 of 1", "1"]
    assert lines["glop"] == ["cut off", "0", *6 * [""]]


def test_times_of_peers_are_reused_on_the_same_terms(bench):
    solvers = "--solvers pydualavg highs-ipm glop"
    bench(f"--fastest {solvers}")
    assert bench(f"--fastest {solvers}") == [("auto", 30)]
    assert bench(f"--resume {solvers}") == [("glop", 30)]  # it was cut off, and now its own time is wanted
    assert bench(f"--resume {solvers}") == []
    assert len(bench(f"--threads 2 {solvers}")) == 3
    assert len(bench(f"--time-limit 20 {solvers}")) == 3


def test_a_missing_peer_is_skipped_with_its_reason(bench, monkeypatch, capsys):
    monkeypatch.setitem(PEERS, "glop", PEERS["glop"]._replace(packages=("not_installed_anywhere",)))
    assert bench("--solvers pydualavg glop") == [("auto", 30)]
    assert "glop is skipped: not_installed_anywhere is not installed" in capsys.readouterr().err


def test_the_summary_by_hand():
    times = {"pydualavg": (0.02, 6), "clp": (0.001, None), "glop": (0.08, 15)}
    rows = [
        Row(name, solver, "optimal", seconds is not None, seconds or 1, 1, 0.0, 0.0)
        for solver, column in times.items()
        for name, seconds in zip("pq", column, strict=True)
    ]
    assert cells(summary(Standings(rows, 30), 30)) == [
        ["pydualavg", "2 of 2", "", "0.35", "2.7", "", "", "", ""],
        ["fastest peer", "2 of 2", "", "0.12", "5.8", "0.35", "2.2", "1", "2 (p)"],
        ["clp", "1 of 2", "1", "0.17", "10", "0.5", "3.8", "1", "2 (p)"],
        ["glop", "2 of 2", "1", "1.1", "5.9", "3.2", "2.2", "0", "none"],
    ]

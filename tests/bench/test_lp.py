from bench.lp import main
from bench.lp_suites import SUITES


def test_a_run_appends_resumes_and_reports(data, tmp_path, capsys):
    common = [
        "netlib",
        "--data",
        str(data),
        "--results",
        str(tmp_path),
        "--solvers",
        "highs-ipm",
        "pydualavg",
    ]
    main([*common, "--problems", "afiro"])
    main([*common, "--problems", "afiro", "sc50?", "--resume"])
    rows = SUITES["netlib"].rows(tmp_path)
    assert [row.problem for row in rows] == ["afiro", "afiro", "sc50a", "sc50a", "sc50b", "sc50b"]
    assert all(row.solved for row in rows)
    assert "known optimum by over 1e-4: none" in capsys.readouterr().out
    assert (tmp_path / "netlib.md").read_text().count("3 of 3") == 2
    assert (tmp_path / "netlib.png").read_bytes().startswith(b"\x89PNG")

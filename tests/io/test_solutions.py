import csv
import json

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

from pydualavg import (
    DualAvgWarning,
    FormatError,
    LinearProgram,
    Progress,
    check,
    read_solution,
    solve_lp,
    write_solution,
)
from pydualavg.io.solutions import load_solution
from tests.io.samples import BAKERY, INF


@pytest.fixture(scope="module")
def result():
    return solve_lp(BAKERY)


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "answer").write_text(text, encoding="utf-8")
        return [part.tolist() for part in read_solution(BAKERY, tmp_path / "answer")]

    return load


@pytest.mark.parametrize("suffix", [".json", ".csv", ".json.gz", ".CSV.xz"])
@pytest.mark.parametrize("names", [None, ["=A1", "'é"], [' a,"b"', "-1 "], ["", "a\nb"], ["\r\x1b", "#1"]])
def test_a_solution_survives_to_the_bit(tmp_path, result, suffix, names):
    lp, path = BAKERY.replace(row_names=names, column_names=names), tmp_path / f"answer{suffix}"
    write_solution(lp, result, path)
    x, y = start = read_solution(lp, path)
    assert (x.tolist(), y.tolist()) == (result.x.tolist(), result.y.tolist())
    assert solve_lp(lp, start=start).iterations < result.iterations


def test_the_json_is_strict_and_versioned(tmp_path):
    write_solution(BAKERY, solve_lp(BAKERY, max_iter=0, presolve=False), tmp_path / "answer.json")
    document = json.loads((tmp_path / "answer.json").read_text(), parse_constant=pytest.fail)
    assert (document["version"], document["status"], document["D"]) == (1, "iteration_limit", None)
    assert document["reduced_costs"] == {"bread": 5, "cake": 4}


def test_the_csv_holds_no_formula(tmp_path, result):
    lp = BAKERY.replace(column_names=["=A1", "@x"], row_names=["+1", "oven"])
    write_solution(lp, result, tmp_path / "answer.csv")
    with open(tmp_path / "answer.csv", newline="") as file:
        table = list(csv.DictReader(file))
    assert [line["name"] for line in table] == ["'=A1", "'@x", "'+1", "oven"]
    figures = [[float(line["value"]), float(line["dual"])] for line in table]
    np.testing.assert_allclose(figures, [[3, 0], [2, 0], [8, 2.2], [9, 0.6]], atol=1e-4)


def saved_table(lp, result, folder):
    write_solution(lp, result, folder / "answer.csv")
    with open(folder / "answer.csv", newline="") as file:
        return {line["name"]: line for line in csv.DictReader(file)}


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("wrap", [np.array, aslinearoperator])
def test_the_csv_gives_bounds_and_slack(tmp_path, unit, wrap):
    A = wrap(np.array([[2.0, 1, 1], [1, 3, 1], [1, -1, 0], [1, 1, 1]]))
    sides = unit * np.array([[-INF, -INF, 0, -INF], [8, 9, 5, INF]])
    lp = LinearProgram([5, 4, 1], A, *sides, upper=unit * np.array([4, INF, INF]), maximize=True)
    x, y = unit * np.array([3 - 1e-8, 2, 1e-12]), np.array([2.2, 0.6, 0, 0])
    now = Progress(iteration=9, seconds=1, objective=None, bound=INF, error=1e-8, x=x, y=y)
    table = saved_table(lp, now, tmp_path)
    assert [name for name, line in table.items() if line["binding"] == "true"] == ["C3", "R1", "R2"]
    assert {(line["status"], line["version"]) for line in table.values()} == {("running", "2")}
    cells = [[float(table[name][key] or "nan") for key in ("lower", "upper", "slack")] for name in table]
    blank = np.nan
    expected = [[0, 4, 1], [0, blank, 2], [0, blank, 0], [blank, 8, 0], [blank, 9, 0], [0, 5, 1], [blank] * 3]
    np.testing.assert_allclose(np.array(cells) / unit, expected, atol=1e-6)


def test_a_large_row_does_not_make_a_small_one_bind(tmp_path):
    lp = BAKERY.replace(A=[[2e9, 1e9], [1, -1]], row_lower=[-INF, 0], row_upper=[8e9, INF], upper=[3, 2])
    table = saved_table(lp, solve_lp(lp), tmp_path)
    assert [line["binding"] for line in table.values()] == ["true", "true", "true", "false"]


def test_pandas_opens_the_csv_and_saves_it_again(tmp_path, result):
    write_solution(BAKERY, result, path := tmp_path / "answer.csv")
    table = pytest.importorskip("pandas").read_csv(path)
    assert "".join(table[name].dtype.kind for name in table.columns[2:8]) == "fffffb"
    assert list(table["binding"]) == [False, False, True, True]
    table.sort_values("name").to_csv(path, sep=";", decimal=",")
    np.testing.assert_allclose(read_solution(BAKERY, path), [[3, 2], [2.2, 0.6]], atol=1e-4)


@pytest.mark.parametrize("suffix", [".json", ".csv"])
def test_the_status_is_saved(tmp_path, suffix):
    lp, path = BAKERY.replace(lower=[5, 0]), tmp_path / f"answer{suffix}"
    write_solution(lp, solve_lp(lp), path)
    assert load_solution(lp, path).status == "infeasible"


@pytest.mark.parametrize("suffix", [".json", ".csv"])
def test_a_model_with_no_rows_or_columns(tmp_path, suffix):
    lp, path = LinearProgram([], np.zeros((0, 0)), [], []), tmp_path / f"answer{suffix}"
    write_solution(lp, solve_lp(lp), path)
    assert [part.size for part in read_solution(lp, path)] == [0, 0]


@pytest.mark.parametrize("suffix", [".json", ".csv"])
def test_a_changed_model_is_matched_by_name(tmp_path, result, suffix):
    write_solution(BAKERY, result, tmp_path / f"answer{suffix}")
    names = {"row_names": ["sugar", "flour"], "column_names": ["cake", "pie", "bread"]}
    grown = LinearProgram([4, 1, 5], np.ones((2, 3)), -INF, 9, lower=[0, 1, 0], **names)
    with pytest.warns(DualAvgWarning, match="skipped.*'oven'") as said:
        x, y = read_solution(grown, tmp_path / f"answer{suffix}")
    np.testing.assert_allclose([*x, *y], [2, 1, 3, 0, 0.6], atol=1e-4)
    assert said[0].filename == __file__


def test_accents_match_however_they_are_encoded(tmp_path):
    (tmp_path / "answer.csv").write_text("name,value\nga\u0302teau,2", encoding="utf-8")
    x, _ = read_solution(BAKERY.replace(column_names=["pain", "gâteau"]), tmp_path / "answer.csv")
    assert x.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("changes", "kind"), [({"lower": [5, 0]}, "infeasible"), ({"row_upper": INF}, "unbounded")]
)
def test_a_ray_survives(tmp_path, changes, kind):
    lp = BAKERY.replace(**changes)
    write_solution(lp, solve_lp(lp), tmp_path / "answer.json")
    ray = load_solution(lp, tmp_path / "answer.json").ray
    assert (ray.kind, check(lp, ray=ray).ok) == (kind, True)


@pytest.mark.parametrize(
    "text",
    [
        '{"x": {"cake": 2.5, "bread": 3}}',
        "name,value\nbread,3\ncake,2.5",
        '[draft]\n# from the "other solver\n,name,value\n,bread,3\n# sold out, nearly\n,cake,5/2',
        "name|value\nbread|3.000\ncake|2.500",
        "name;value\nbread;3.000\ncake;2.5",
        'name,value\nbread,3\ncake,"2,5"',
        "column,bread,3\nkind,name,value\ncolumn,cake,2.5",
        'Plan for May\n\n"Value";"Name";\n3;bread;\n;;\n2,5; cake ;\n',
        "\ufeffkind\tname\tvalue\nColumn\tbread\t3e0\ncolumn\tcake\t2.5\nrow\toven\t8\n",
    ],
)
def test_solutions_from_elsewhere(load, text):
    assert load(text) == [[3, 2.5], [0, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "header"),
        ("[3, 2]", "JSON object"),
        ("[" * 100_000, "nested too deeply"),
        ('{"x": {"bread": 3,\n', "line 2.*not valid JSON"),
        ('{"version": 2, "x": {"bread": 3}}', "version is 2"),
        ('{"x": [3, 2]}', "names to numbers"),
        ('{"x": {"bread": NaN}}', "'bread'.*nan"),
        ('{"x": {"bread": true}}', "'bread'.*True"),
        ('{"x": {"bread": 3, "bread": 1}}', "'bread' is given twice"),
        ('{"x": {"pie": 3}}', "none of its names.*'pie'"),
        ('{"x": {"bread": 3}, "ray": {"kind": []}}', "kind"),
        ("name,value\n", "no values"),
        ("name,value\nbread,3\nbread,3", "line 3.*twice"),
        ("name,value\nbread,3,5", "line 2.*more cells"),
        ("name,value\nbread", "line 2.*'bread' is empty"),
        ('name,value\nbread,"1,500"', "ambiguous"),
        ("name;value\nbread;1,500\ncake;2.5", "line 3.*mixes points and commas"),
        ("name;value\nbread;1.500\ncake;2", "line 2.*write 1500 if .* or 1.5000 if"),
        ("name\tvalue\nbread\t3\ncake\t12,250", "line 3.*ambiguous"),
        ("name,value\nbread,#N/A", "line 2.*'#N/A'"),
        ("name,value\nbread,1_0", "'1_0'"),
        ('name,value\n"bread,3\n"cake",2', "line 2.*quote"),
        ("kind,name,value,dual,version\ncolumn,bread,3,0,3", "line 2.*version is '3'"),
        ("x\n" * 101 + "name,value\nbread,3", "after more than 100"),
        ("kind,name,value\nbound,bread,3", "'bound'"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_solutions(load, text, message):
    with pytest.raises(FormatError, match=message):
        load(text)


def test_what_cannot_be_written(tmp_path, result):
    with pytest.raises(ValueError, match=r"\.json or \.csv"):
        write_solution(BAKERY, result, tmp_path / "answer.txt")
    with pytest.raises(ValueError, match="2 rows and 2 columns"):
        write_solution(LinearProgram([1], [[1]], 0, 1), result, tmp_path / "answer.json")
    with pytest.raises(TypeError, match="must be a Result"):
        write_solution(BAKERY, result.x, tmp_path / "answer.json")

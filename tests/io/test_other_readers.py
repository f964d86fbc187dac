"""What we write, HiGHS, GLPK and CBC read as we meant; and we read what they write."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest
import scipy.sparse as sp

from pydualavg import LinearProgram, read_model, write_model
from tests.io.samples import AWKWARD, BAKERY, INF, assert_same, solve_with_simplex, varied_model

pytestmark = pytest.mark.filterwarnings("ignore:.*cannot hold are changed")


def run(program, *arguments):
    if not shutil.which(program):
        give_up = pytest.fail if os.environ.get("PYDUALAVG_REQUIRE_SOLVERS") else pytest.skip
        give_up(f"{program} is not installed: Debian has it in glpk-utils or coinor-cbc")
    done = subprocess.run([program, *map(str, arguments)], capture_output=True, input=b"", timeout=60)
    assert done.returncode == 0, done.stdout


def highs_with(path):
    highs = pytest.importorskip("highspy").Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    return highs


def highs(path, relax):
    solver = highs_with(path)
    solver.setOptionValue("solve_relaxation", relax)
    solver.run()
    assert solver.modelStatusToString(solver.getModelStatus()) == "Optimal"
    return solver.getObjectiveValue()


def glpk(path, relax):
    form = "--lp" if path.suffix == ".lp" else "--freemps"
    run("glpsol", form, path, *["--nomip"] * relax, "--write", answer := path.with_name("answer"))
    return float(re.search(r"(?m)^s \w+ \d+ \d+ (?:f f|o) (\S+)", answer.read_text("latin-1"))[1])


def cbc(path, relax):
    run("cbc", path, "initialSolve" if relax else "solve", "solution", answer := path.with_name("answer"))
    return float(re.match(r"Optimal - objective value (\S+)", answer.read_text("latin-1"))[1])


@pytest.fixture(params=[highs, glpk, cbc])
def solver(request):
    return request.param


@pytest.fixture(params=["mps", "lp"])
def optimum(request, solver, tmp_path):
    """Writes a model, and has another solver solve the file."""

    def optimum(lp, relax=True):
        sign = 1
        if lp.maximize and request.param == "mps" and solver is not highs:  # they lack OBJSENSE
            lp, sign = lp.replace(c=-lp.c, offset=-lp.offset, maximize=False), -1
        write_model(lp, path := tmp_path / f"model.{request.param}")
        return pytest.approx(sign * solver(path, relax), abs=1e-6)

    return optimum


@pytest.mark.parametrize("seed", range(8))
def test_each_kind_of_row_and_bound(optimum, seed):
    lp = varied_model(seed)
    assert optimum(lp) == solve_with_simplex(lp)[1]


def test_awkward_names(optimum):
    lp = varied_model(1, len(AWKWARD), len(AWKWARD))
    lp = lp.replace(row_names=AWKWARD, column_names=AWKWARD, integer=True)
    assert optimum(lp) == solve_with_simplex(lp)[1]


@pytest.mark.parametrize(("rows", "columns"), [(0, 0), (0, 2), (2, 0), (2, 2)])
def test_no_rows_columns_or_entries(optimum, rows, columns):
    lp = LinearProgram(np.ones(columns), sp.csr_array((rows, columns)), -1, 2, lower=3, offset=4)
    assert optimum(lp) == 4 + 3 * columns


def test_a_range_that_no_double_states(optimum):
    lower, upper = -1.0, 1 + 2**-52
    assert lower + (upper - lower) != upper
    assert optimum(LinearProgram([-1], [[1]], lower, upper)) == -1


def test_integer_columns_keep_their_bounds(optimum):
    lower, upper = [0, 2, -INF, -INF, -5, 0], [INF, INF, -2, INF, -3, INF]
    caps = [7.5, 8.5, 9, -1.5, 9, 0.25]
    lp = LinearProgram(-np.ones(6), np.eye(6), -INF, caps, lower, upper, integer=[1, 1, 1, 1, 1, 0])
    assert optimum(lp, relax=False) == -(7 + 8 - 2 - 2 - 3 + 0.25)


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_we_read_a_dollar_as_highs_writes_it(tmp_path, suffix):
    write_model(BAKERY, tmp_path / "ours.mps")
    solver = highs_with(tmp_path / "ours.mps")
    solver.passColName(1, "$cash")
    solver.passRowName(0, "$oven")
    solver.writeModel(str(path := tmp_path / f"theirs.{suffix}"))
    named = BAKERY.replace(row_names=["$oven", "flour"], column_names=["bread", "$cash"])
    assert_same(read_model(path), named)


@pytest.mark.filterwarnings("ignore:.*comment sets the sense")
@pytest.mark.parametrize("write", ["writeMPS", "writeLP"])
def test_we_read_a_dollar_as_pulp_writes_it(tmp_path, write):
    pulp = pytest.importorskip("pulp")
    problem = pulp.LpProblem("plan", pulp.LpMaximize)
    cash, stock = problem.add_variable("$cash", 0, 3), problem.add_variable("stock", 0)
    problem += 5 * cash + 4 * stock
    problem += 2 * cash + stock <= 8, "$cap"
    getattr(problem, write)(str(tmp_path / "theirs"))
    lp = read_model(tmp_path / "theirs")
    assert (lp.column_names, lp.row_names, lp.maximize) == (("$cash", "stock"), ("$cap",), True)
    assert (lp.c.tolist(), lp.A.toarray().tolist(), lp.upper.tolist()) == ([5, 4], [[2, 1]], [3, INF])

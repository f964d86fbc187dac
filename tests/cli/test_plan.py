"""No save replaces a feasible plan by a point that breaks the rows."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

import pydualavg as pda
from pydualavg.cli import plan, saver
from pydualavg.cli.demo import supply_plan
from pydualavg.io.solutions import load_solution
from tests.io.samples import BAKERY

SHORT = BAKERY.replace(lower=[5, 0])


@pytest.fixture(params=[".csv", ".json", ".json.gz"])
def files(request, command):
    pda.write_model(SHORT, "short.lp")
    return Path(f"plan{request.param}"), Path(f"plan.latest{request.param}")


@pytest.fixture
def saving_often(monkeypatch):
    monkeypatch.setattr(saver, "SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr(saver, "WORK_BETWEEN_CALLBACKS", 0)


def save(path, x, status):
    x = np.array(x, float)
    if status == "running":
        answer = pda.Progress(1, 0.0, 0.0, 0.0, 1.0, x, np.zeros(2))
    else:
        violation = pda.check(BAKERY, x).max_violation
        changes = {"x": x, "row_activity": BAKERY.A @ x, "max_violation": violation, "status": status}
        answer = dataclasses.replace(pda.solve_lp(BAKERY), **changes)
    pda.write_solution(BAKERY, answer, path)


@pytest.mark.parametrize("status", ["optimal", "time_limit", "running"])
def test_a_plan_outlasts_a_model_that_became_infeasible(command, files, status):
    output, latest = files
    save(output, [3, 2], status)
    before = output.read_bytes()
    run = command(f"solve short.lp --start {output} --output {output} --quiet")
    assert (run.status, output.read_bytes()) == (3, before)
    assert f"{output} is kept: the point is in {latest}" in run.err
    assert load_solution(SHORT, latest).status == "infeasible"


@pytest.mark.parametrize("text", ["name,value\nbread,3\ncake,2\n", "name,value\nof another model,1\n"])
def test_a_file_that_states_no_status_is_kept(command, text):
    pda.write_model(SHORT, "short.lp")
    Path("plan.csv").write_text(text)
    assert (command("solve short.lp --output plan.csv").status, Path("plan.csv").read_text()) == (3, text)


@pytest.mark.parametrize("status", ["time_limit", "running"])
def test_an_unfinished_point_is_replaced(command, files, status):
    output, latest = files
    save(output, [30, 20], status)
    run = command(f"solve bakery.lp --start {output} --output {output} --max-iter 0 --no-presolve --quiet")
    assert (run.err, latest.exists(), load_solution(BAKERY, output).status) == ("", False, "iteration_limit")


def test_a_feasible_point_replaces_a_plan(command, files):
    output, latest = files
    save(output, [1, 1], "optimal")
    assert (command(f"solve bakery.lp --output {output}").status, latest.exists()) == (0, False)
    assert pda.read_solution(BAKERY, output)[0] == pytest.approx([3, 2], abs=1e-4)


def test_periodic_saves_and_an_interrupt_go_beside_a_plan(command, saving_often, monkeypatch):
    pda.write_model(supply_plan(2), "supply.mps")
    command("solve supply.mps --output plan.json")
    before, written = Path("plan.json").read_bytes(), []

    def write_then_interrupt(lp, answer, path):
        pda.write_solution(lp, answer, path)
        written.append((path, getattr(answer, "status", "running")))
        if len(written) == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(plan, "write_solution", write_then_interrupt)
    run = command("solve supply.mps --output plan.json --quiet")
    assert written == [("plan.latest.json", "running"), ("plan.latest.json", "interrupted")]
    assert (run.status, run.err.count("is kept"), Path("plan.json").read_bytes()) == (1, 1, before)

    run = command("solve supply.mps --start plan.latest.json --output plan.json --quiet")
    assert (run.status, written[-1], Path("plan.latest.json").exists()) == (
        0,
        ("plan.json", "optimal"),
        False,
    )


def test_a_run_that_ends_on_a_plan_removes_its_other_file(command, saving_often):
    pda.write_model(supply_plan(2), "supply.mps")
    command("solve supply.mps --output plan.json")
    run = command("solve supply.mps --output plan.json --quiet")
    assert (run.status, "plan.latest.json is removed" in run.err) == (0, True)
    assert not Path("plan.latest.json").exists()

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bench.planted import planted
from pydualavg import LinearProgram
from pydualavg.comparison.kinds import Program
from pydualavg.comparison.peers import NO_PRESOLVE, PEERS, PRESOLVE
from pydualavg.comparison.protocol import Terms
from pydualavg.comparison.worker import Worker


@pytest.fixture(scope="module")
def run():
    """Runs a peer once. Each has one process for the whole module."""
    workers = {name: Worker(name) for name in PEERS}

    def run(peer, lp, **terms):
        if package := PEERS[peer].missing:
            pytest.skip(f"{package} is not installed")
        return workers[peer].run(Program(lp), Terms(**{"tol": 1e-8, "time_limit": 20} | terms)).answer

    yield run
    for worker in workers.values():
        worker.close()


SETTINGS = [(name, setting) for name, peer in PEERS.items() for setting in peer.settings]


@pytest.mark.parametrize(("peer", "setting"), SETTINGS)
def test_each_setting_finds_the_planted_values_and_duals(run, peer, setting):
    for seed in range(6):
        lp, x, y = planted(seed)
        answer = run(peer, lp, setting=setting, rerun=seed > 3)
        assert answer.status == "optimal", answer
        assert_allclose(answer.x, x, atol=1e-4)
        assert_allclose(answer.y, y, atol=1e-4)


@pytest.mark.parametrize(("peer", "setting"), SETTINGS)
def test_each_setting_obeys_the_iteration_limit(run, peer, setting):
    assert run(peer, planted(0, 30, 40)[0], setting=setting, max_iter=2).status == "iteration_limit"


@pytest.mark.parametrize("peer", [name for name, peer in PEERS.items() if PRESOLVE in peer.settings])
def test_presolve_is_on_at_one_setting_and_off_at_the_other(run, peer):
    lp = LinearProgram([1, 1], [[2, 0], [1, 3]], [2, 7], [2, 7])  # presolve leaves nothing of it
    assert run(peer, lp, setting=PRESOLVE).iterations == 0
    assert run(peer, lp, setting=NO_PRESOLVE).iterations > 0


@pytest.mark.parametrize("peer", ["highs-simplex", "clp", "glop"])
@pytest.mark.parametrize(
    ("lp", "x"),
    [
        (LinearProgram([1, 1], [[1e-11, 0], [0, 1]], 1, np.inf), [1e11, 1]),
        (LinearProgram([1, 2, 1], [[1, 1, 0], [0, 0, 0]], [1, -1], 2, [0, 0, 2]), [1, 0, 2]),
        (LinearProgram([1, -1], np.zeros((0, 2)), [], [], 1, 2), [1, 2]),
    ],
    ids=["a tiny entry", "the last row and column empty", "no rows"],
)
def test_the_whole_model_reaches_the_peer(run, peer, lp, x):
    answer = run(peer, lp, setting=PEERS[peer].settings[-1])
    assert_allclose(answer.x, x)
    assert answer.y.shape == (lp.shape[0],)


@pytest.mark.parametrize(
    ("peer", "claims"), [("clp", ["infeasible", "unbounded"]), ("glop", 2 * ["infeasible_or_unbounded"])]
)
def test_claims_of_no_optimum_are_in_our_words(run, peer, claims):
    infeasible = LinearProgram([1, 1], np.ones((2, 2)), [2, -np.inf], [np.inf, 1])
    unbounded = LinearProgram([-1, -1], [[1, -1]], 0, 1)
    assert [run(peer, lp).status for lp in (infeasible, unbounded)] == claims


def test_glop_out_of_time_says_so(run):
    assert run("glop", planted(0, 30, 40)[0], time_limit=0).status == "time_limit"

import numpy as np
import pytest
import scipy.sparse as sp

from pydualavg import compare
from pydualavg.comparison.peers import PEERS


def test_games_are_scored_by_their_gap():
    G = np.array([[3, -1], [-2, 4]])
    solvers = {"ours": "auto", "even": lambda A, tol, time_limit: ([1, 1], [1, 1])}
    rows = compare({"dense": G, "sparse": sp.coo_array(G)}, solvers).rows
    assert [row.solved for row in rows] == [True, False] * 2
    assert rows[1].error == (1 - 0.5) / 6


@pytest.mark.skipif(PEERS["highs-simplex"].missing is not None, reason="needs highspy")
def test_a_peer_gets_the_games_lp():
    A = np.random.default_rng(0).normal(size=(7, 12))
    ours, theirs = compare({"game": A}, {"ours": "auto", "highs": "highs-simplex"}).rows
    assert theirs.solved
    assert theirs.objective == pytest.approx(ours.objective, abs=1e-5)

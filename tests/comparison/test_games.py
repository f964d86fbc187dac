import numpy as np
import scipy.sparse as sp

from pydualavg import compare


def test_games_are_scored_by_their_gap():
    G = np.array([[3, -1], [-2, 4]])
    solvers = {"ours": "auto", "even": lambda A, tol, time_limit: ([1, 1], [1, 1])}
    rows = compare({"dense": G, "sparse": sp.coo_array(G)}, solvers).rows
    assert [row.solved for row in rows] == [True, False] * 2
    assert rows[1].error == (1 - 0.5) / 6

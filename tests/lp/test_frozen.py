import copy
import pickle

import numpy as np
import pytest
import scipy.sparse as sp

import pydualavg as pda
from tests.lp.samples import bakery

CHANGES = [
    "A.resize((2, 1))",
    "A.resize((1, 2))",
    "A.resize((3, 3))",
    "A.data = A.data * 2",
    "A.indices = A.indices + 9",
    "A.indptr = A.indptr[:2]",
    "A.shape = (1, 4)",
    "A.has_sorted_indices = False",
    "del A.data",
    "A.setdiag(7)",
    "A[0, 0] = 7",
    "A *= 2",
    "A.data[0] = 7",
    "A.indices.flags.writeable = True",
    "A.indices.resize(1, refcheck=False)",
    "sp.csr_array(A).data[0] = 7",
    "lp.c.flags.writeable = True",
]


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_is_refused_and_leaves_the_model_whole(change):
    lp = pickle.loads(pickle.dumps(bakery()))
    with pytest.raises((ValueError, NotImplementedError)):
        exec(change, {"lp": lp, "A": lp.A, "sp": sp})
    assert lp.A.toarray().tolist() == [[2, 1], [1, 3]]
    assert pda.solve_lp(lp).objective == pytest.approx(23)


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def test_a_new_entry_is_refused():
    lp = bakery().replace(A=[[0, 1], [1, 0]])
    for change in (lambda: lp.A.setdiag(7), lambda: lp.A.__setitem__((0, 0), 7)):
        with pytest.raises(ValueError, match="read-only"):
            change()
    assert lp.A.toarray().tolist() == [[0, 1], [1, 0]]


def test_what_only_reads_works_and_gives_ordinary_matrices():
    A = bakery().A
    A.check_format()
    A.sum_duplicates()
    A.sort_indices()
    assert (isinstance(A, sp.csr_array), A.count_nonzero(), A.max()) == (True, 4, 3)
    copies = [
        A.copy(),
        copy.deepcopy(A),
        pickle.loads(pickle.dumps(A)),
        A * 1,
        A[:],
        abs(A),
        A.astype(np.float32),
    ]
    for other in copies:
        other.resize((2, 1))
        assert (type(other), other.toarray().tolist()) == (sp.csr_array, [[2], [1]])

import numpy as np
import pytest
import scipy.sparse as sp

import pydualavg as pda
from tests.lp.samples import INF, bakery

DENSE = np.array([[2.0, 1.0], [1.0, 3.0]])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"c": [5, np.nan]}, r"c\[1\] is nan"),
        ({"c": [INF, 4]}, r"c\[0\] is inf"),
        ({"A": [[2, 1], [np.nan, 3]]}, r"A\[1, 0\] is nan"),
        ({"A": sp.csc_array([[2, -INF], [1, 3]])}, r"A\[0, 1\] is -inf"),
        ({"row_upper": [8, np.nan]}, r"row_upper\[1\] is nan"),
        ({"row_lower": np.nan}, r"row_lower\[0\] is nan"),
        ({"lower": [0, np.nan]}, r"lower\[1\] is nan"),
        ({"upper": [1, 2, 3]}, r"upper must have shape \(2,\)"),
        ({"A": [1, 2]}, "two dimensions"),
        ({"A": [[1, 2], [3]]}, "A is not a regular array"),
        ({"A": DENSE * 1j}, "real numbers"),
        ({"c": ["5", "4"]}, "real numbers"),
        ({"offset": INF}, "offset"),
        ({"maximize": "no"}, "maximize"),
        ({"row_names": ["a", "a"]}, "'a' more than once"),
        ({"column_names": ["a"]}, "1 names, not 2"),
        ({"A": sp.coo_array((2, 2**31))}, "too large"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bakery(**changes)
    with pytest.raises((ValueError, TypeError), match=message):
        bakery().replace(**changes)


def test_indices_out_of_range_are_refused():
    A = sp.csr_array(DENSE)
    A.indices[0] = 7
    with pytest.raises(ValueError, match="not a valid sparse matrix"):
        bakery(A=A)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_limt": 1}, "time_limt"),
        ({"tol": -1}, "tol"),
        ({"tol": np.nan}, "tol"),
        ({"max_iter": 1.5}, "max_iter"),
        ({"threads": 0}, "threads"),
        ({"every": 0}, "every"),
        ({"callback": 3}, "callback"),
        ({"method": "simplex"}, "simplex"),
        ({"start": [1, 2, 3]}, "start x"),
        ({"start": ([1, 2], [np.nan, 0])}, r"start y\[0\]"),
        ({"feasibility": -1}, "feasibility"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pda.solve_lp(bakery(), **options)


def wide_indices():
    A = sp.csr_array(DENSE)
    A.indices, A.indptr = A.indices.astype(np.int64), A.indptr.astype(np.int64)
    return A


@pytest.mark.parametrize(
    "A",
    [
        DENSE.astype(np.float32),
        DENSE.astype(int),
        np.asfortranarray(DENSE),
        sp.csc_matrix(DENSE),
        sp.coo_array(DENSE),
        wide_indices(),
        sp.csr_array(([1, 1.5, 0.5, 3, 1], [1, 0, 0, 1, 0], [0, 3, 5])),
    ],
)
def test_any_matrix_will_do_and_is_left_alone(A):
    parts = ("data", "indices", "indptr", "row", "col")
    arrays = [getattr(A, part) for part in parts if hasattr(A, part)] if sp.issparse(A) else [A]
    before = [array.copy() for array in arrays]
    for array in arrays:
        array.flags.writeable = False
    assert pda.solve_lp(bakery(A=A)).objective == pytest.approx(23)
    assert all(map(np.array_equal, arrays, before))


def test_repeats_add_up_beyond_a_narrow_type():
    A = sp.coo_array((np.array([100, 100], np.int8), ([0, 0], [0, 0])), shape=(2, 2))
    assert bakery(A=A).A[0, 0] == 200


def test_a_model_is_immutable_and_owns_its_arrays():
    c = np.array([5.0, 4.0])
    lp = bakery(c=c)
    c[0] = 0
    assert lp.c[0] == 5
    for array in (lp.c, lp.A.data, lp.lower, lp.integer):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    with pytest.raises(AttributeError, match="replace"):
        lp.c = c


def test_replace_shares_the_matrix_and_its_set_up():
    lp = bakery()
    pda.solve_lp(lp, method=pda.Residual("diagonal"))
    packed, changed = lp._packings.last[1], lp.replace(c=[1, 4])
    assert pda.solve_lp(changed, method=pda.Residual("diagonal")).objective == pytest.approx(12)
    assert changed.A is lp.A
    assert changed._packings.last[1] is packed
    assert pda.solve_lp(lp.replace(A=2 * DENSE)).objective == pytest.approx(11.5)
    with pytest.raises(TypeError, match="'costs'"):
        lp.replace(costs=[1, 1])


def test_lookup_by_name():
    lp = bakery(row_names=["flour", "oven"], column_names=np.array(["bread", "cake"]))
    assert lp.row_index("oven") == 1
    assert lp.column_index(["cake", "bread"]).tolist() == [1, 0]
    with pytest.raises(ValueError, match="no row named 'sugar'"):
        lp.row_index("sugar")
    with pytest.raises(ValueError, match="no column names"):
        bakery().column_index("bread")

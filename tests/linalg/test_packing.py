from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import pydualavg as pda
from pydualavg.linalg import packing
from pydualavg.linalg._sliced import Panelled, Sliced
from pydualavg.linalg.matrix import SparseMatrix
from pydualavg.linalg.operator import no_pause
from tests.engine.samples import Case, prepare
from tests.lp.samples import plain_error


@pytest.fixture
def tiny_cache(monkeypatch):
    monkeypatch.setattr(packing, "PANEL_COLUMNS", 300)
    monkeypatch.setattr(packing, "RUN_LENGTH", 64)


def scattered_lp():
    """With a full row, an empty row, and more empty columns than a panel has."""
    rng = np.random.default_rng(0)
    A = rng.uniform(0.1, 1, (2003, 3001)) * (rng.random((2003, 3001)) < 0.01)
    A[7], A[9], A[:, 1000:1700] = 1, 0, 0
    return pda.LinearProgram(rng.uniform(1, 2, 3001), sp.csr_array(A), A @ rng.random(3001), np.inf)


def after_steps(lp):
    case = Case(prepare(lp), threads=2)
    case.travel(5)
    case.whole.evaluate(case.prepared.criteria)
    return case.whole.operator, {"step": case.steps(), "point": case.point(), "image": case.images()}


def test_panels_give_the_steps_of_the_whole_matrix(request):
    lp = scattered_lp()
    whole, expected = after_steps(scattered_lp())
    request.getfixturevalue("tiny_cache")
    panelled, found = after_steps(scattered_lp())
    assert [type(matrix) for matrix in (whole.forward, whole.backward)] == [Sliced, Sliced]
    assert [type(matrix) for matrix in (panelled.forward, panelled.backward)] == [Panelled, Panelled]
    (x, y), (y_image, x_image) = found["point"], found["image"]
    assert_allclose(np.r_[y_image, x_image], np.r_[lp.A.T @ y, lp.A @ x], rtol=1e-12)
    for name in ("step", "point"):
        for own, other in zip(found[name], expected[name], strict=True):
            assert_allclose(own, other, rtol=1e-4, atol=1e-5 * np.median(other[other > 0]))


@pytest.mark.usefixtures("tiny_cache")
def test_a_banded_matrix_stays_whole():
    A = sp.diags_array([1.0] * 9, offsets=range(9), shape=(3000, 3008), format="csr")
    assert isinstance(SparseMatrix(A).pack(no_pause).forward, Sliced)


@pytest.mark.usefixtures("tiny_cache")
def test_solves_in_panels_agree_on_any_threads():
    lp = scattered_lp()
    first = pda.solve_lp(lp, tol=1e-4, threads=1)
    assert first.status == "optimal"
    assert plain_error(lp, first.x, first.y) <= 1e-4
    with ThreadPoolExecutor(2) as pool:
        for other in pool.map(lambda threads: pda.solve_lp(lp, tol=1e-4, threads=threads), (1, 2)):
            assert_array_equal(other.x, first.x)

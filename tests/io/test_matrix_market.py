import gzip
import io

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import mmwrite

from pydualavg import FormatError
from tests.io.test_matrices import A, dense

MARKET = "%%MatrixMarket matrix "
ARRAY = "array real general\n2 2\n3\n-2\n-1.5\n4\n"


@pytest.mark.parametrize(
    "content",
    [
        MARKET + ARRAY,
        *(
            opening + ARRAY
            for opening in ("\n" + MARKET, " " + MARKET, MARKET[1:], "%% matrixmarket MATRIX ")
        ),
        "% made by hand\n" + MARKET + ARRAY,
        (MARKET + ARRAY).replace("\n", " \r\n\r\n"),
        (MARKET + ARRAY).encode("utf-16"),
        gzip.compress((MARKET + ARRAY).encode("utf-8-sig"), mtime=0),
        MARKET + "array double general\n% é\n 2\t2\n+3.\n% next\n−2\n-.15D+01\n40e-1",
        MARKET + "coordinate real general\n2 2 5\n1 1 1\n1 1 2\n01 +2 -1.5\n2\t1\t-2\n 2  2  4\n",
    ],
)
def test_every_spelling_gives_the_same_matrix(matrix, content):
    assert dense(matrix(content)) == A


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("coordinate pattern symmetric\n2 2 2\n2 1\n2 2\n", [[0, 1], [1, 1]]),
        ("coordinate real skew-symmetric\n2 2 1\n2 1 5\n", [[0, -5], [5, 0]]),
        ("coordinate real symmetric\n3 3 2\n1 2 5\n3 1 7\n", [[0, 5, 7], [5, 0, 0], [7, 0, 0]]),
        ("coordinate integer general\n1 2 2\n1 1 1e3\n1 2 1.5D+02\n", [[1000, 150]]),
        ("coordinate real general\n1 2 0\n", [[0, 0]]),
        ("array real skew-symmetric\n1 1\n", [[0]]),
        ("array integer general\n1 1\n" + "9" * 30, [[1e30]]),
        ("array real general\n3 1\n1e-999\n5e-324\n." + "3" * 400, [[0], [5e-324], [1 / 3]]),
    ],
)
def test_forms(matrix, content, expected):
    assert dense(matrix(MARKET + content)) == expected


@pytest.mark.parametrize("layout", [np.array, sp.coo_array])
@pytest.mark.parametrize(("symmetry", "sign"), [("general", 0), ("symmetric", 1), ("skew-symmetric", -1)])
def test_what_scipy_writes_is_read_to_the_bit(matrix, layout, symmetry, sign):
    B = np.random.default_rng(0).normal(size=(7, 7)) ** 9
    B = B + sign * B.T if sign else B[:5]
    mmwrite(file := io.BytesIO(), layout(B), symmetry=symmetry, precision=17)
    assert dense(matrix(file.getvalue())) == B.tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("coordinate complex general\n1 1 1\n1 1 1 2\n", "line 1.*not complex"),
        ("coordinate real\n1 1 1\n1 1 1\n", "line 1.*banner"),
        ("array pattern general\n1 1\n", "banner"),
        ("coordinate real general\n% only\n", "no line of sizes"),
        ("coordinate real general\n2 2\n1 1 1\n", "line 2.*rows, columns and entries"),
        ("array real general\n2 -2\n", "line 2.*sizes"),
        ("array real general\n0 2\n", "needs rows and columns"),
        ("array real symmetric\n2 3\n1\n2\n3\n4\n5\n", "square, not 2 x 3"),
        ("coordinate real skew-symmetric\n3 2 1\n3 1 1\n", "square"),
        ("coordinate real general\n2 2 2\n1 1 1\n", "declares 2 entries, but has 1.*cut short"),
        ("array real symmetric\n2 2\n1\n2\n", "declares 3 entries, but has 2"),
        ("array real symmetric\n2 2\n1\n2\n2\n3\n", "declares 3 entries, but has 4"),
        ("coordinate real general\n2 2 1\n1 1 1\n2 2 1\n", "line 4.*more entries"),
        ("coordinate real general\n2 2 1\n1 1", "line 3.*too few fields"),
        ("coordinate real general\n2 2 1\n1 1 1 2\n", "line 3: '2' is an extra field"),
        ("coordinate pattern general\n2 2 1\n1 1 5\n", "extra field"),
        ("array real general\n2 1\n1 2\n", "extra field"),
        *(
            (f"coordinate real general\n2 3 1\n{i} 1 1\n", "index from 1 to 2")
            for i in (0, 3, -1, 1.5, 10**30)
        ),
        *(
            (f"array real general\n1 1\n{word}\n", "line 3: '.*' is not a finite")
            for word in ("1,5", "2.0.1", "1e", "nan", "-inf", ".", "-", "0x10", "1/2", "3kg", "1_0")
        ),
        ("array real general\n2 1\n1\n1e999\n", "entry 2 .* too large"),
        ("array integer general\n1 1\n1.5\n", "fraction"),
        ("coordinate real skew-symmetric\n2 2 1\n1 1 5\n", "diagonal"),
        ("coordinate real symmetric\n2 2 2\n2 1 5\n1 2 5\n", "entry 2 .* mirror image"),
        ("array real general\n3 2147483648\n1\n", "declares 6,442,450,944 entries, past the limit"),
        ("coordinate real general\n10000000 10000000 1\n1 1 1\n", "the limit is 1,000,000 more"),
    ],
)
def test_faults_are_named(matrix, content, message):
    with pytest.raises(FormatError, match=message):
        matrix(MARKET + content)


@pytest.mark.parametrize("layout", [np.array, sp.coo_array])
def test_many_blocks(matrix, monkeypatch, layout):
    monkeypatch.setattr("pydualavg.io.matrix_market._BLOCK", 50)
    B = np.random.default_rng(0).normal(size=(6, 5))
    mmwrite(file := io.BytesIO(), layout(B), precision=17)
    assert dense(matrix(file.getvalue())) == B.tolist()
    with pytest.raises(FormatError, match=r"line 33: .* is not a finite"):
        matrix(file.getvalue().rstrip() + b"x")

import numpy as np
import pytest
import scipy.sparse as sp

from pydualavg.linalg.matrix import SparseMatrix
from pydualavg.linalg.operator import no_pause


@pytest.mark.parametrize(("shape", "spare"), [((60, 80), 0.5), ((60, 80), 0), ((200, 20_000), 0)])
def test_a_restriction_is_the_submatrix_less_its_spare_empty_lines(shape, spare):
    rng = np.random.default_rng(3)
    A = sp.random_array(shape, density=0.03, format="csr", rng=rng)
    operator = SparseMatrix(A).pack(no_pause)
    ordered = A.toarray()[operator.row_order][:, operator.column_order]
    rows, columns = (rng.permutation(size)[: 3 * size // 5].astype(np.int32) for size in shape)
    spare_rows, spare_columns = (rng.random(size) < spare for size in shape)
    part, kept_rows, kept_columns = operator.restrict(rows, columns, spare_rows, spare_columns)
    block = ordered[rows][:, columns]
    assert list(kept_rows) == list(rows[block.any(axis=1) | ~spare_rows[rows]])
    assert list(kept_columns) == list(columns[block.any(axis=0) | ~spare_columns[columns]])
    assert (len(kept_rows) < len(rows)) == (len(kept_columns) < len(columns)) == (spare > 0)
    indptr, indices, data = part._csr
    packed = sp.csr_array((data, indices, indptr), shape=(len(kept_rows), len(kept_columns)))
    assert np.array_equal(packed.toarray(), ordered[kept_rows][:, kept_columns])

import csv
import warnings

import numpy as np
import pytest
import scipy.sparse as sp

from pydualavg import DualAvgWarning, FormatError, read_model, write_model
from tests.io.samples import assert_same, solve_with_simplex


def table(data):
    with open(data / "formats" / "expected.tsv") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_each_sample_reads_as_expected(data):
    for case in table(data):
        path = data / "formats" / case["file"]
        if case["outcome"] == "error":
            with pytest.raises(FormatError) as caught:
                read_model(path)
            assert case["note"].lower() in str(caught.value).replace(str(path), "").lower(), case
            assert caught.value.line, case
            continue
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always", DualAvgWarning)
            lp = read_model(path)
        assert bool(said) == case["note"].startswith("warns"), case
        assert lp.shape == (int(case["rows"]), int(case["cols"])), case
        outcome, optimum = solve_with_simplex(lp)
        assert outcome == case["outcome"], case
        if outcome == "optimal":
            assert optimum == pytest.approx(float(case["objective"]), rel=1e-8, abs=1e-9), case


@pytest.mark.filterwarnings("ignore::pydualavg.DualAvgWarning")
@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_each_sample_survives_writing(data, tmp_path, suffix):
    for case in table(data):
        if case["outcome"] != "error":
            lp = read_model(data / "formats" / case["file"])
            write_model(lp, tmp_path / f"copy{suffix}")
            copy = read_model(tmp_path / f"copy{suffix}")
            assert_same(copy.replace(row_names=lp.row_names, column_names=lp.column_names), lp)


@pytest.mark.filterwarnings("ignore::pydualavg.DualAvgWarning")
def test_netlib_reads_as_in_highs(data):
    highspy = pytest.importorskip("highspy")
    paths = sorted((data / "lp" / "netlib").glob("*.mps*"))
    assert paths
    for path in paths:
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.readModel(str(path))
        ours, theirs = read_model(path), highs.getLp()
        matrix = theirs.a_matrix_
        A = sp.csc_array((matrix.value_, matrix.index_, matrix.start_), shape=ours.shape)
        assert abs(A - ours.A).max() <= 1e-9, path  # HiGHS drops smaller entries
        assert ours.offset == theirs.offset_, path
        np.testing.assert_array_equal(
            np.r_[ours.c, ours.lower, ours.upper, ours.row_lower, ours.row_upper],
            np.r_[
                theirs.col_cost_, theirs.col_lower_, theirs.col_upper_, theirs.row_lower_, theirs.row_upper_
            ],
            err_msg=str(path),
        )

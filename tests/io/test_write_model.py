import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator

from pydualavg import DualAvgWarning, LinearProgram, read_model, write_model
from tests.io.samples import BAKERY, INF, assert_same, solve_with_simplex, varied_model

AWKWARD = [
    *[
        "a b",
        "a_b",
        "",
        "$x",
        "*x",
        "1x",
        ".x",
        "x+y",
        "x:",
        "a\\b",
        "x[1]",
        "x(1)",
        "é",
        "\n",
        "\ud800",
        "e1",
    ],
    *["End", "st", "free", "inf", "NaN", "bin", "subject", "to", "obj", "r", "r~upper", "'MARKER'", "MARKER"],
    *[
        "OBJ",
        "RHS",
        "RANGES",
        "BOUNDS",
        "BND",
        "ENDATA",
        "NAME",
        "OBJSENSE",
        "MAX",
        "SOS",
        "QSECTION",
        "f(",
        "a'",
    ],
]


@pytest.fixture(params=["mps", "lp"], scope="module")
def path(request, tmp_path_factory):
    return tmp_path_factory.mktemp("written") / f"model.{request.param}"


def copied(lp, path):
    write_model(lp, path)
    return read_model(path)


def optimum_in_highs(path):
    highs = pytest.importorskip("highspy").Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solve_relaxation", True)
    highs.readModel(str(path))
    highs.run()
    assert highs.modelStatusToString(highs.getModelStatus()) == "Optimal"
    return highs.getObjectiveValue()


@pytest.mark.parametrize("seed", range(15))
def test_we_read_the_same_bits_and_highs_the_same_optimum(path, seed):
    lp = varied_model(seed)
    assert_same(copied(lp, path), lp)
    assert optimum_in_highs(path) == pytest.approx(solve_with_simplex(lp)[1], abs=1e-7)


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=2),
    st.lists(st.floats(-1e19, 1e19) | st.sampled_from([-INF, INF]), min_size=2, max_size=2, unique=True),
)
def test_any_number_survives(path, numbers, sides):
    (cost, entry), (lower, upper) = numbers, sorted(sides)
    lp = LinearProgram([cost], [[entry]], lower, upper, lower, upper, offset=entry)
    lp = lp.replace(row_names=["r"], column_names=["x"])
    assert_same(copied(lp, path), lp)


def test_two_sided_rows_survive_where_no_double_is_their_range(path):
    rng = np.random.default_rng(0)
    lower, upper = np.sort(rng.normal(size=(2, 2000)) * 10.0 ** rng.integers(-2, 2, (2, 2000)), axis=0)
    assert ((lower + (upper - lower) != upper) & (upper - (upper - lower) != lower)).any()
    copy = copied(LinearProgram([1], np.ones((2000, 1)), lower, upper), path)
    assert (copy.row_lower.tolist(), copy.row_upper.tolist()) == (lower.tolist(), upper.tolist())


@pytest.mark.parametrize(("rows", "columns"), [(0, 0), (0, 2), (2, 0), (2, 2)])
def test_empty_models_get_default_names(path, rows, columns):
    lp = LinearProgram(np.zeros(columns), sp.csr_array((rows, columns)), 1, 2, offset=4)
    named = lp.replace(row_names=["R1", "R2"][:rows], column_names=["C1", "C2"][:columns])
    assert_same(copied(lp, path), named)


def test_crossed_bounds_survive(path):
    lp = BAKERY.replace(lower=[0, INF], upper=[-1, 3])
    with pytest.warns(DualAvgWarning, match="above the upper"):
        assert_same(copied(lp, path), lp)


def test_crossed_rows_need_the_lp_format(tmp_path):
    lp = BAKERY.replace(row_lower=[10, 0])
    with pytest.raises(ValueError, match=r"'oven'.*\.lp"):
        write_model(lp, tmp_path / "model.mps")
    assert not list(tmp_path.iterdir())
    with pytest.warns(DualAvgWarning, match="above the upper"):
        assert_same(copied(lp, tmp_path / "model.lp"), lp)


def test_unfit_names_are_changed(path):
    lp = varied_model(1, len(AWKWARD), len(AWKWARD))
    lp = lp.replace(row_names=AWKWARD, column_names=AWKWARD, integer=True)
    with pytest.warns(DualAvgWarning, match="cases, the first 'a b' to 'a_b_1'"):
        copy = copied(lp, path)
    assert {"a_b", "x(1)", "é", "e1"} <= set(copy.column_names)
    assert_same(copy.replace(row_names=AWKWARD, column_names=AWKWARD), lp)
    assert optimum_in_highs(path) == pytest.approx(solve_with_simplex(lp)[1], abs=1e-7)


@pytest.mark.parametrize(("suffix", "magic"), [(".gz", b"\x1f\x8b"), (".BZ2", b"BZh"), (".xz", b"\xfd7z")])
def test_the_suffix_packs(path, suffix, magic):
    packed = path.with_name(path.name + suffix)
    assert_same(copied(BAKERY, packed), BAKERY)
    assert packed.read_bytes().startswith(magic)


def test_what_cannot_be_written(tmp_path):
    with pytest.raises(ValueError, match=r"must end in \.mps or \.lp"):
        write_model(BAKERY, tmp_path / "model.txt")
    with pytest.raises(TypeError, match="LinearOperator"):
        write_model(BAKERY.replace(A=aslinearoperator(BAKERY.A)), tmp_path / "model.mps")
    with pytest.raises(TypeError, match="must be a LinearProgram"):
        write_model(tmp_path / "model.mps", BAKERY)

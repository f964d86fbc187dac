import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator

from pydualavg import DualAvgWarning, LinearProgram, read_model, write_model
from tests.io.samples import AWKWARD, BAKERY, INF, assert_same, varied_model

ODD_LETTERS = "xe1 \n$'*()[],;/.~:+-²×–≤\u2009\u200b\ufeff"


@pytest.fixture(params=["mps", "lp"], scope="module")
def path(request, tmp_path_factory):
    return tmp_path_factory.mktemp("written") / f"model.{request.param}"


def copied(lp, path):
    write_model(lp, path)
    return read_model(path)


@pytest.mark.parametrize("seed", range(15))
def test_we_read_the_same_bits(path, seed):
    lp = varied_model(seed)
    assert_same(copied(lp, path), lp)


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=2),
    st.lists(st.floats(-1e19, 1e19) | st.sampled_from([-INF, INF]), min_size=2, max_size=2, unique=True),
)
def test_any_number_survives(path, numbers, sides):
    (cost, entry), (lower, upper) = numbers, sorted(sides)
    lp = LinearProgram([cost], [[entry]], lower, upper, lower, upper, offset=entry)
    lp = lp.replace(row_names=["r"], column_names=["x"])
    assert_same(copied(lp, path), lp)


def test_numbers_of_every_length_survive(path):
    rng = np.random.default_rng(0)
    costs = [
        float(f"{rng.normal() * 10.0 ** rng.integers(-20, 20):.{rng.integers(17)}e}") for _ in range(9000)
    ]
    lp = LinearProgram([*costs, 0.1, 5e-324, -0.0], sp.csr_array((0, 9003)), [], [])
    assert copied(lp, path).c.tobytes() == lp.c.tobytes()
    assert "0.1 " in path.read_text().replace("\n", " ")


def test_names_that_cplex_or_scip_refuse_are_changed(tmp_path):
    lp = varied_model(0, 1, 3).replace(column_names=["int", "a/b", "c|d"])
    with pytest.warns(DualAvgWarning, match="3 cases") as said:
        assert copied(lp, tmp_path / "model.lp").column_names == ("_int", "a_b", "c_d")
    assert said[0].filename == __file__


def test_an_lp_file_holds_ascii_names_and_gives_back_the_real_ones(tmp_path):
    names = ["gâteau", "gateau", "E5x", "e1", "水", "火", "cap2020–2030", "x²", "x2"]
    lp = varied_model(0, 9, 9).replace(row_names=names, column_names=names[::-1])
    assert_same(copied(lp, tmp_path / "model.lp"), lp)
    body = (tmp_path / "model.lp").read_text("utf-8").partition("imize")[2]
    assert body.isascii()
    assert {"gateau_9", "gateau", "_E5x", "_e1", "cap2020_2030"} <= set(body.split())


def test_only_a_marked_and_untouched_constant_is_folded(path):
    lp = BAKERY.replace(offset=7, column_names=["Constant", "cake"])
    assert_same(copied(lp, path), lp)
    text = path.read_text()
    freed = text.replace("Constant_2  1.0", "Constant_2  2.0").replace(
        "Constant_2 <= 1.0", "Constant_2 <= 2.0"
    )
    for edited in (text.partition("\n")[2], freed):
        path.write_text(edited)
        copy = read_model(path)
        assert (copy.column_names[2], copy.c[2], copy.offset) == ("Constant_2", 7, 0)


@given(st.lists(st.text(ODD_LETTERS, max_size=4), min_size=1, max_size=8, unique=True))
@settings(max_examples=150)
@pytest.mark.filterwarnings("ignore:.*cannot hold are changed")
def test_any_names_survive(path, names):
    lp = varied_model(0, len(names), len(names)).replace(row_names=names, column_names=names)
    assert_same(copied(lp, path).replace(row_names=names, column_names=names), lp)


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

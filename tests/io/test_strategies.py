import gzip
import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pydualavg import DualAvgWarning, FormatError, Progress
from pydualavg.io.matrix_text import MatrixFile
from pydualavg.io.strategies import read_strategies, write_strategies

X, Y = np.arange(12) / 66, np.array([0.25, 0.75])
A = np.ones((12, 2))
NAMES = [f"plan {k}" for k in range(12)]


@pytest.fixture
def save(tmp_path):
    def save(game, suffix=".csv"):
        now = Progress(iteration=1, seconds=1, objective=0, bound=1, error=1, x=X, y=Y)
        write_strategies(game, now, path := tmp_path / f"saved{suffix}")
        return path

    return save


EDITS = {
    "sorted": lambda lines: "".join([lines[0], *sorted(lines[1:], reverse=True)]).encode(),
    "sorted with its header": lambda lines: "".join(sorted(lines)).encode(),
    "semicolons": lambda lines: "".join(lines).translate(str.maketrans(",.", ";,")).encode(),
    "UTF-16 with tabs": lambda lines: "".join(lines).replace(",", "\t").encode("utf-16"),
    "packed, with a title": lambda lines: gzip.compress("".join(["Monday\n", *lines]).encode()),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize(
    "labels", [None, NAMES, [str(k) for k in range(12)], [str(12 - k) for k in range(12)]]
)
def test_k5_an_edited_table_is_matched_by_label(save, labels, edit):
    path = save(game := MatrixFile(A, labels, ["=left", "row"]))
    path.write_bytes(EDITS[edit](path.read_text().splitlines(keepends=True)))
    assert [part.tolist() for part in read_strategies(game, path)] == [X.tolist(), Y.tolist()]


@pytest.mark.parametrize("suffix", [".csv", ".json"])
class TestAnotherGame:
    def test_strategies_come_and_go(self, save, suffix):
        path = save(MatrixFile(A, NAMES, ["a", "b"]), suffix)
        with pytest.warns(DualAvgWarning, match="the game lacks.*'a'"):
            x, y = read_strategies(MatrixFile(np.ones((13, 2)), ["new", *NAMES[::-1]], ["b", "c"]), path)
        assert (x.tolist(), y.tolist()) == ([0, *X[::-1]], [0.75, 0])

    @pytest.mark.parametrize("labels", [["same"] * 12, [""] * 12, [f"\x1b\n'{k}" for k in range(12)]])
    def test_awkward_labels(self, save, suffix, labels):
        game = MatrixFile(A, labels)
        assert_array_equal(read_strategies(game, save(game, suffix))[0], X)

    @pytest.mark.parametrize(("old", "new"), [(None, NAMES), (NAMES, None), (None, list("0123456789ab"))])
    def test_positions_stand_in_for_labels(self, save, suffix, old, new):
        assert_array_equal(read_strategies(MatrixFile(A, new), save(MatrixFile(A, old), suffix))[0], X)

    def test_nothing_to_match(self, save, suffix):
        path = save(MatrixFile(A, NAMES), suffix)
        with pytest.raises(FormatError, match="none of the saved rows, such as 'plan 0'"):
            read_strategies(MatrixFile(A, list("abcdefghijkl")), path)
        with pytest.raises(FormatError, match="2 columns and the game 3, with no labels"):
            read_strategies(MatrixFile(np.ones((12, 3)), NAMES), path)

    def test_the_size_limit_holds(self, save, suffix, monkeypatch):
        path = save(MatrixFile(A), suffix)
        monkeypatch.setattr("pydualavg.io.source.text_limit", lambda: 800)
        with pytest.raises(FormatError, match="the memory"):
            read_strategies(MatrixFile(A), path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("kind,name,value\nrow,1,1\ncolumn,1,1", "no game_version"),
        ("kind,name,value\ngame,game_version,2", "game_version is '2'"),
        ("kind;name;value\ngame;game_version;1\nrow;1;#NUM!", "line 3: the weight of '1'"),
        ({"x": [None]}, "finite numbers"),
        ({"x": [1], "row_labels": [1]}, "a label for each"),
    ],
)
def test_bad_files(tmp_path, content, message):
    text = content if isinstance(content, str) else json.dumps({"game_version": 1} | content)
    (tmp_path / "saved").write_text(text)
    with pytest.raises(FormatError, match=message):
        read_strategies(MatrixFile(np.ones((1, 1))), tmp_path / "saved")

import errno
import os

import pytest

from pydualavg.io.target import write_text


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_earlier_file(tmp_path, failure):
    def pieces():
        yield from ["new"] * 10_000
        assert path.read_text() == "earlier"  # as a kill would find it
        raise failure

    path = tmp_path / "answer.json"
    path.write_text("earlier")
    with pytest.raises(type(failure)):
        write_text(path, pieces())
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "earlier")


def test_links_and_permissions_are_kept(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(mode=0o600)
    link.symlink_to(real)
    write_text(link, ["new"])
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o600)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_text(pipe, ["new"])
        assert (reader.read(), pipe.is_fifo()) == ("new", True)


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent.answer\.json"):
        write_text(tmp_path / "absent" / "answer.json", ["new"])

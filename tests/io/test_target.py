import errno
import gzip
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


@pytest.fixture
def foreign(tmp_path):
    """A file of mode 0640 in a group that is not our first."""
    groups = [54321] if os.geteuid() == 0 else [group for group in os.getgroups() if group != os.getegid()]
    if not groups:
        pytest.skip("needs a second group")
    path = tmp_path / "plan.csv"
    path.touch()
    path.chmod(0o640)
    os.chown(path, 54321 if os.geteuid() == 0 else -1, groups[0])
    os.utime(path, (0, 0))
    return path


def test_owner_group_and_mode_stay_but_not_the_time(foreign):
    before = foreign.stat()
    write_text(foreign, [])
    after = foreign.stat()
    assert (after.st_uid, after.st_gid, after.st_mode) == (before.st_uid, before.st_gid, before.st_mode)
    assert after.st_mtime > 0


def test_a_group_that_cannot_be_kept_passes_no_rights_to_ours(foreign, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "chown", refuse)
    write_text(foreign, ["new"])
    assert (foreign.read_text(), foreign.stat().st_mode & 0o777) == ("new", 0o600)


@pytest.mark.parametrize("name", ["m.mps.gz", "m.mps.GZ"])
def test_gzip_stores_the_plain_name(tmp_path, name):
    write_text(tmp_path / name, ["new"])
    packed = (tmp_path / name).read_bytes()
    assert (packed[10:16], gzip.decompress(packed)) == (b"m.mps\0", b"new")

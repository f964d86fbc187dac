import math
import os

import pytest

from pydualavg._cpu import cores


@pytest.fixture
def host(monkeypatch):
    """64 cores, all allowed, with no quota."""
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(cores, "cpu_quota", lambda: math.inf)
    for name in ("OMP_NUM_THREADS", *cores._RANKS_ON_HOST):
        monkeypatch.delenv(name, raising=False)
    return monkeypatch


def test_each_limit_counts(host):
    assert cores.default_threads() == 64
    host.setenv("MPI_LOCALNRANKS", "4")
    assert cores.default_threads() == 16
    host.setattr(os, "sched_getaffinity", lambda _: range(8))
    assert cores.default_threads() == 8
    host.setenv("OMP_NUM_THREADS", "3,2")
    assert cores.default_threads() == 3
    host.delenv("MPI_LOCALNRANKS")
    host.setattr(cores, "cpu_quota", lambda: 2.0)
    assert cores.default_threads() == 2
    host.setattr(cores, "cpu_quota", lambda: 0.5)
    assert cores.default_threads() == 1


@pytest.mark.parametrize(
    ("files", "quota"),
    [
        ({}, math.inf),
        ({"cpu.max": "max 100000"}, math.inf),
        ({"cpu.max": "800000 100000", "jobs/cpu.max": "200000 100000", "jobs/7/cpu.max": "max 100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "150000", "cpu/cpu.cfs_period_us": "100000"}, 1.5),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, math.inf),
    ],
)
def test_the_quota_is_read_from_control_groups(tmp_path, files, quota):
    for name, text in {**files, "groups": "0::/jobs/7\n"}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.cpu_quota(tmp_path, tmp_path / "groups") == quota

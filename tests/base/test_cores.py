import pytest

from qmcrate.base import cores
from qmcrate.base.workers import WORKERS, worker_count

VERSION_1 = "4:cpuset:/other\n3:cpu,cpuacct:/docker/abc\n0::/"
PERIOD = {"cpu/cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "9000000 100000"}, 64),
        ("0::/", {"cpu.max": ""}, 64),
        ("0::/pod/box", {"pod/cpu.max": "4000 1000", "pod/box/cpu.max": "max 1000"}, 4),
        ("0::/pod/box", {"pod/cpu.max": "4000 1000", "pod/box/cpu.max": "2000 1000"}, 2),
        (VERSION_1, {"cpu/cpu.cfs_quota_us": "200000", **PERIOD}, 2),
        (VERSION_1, {"cpu/cpu.cfs_quota_us": "-1", **PERIOD}, 64),
        (None, {}, 64),
    ],
)
def test_a_quota_counts_on_a_machine_with_64_cores(
    tmp_path, monkeypatch, membership, files, expected
):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(cores, "_ROOT", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.delenv(WORKERS, raising=False)
    assert worker_count(None) == expected
    assert worker_count(8) == 8

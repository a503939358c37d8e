import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster

import qmcrate as qr
from qmcrate.base.files import exclusive
from qmcrate.book.studies import store
from qmcrate.book.studies.reproduce import reproduce

REPETITIONS = 300
ARGUMENTS = ["reproduce", "table1", "--repetitions", str(REPETITIONS), "--results"]


def stored(folder):
    return store.load(folder, "table1").values


def started(folder, until, *options):
    """Start a run, and return while it is under way."""
    process = subprocess.Popen(
        [Path(sys.executable).with_name("qmcrate"), *ARGUMENTS, folder, *options],
        stdout=subprocess.DEVNULL,
        # A background job inherits an ignored Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not until():
        assert process.poll() is None
        time.sleep(0.005)
    return process


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    reproduce(folder, ["table1"], "quick", repetitions=REPETITIONS)
    return folder


def test_stored_units_are_the_librarys_repetitions(uninterrupted):
    g, sampler = qr.Lognormal(2.0), qr.Sobol(bits=30, centred=False)
    study = qr.convergence(g, range(10, 17), repetitions=5, sampler=sampler)
    np.testing.assert_allclose(stored(uninterrupted)[:5, 1], study.rmse / g.mean, rtol=1e-9)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_run_resumes_to_identical_results(tmp_path, uninterrupted, how):
    process = started(tmp_path, (tmp_path / "table1.npz").exists, "--workers", "1")
    process.send_signal(how)
    assert process.wait() != 0
    assert 0 < len(stored(tmp_path)) < REPETITIONS
    reproduce(tmp_path, ["table1"], "quick", repetitions=REPETITIONS)
    np.testing.assert_array_equal(stored(tmp_path), stored(uninterrupted))


def test_more_repetitions_extend_a_run_and_fewer_leave_it(tmp_path, uninterrupted):
    for repetitions in 3, 8, 2:
        reproduce(tmp_path, ["table1"], "quick", repetitions=repetitions)
    np.testing.assert_array_equal(stored(tmp_path), stored(uninterrupted)[:8])


def test_other_settings_and_a_second_run_are_refused(uninterrupted, command):
    before = (uninterrupted / "table1.npz").read_bytes()
    with pytest.raises(ValueError, match="other settings"):
        reproduce(uninterrupted, ["table1"], "book")
    with exclusive(uninterrupted):
        second = command("reproduce", "table1", "--results", uninterrupted)
    assert second.returncode == 1
    assert "Another qmcrate command" in second.stderr
    assert (uninterrupted / "table1.npz").read_bytes() == before


def test_settings_from_a_file_and_the_command_line_reach_every_study(tmp_path, command):
    (tmp_path / "mine.yaml").write_text("seed: 7\nnu: 1.5\ncells: 4\n")
    options = [
        "-f",
        "mine.yaml",
        "-p",
        "seed",
        "3",
        "-p",
        "bits",
        "52",
        "-p",
        "scrambles",
        "4",
        "--repetitions",
        "1",
    ]
    done = command("reproduce", "table1", "figure7", *options, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    (folder,) = (tmp_path / "qmcrate-results").iterdir()
    assert folder.name == "quick-seed_3-scrambles_4-bits_52-nu_1.5-cells_4"

    same = {"scrambles": 4, "seed": 3, "sampler": qr.Sobol(bits=52, centred=False)}
    g = qr.Lognormal(2.0)
    study = qr.convergence(g, range(10, 17), **same)
    np.testing.assert_allclose(stored(folder)[:, 1], study.rmse / g.mean, rtol=1e-9)
    pde = qr.LognormalDiffusion(qr.MaternField(1.5, basis="fourier", terms=16), cells=4)
    study = qr.convergence(pde, range(6, 11), **same)
    np.testing.assert_allclose(store.load(folder, "figure7").values[:, 0], study.estimates[0])
    assert command("check", "--results", folder).returncode == 0


def test_a_folder_never_gets_a_study_with_other_settings_than_its_own(tmp_path):
    reproduce(tmp_path, ["table1"], "quick", changes={"seed": 1}, repetitions=1)
    for study in "table1", "table1_alpha":
        with pytest.raises(ValueError, match="Give -p seed 1 to go on"):
            reproduce(tmp_path, [study], "quick", repetitions=2)
    assert [path.name for path in tmp_path.glob("*.npz")] == ["table1.npz"]
    reproduce(tmp_path, ["table1"], "quick", changes={"seed": 1, "nu": 2.0}, repetitions=2)
    assert len(stored(tmp_path)) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-p sead 1", "Did you mean 'seed'?"),
        ("-p bits 12", "bits = 12 is not allowed"),
        ("-p gamma 3", "gamma = 3.0 is not allowed"),
    ],
)
def test_a_bad_setting_is_refused_before_anything_is_written(tmp_path, command, options, message):
    done = command("reproduce", *options.split(), cwd=tmp_path)
    assert done.returncode == 1
    assert message in done.stderr
    assert not any(tmp_path.iterdir())


def test_a_dry_run_gives_the_estimate_and_writes_nothing(tmp_path):
    lines = []
    reproduce(tmp_path / "new", ["table1"], "paper", dry_run=True, report=lines.append)
    assert "10,000 to do" in lines[0]
    assert lines[1].startswith("Estimated time")
    assert not (tmp_path / "new").exists()


def test_a_cluster_that_loses_a_worker_gives_the_local_result(tmp_path, uninterrupted):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        victim, pid = next(iter(client.run(os.getpid).items()))
        address = cluster.scheduler_address
        process = started(tmp_path, lambda: client.processing()[victim], "--scheduler", address)
        os.kill(pid, signal.SIGKILL)
        assert process.wait(timeout=300) == 0
    np.testing.assert_array_equal(stored(tmp_path), stored(uninterrupted))

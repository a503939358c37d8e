import math
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from real_models import Regression
from scipy import stats

import qmcrate as qr

WITNESSES = 16  # the most points at which a resumed call tests the function
pytestmark = pytest.mark.filterwarnings("ignore::qmcrate.AccuracyWarning")


def option(y):
    return np.maximum(np.exp(y.mean(axis=1)) - 1.2, 0)


class Counting:
    """Counts its points, and raises an error in the first call or calls after `fails_after`."""

    def __init__(self, function=option, fails_after=np.inf, error=None, only_once=False):
        self.function = function
        self.fails_after = fails_after
        self.error = error
        self.only_once = only_once
        self.points = 0

    def __call__(self, y):
        if self.points > self.fails_after:
            if self.only_once:
                self.fails_after = np.inf
            raise self.error("stop")
        self.points += len(y)
        return self.function(y)


def run(function, path, rtol=1e-4, dim=3, **options):
    return qr.expectation(qr.Integrand(function, dim), rtol, checkpoint=path, **options)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "ein Ordner" / "modèle.checkpoint"


@pytest.fixture(scope="module")
def uninterrupted():
    answer = run(option, None)
    assert answer.method != "no proposal"  # a plain run would raise any error by itself
    return answer


@pytest.mark.parametrize("progress", [0.001, 0.1, 0.8])
@pytest.mark.parametrize(
    ("error", "only_once"), [(KeyboardInterrupt, True), (OSError, True), (OSError, False)]
)
def test_a_stopped_job_goes_on_to_the_same_answer(progress, error, only_once, path, uninterrupted):
    done = int(progress * uninterrupted.evaluations)
    with pytest.raises(error, match="stop"):
        run(Counting(option, done, error, only_once), path)
    resumed = Counting()
    assert run(resumed, path) == uninterrupted
    assert resumed.points <= uninterrupted.evaluations - done + WITNESSES


def test_a_tighter_tolerance_reuses_the_work_and_each_call_can_be_repeated(path):
    counted = Counting()
    answers = [run(counted, path, rtol) for rtol in (3e-4, 5e-5)]
    assert answers[1].interval[1] - answers[1].value <= 5e-5 * answers[1].value
    assert counted.points <= answers[1].evaluations + WITNESSES
    assert answers[1].evaluations < answers[0].evaluations + run(option, None, 5e-5).evaluations

    again = Counting()
    assert [run(again, path, rtol) for rtol in (3e-4, 5e-5)] == answers
    assert again.points <= 2 * WITNESSES


def test_a_looser_tolerance_need_not_finish_an_interrupted_job(path):
    with pytest.raises(KeyboardInterrupt):
        run(Counting(option, 100_000, KeyboardInterrupt), path, 1e-7)
    resumed = Counting()
    assert not run(resumed, path, 1e-2).doubts
    assert resumed.points < 20_000


def test_a_larger_budget_clears_the_doubt_of_a_smaller_one(path):
    assert run(option, path, max_evaluations=4096).doubts
    assert not run(option, path).doubts


def test_a_posterior_mean_resumes(path):
    likelihood = Regression.drawn(0).likelihood
    expected = run(np.tanh, None, 1e-4, dim=4, weight=likelihood)
    stopping = Counting(np.tanh, expected.evaluations // 2, KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        run(stopping, path, 1e-4, dim=4, weight=likelihood)
    assert run(np.tanh, path, 1e-4, dim=4, weight=likelihood) == expected


def test_a_failure_that_belongs_to_points_far_out_does_not_stop_the_job(path):
    def fragile(y):
        if np.abs(y).max() > 9:
            raise FloatingPointError("no convergence")
        return option(y)

    assert run(fragile, path) == run(fragile, path) == run(fragile, None)


def test_a_nan_is_computed_again_once_the_model_is_mended(path, uninterrupted):
    with pytest.raises(ValueError, match="nan"):
        run(lambda y: np.where(y[:, 0] > 2, np.nan, option(y)), path)
    assert run(option, path) == uninterrupted


def refused(path, message, call):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        call()
    assert path.read_bytes() == before


def test_another_job_is_refused(path):
    def event(level):
        return lambda y: y.sum(axis=1) > level

    run(event(7), path, 1e-2)
    for other in event(7.5), event(6.5), option, lambda y: 1.001 * event(7)(y):
        refused(path, "another function", lambda other=other: run(other, path, 1e-2))
    refused(path, "number of outputs", lambda: run(np.cos, path, 1e-2))
    refused(path, "seed = 0", lambda: run(event(7), path, 1e-2, seed=1))
    refused(path, "dim = 3", lambda: run(event(7), path, 1e-2, dim=4))
    wider = qr.Integrand(event(7), 3, stats.norm(0, 1.1))
    refused(path, "other inputs", lambda: qr.expectation(wider, 1e-2, checkpoint=path))


def test_a_damaged_file_is_refused_or_its_damage_is_harmless(path):
    expected = run(option, path, 1e-2)
    whole = path.read_bytes()
    for damaged in (
        whole[:-1],
        whole[: len(whole) // 2],
        whole[:50],
        b"x",
        whole + b"x",
        b"a,b\n" * 999,
    ):
        path.write_bytes(damaged)
        refused(path, "damaged|no checkpoint", lambda: run(option, path, 1e-2))

    refusals = 0
    for place in np.random.default_rng(0).integers(len(whole), size=30):
        damaged = whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :]
        path.write_bytes(damaged)
        try:
            assert run(option, path, 1e-2) == expected  # the byte was in unused space
        except ValueError as error:
            assert "left as it is" in str(error)
            assert path.read_bytes() == damaged
            refusals += 1
    assert refusals > 15


def test_another_database_and_a_later_format_are_refused(path):
    run(option, path, 1e-2)
    for pragma, message in ("user_version = 2", "later release"), ("application_id = 1", "not a"):
        with closing(sqlite3.connect(path)) as database:
            database.execute(f"PRAGMA {pragma}")
        refused(path, message, lambda: run(option, path, 1e-2))


def test_a_file_in_format_1_opens_and_keeps_its_values(tmp_path):
    path = Path(shutil.copy(Path(__file__).with_name("format_1.checkpoint"), tmp_path))

    def pieces():
        with closing(sqlite3.connect(path)) as database:
            return database.execute("SELECT * FROM pieces").fetchall()

    saved = pieces()
    answer = run(np.cos, path, 0.05, dim=2, max_evaluations=1024)
    np.testing.assert_allclose(answer.value, np.exp(-0.5), rtol=0.05)
    assert pieces()[: len(saved)] == saved
    refused(path, "another function", lambda: run(np.cosh, path, 0.05, dim=2))


@pytest.mark.parametrize("checkpoint", [3, "", ".", True])
def test_what_names_no_file_is_refused(checkpoint):
    with pytest.raises(ValueError, match="checkpoint"):
        run(option, checkpoint)


SLOW_JOB = """
import math, sys, time
import qmcrate as qr

def model(y):
    time.sleep(0.002)
    print(flush=True)
    return math.exp(y[0] / 2) * math.cos(y[1])

qr.expectation(qr.Integrand(model, 2, vectorized=False), checkpoint=sys.argv[1])
"""


def test_a_killed_process_holds_the_file_while_it_lives_and_loses_little(path):
    calls = []

    def model(y):
        calls.append(None)
        return math.exp(y[0] / 2) * math.cos(y[1])

    g = qr.Integrand(model, 2, vectorized=False)
    expected = qr.expectation(g)
    done = 2000
    assert expected.evaluations > 2 * done
    with subprocess.Popen([sys.executable, "-c", SLOW_JOB, path], stdout=subprocess.PIPE) as job:
        try:
            for _ in range(done):
                assert job.stdout.readline()
            with pytest.raises(ValueError, match="in use by another run"):
                qr.expectation(g, checkpoint=path)
        finally:
            job.kill()

    calls.clear()
    assert qr.expectation(g, checkpoint=path) == expected
    lost = len(calls) - (expected.evaluations - done)
    assert lost < 1 / 0.002  # a second's worth


def with_loss(level):
    return lambda y: np.exp(y[:, 0] / 2) + 1e4 * (y[:, 1] > level)


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.thorough) for seed in range(2, 20))]
)
@pytest.mark.parametrize(
    ("output", "before", "after"),
    [
        (lambda level: lambda y: y[:, 1] > level, 2.0, 2.2),
        (lambda level: lambda y: np.abs(y[:, 1]) > level, 3.0, 2.7),
        (lambda level: lambda y: np.minimum(np.exp(y[:, 1]), level), 20.0, 30.0),
        (with_loss, 4.5, 4.9),
    ],
    ids=["event", "two-sided event", "cap", "rare loss"],
)
def test_a_change_in_a_later_output_is_refused(output, before, after, seed, path):
    def model(level):
        return lambda y: np.column_stack([np.exp(y[:, 0]), np.cos(y[:, 2]), output(level)(y)])

    run(model(before), path, 1e-2, seed=seed)
    refused(path, "another function", lambda: run(model(after), path, 1e-2, seed=seed))


@pytest.mark.parametrize("seed", range(3))
def test_a_change_in_the_weight_is_refused(seed, path):
    def posterior_mean(level):
        weight = qr.Integrand(lambda y: y[:, 1] > level, 3)
        return run(option, path, 1e-2, weight=weight, seed=seed)

    posterior_mean(1.0)
    refused(path, "another function", lambda: posterior_mean(1.2))


def study(function, path, log2_n=range(4, 9), **options):
    options = {"scrambles": 5, "proposal": qr.ScaledNormal(1.3)} | options
    return qr.convergence(qr.Integrand(function, 3), log2_n, checkpoint=path, **options).estimates


def test_a_study_resumes_and_grows_without_computing_a_value_twice(path):
    with pytest.raises(KeyboardInterrupt):
        study(Counting(option, 600, KeyboardInterrupt), path)
    resumed = Counting()
    np.testing.assert_array_equal(study(resumed, path), study(option, None))
    assert resumed.points <= 5 * 256 - 600 + WITNESSES

    larger = {"log2_n": [4, 15], "repetitions": 2}
    grown = Counting()
    np.testing.assert_array_equal(study(grown, path, **larger), study(option, None, **larger))
    assert grown.points <= 10 * 2**15 - 5 * 256 + WITNESSES


def test_a_study_refuses_the_checkpoint_of_another_job(path, tmp_path):
    study(option, path)
    refused(path, "another function", lambda: study(lambda y: np.minimum(option(y), 1), path))
    refused(path, "seed = 0", lambda: study(option, path, seed=1))
    refused(path, "`convergence`, not `expectation`", lambda: run(option, path))
    np.testing.assert_array_equal(
        study(option, path, proposal=None), study(option, None, proposal=None)
    )


def test_a_flipped_bit_in_the_schema_is_refused_by_name(path):
    run(option, path, 1e-2)
    whole = path.read_bytes()
    for word in b"checksum REAL", b"witnesses BLOB", b"json TEXT", b"TABLE pieces":
        path.write_bytes(whole.replace(word, bytes([word[0] ^ 1]) + word[1:]))
        refused(path, "modèle.checkpoint is damaged", lambda: run(option, path, 1e-2))


@pytest.mark.parametrize(
    ("statement", "cause"),
    [("max_page_count = 20", "disk is full"), ("query_only = 1", "readonly")],
)
def test_a_file_that_cannot_be_written_is_named_and_its_work_is_safe(
    statement, cause, path, monkeypatch, uninterrupted
):
    def hampered(*arguments, **options):
        database = connect(*arguments, **options)
        database.execute(f"PRAGMA {statement}")
        return database

    with pytest.raises(KeyboardInterrupt):
        run(Counting(option, 1000, KeyboardInterrupt), path)
    connect = sqlite3.connect
    with monkeypatch.context() as patched:
        patched.setattr(sqlite3, "connect", hampered)
        with pytest.raises(ValueError, match=f"modèle.checkpoint cannot be written.*{cause}.*safe"):
            run(option, path)
    resumed = Counting()
    assert run(resumed, path) == uninterrupted
    assert resumed.points < uninterrupted.evaluations - 1000 + WITNESSES


def test_the_byte_that_sqlite_puts_in_a_new_file_on_some_disks_is_no_obstacle(tmp_path):
    (tmp_path / "new").write_bytes(b"S")
    assert run(option, tmp_path / "new", 1e-2) == run(option, None, 1e-2)


def test_vast_values_far_out_do_not_excuse_a_change_in_the_small_ones(path):
    run(lambda y: np.exp(3 * y[:, 0]), path, 1e-2)
    changed = lambda y: np.maximum(np.exp(3 * y[:, 0]), 1e-3)  # noqa: E731
    refused(path, "another function", lambda: run(changed, path, 1e-2))

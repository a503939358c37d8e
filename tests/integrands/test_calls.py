"""How a user's function is called: from which threads, and what is said if it fails or stalls."""

import re
import threading
import time

import numpy as np
import pytest
from scipy import stats

import qmcrate as qr
from qmcrate.base import workers
from qmcrate.integrands import calls
from qmcrate.integrands.target import threads_for
from qmcrate.released.monte_carlo import monte_carlo


@pytest.mark.parametrize(
    "run",
    [
        lambda g: qr.integrate(g, 8),
        lambda g: qr.convergence(g, [4, 8]),
        lambda g: qr.expectation(g, 1e-5),
        lambda g: qr.multilevel([g], 1e-5),
        lambda g: monte_carlo(g, [8], scrambles=8, repetitions=1, seed=0),
    ],
)
def test_a_users_function_stays_on_the_callers_thread(run, monkeypatch):
    threads = set()

    def function(y):
        threads.add(threading.get_ident())
        return np.abs(y[:, 0] - y[:, 1])

    monkeypatch.setenv(workers.WORKERS, "4")
    run(qr.Integrand(function, 2))
    assert threads == {threading.get_ident()}


def test_built_in_integrands_get_every_core_and_others_what_is_asked_for(monkeypatch):
    monkeypatch.setenv(workers.WORKERS, "4")
    built_in = [qr.Lognormal(1.0), qr.LognormalDiffusion(np.transpose, cells=4)]
    own = qr.Integrand(np.cos, 1)
    assert threads_for(built_in, None) == 4
    assert threads_for([*built_in, own], None) == 1
    assert threads_for([own], 3) == 3


def test_a_function_may_return_its_scratch_array():
    scratch = np.empty(2)
    g = qr.Integrand(lambda y: np.exp(y[:, 0], out=scratch), 1)
    first = g([[0.0], [0.0]])
    g([[1.0], [1.0]])
    assert first.tolist() == [1, 1]


def test_a_scipy_density_may_return_a_scalar_for_a_single_point():
    g = qr.Integrand(stats.multivariate_normal([0, 0]).pdf, 2)
    np.testing.assert_allclose(g([[0.0, 0.0]]), [1 / (2 * np.pi)])


def test_an_interruption_does_not_wait_for_the_other_threads_points():
    evaluated = []

    def slow(point):
        evaluated.append(point)
        time.sleep(0.005)
        return 0.0

    def task(index):
        if index == 0:
            while not evaluated:
                time.sleep(0.001)
            raise KeyboardInterrupt
        return qr.Integrand(slow, 1, vectorized=False)(np.zeros((4000, 1)))

    with pytest.raises(KeyboardInterrupt):
        list(workers.threaded_map(task, range(8), 2))
    assert len(evaluated) < 2000


@pytest.mark.parametrize("method", [qr.integrate, qr.expectation])
@pytest.mark.parametrize("vectorized", [True, False])
def test_an_error_at_a_few_points_names_one_of_them(method, vectorized):
    def fragile(x):
        if np.any(x[..., 1] > 0.99):
            raise RuntimeError("no convergence")
        return x[..., 0]

    with pytest.raises(RuntimeError, match="no convergence") as raised:
        method(qr.Integrand(fragile, 2, "uniform", vectorized))
    (note,) = raised.value.__notes__
    assert float(re.fullmatch(r"The function failed at x = \[.* (\S+) *\]\.", note)[1]) > 0.99


@pytest.mark.parametrize("method", [qr.integrate, qr.expectation])
@pytest.mark.parametrize("vectorized", [True, False])
def test_a_very_slow_call_is_named_while_it_runs(method, vectorized, monkeypatch, capsys):
    said = []

    def stalling(y):
        for _ in range(2000):
            if np.max(y) < 2.5 or any(re.search(r"y = \[ ?-?[2-9]\.", line) for line in said):
                return np.cos(y[..., 0])
            time.sleep(0.01)
            said.append(capsys.readouterr().err)
        pytest.fail(f"No notice named the point: {''.join(said)}")

    monkeypatch.delenv(workers.QUIET, raising=False)
    monkeypatch.setattr(calls, "FIRST_NOTICE_SECONDS", 0.1)
    options = {"log2_n": 8} if method is qr.integrate else {}
    method(qr.Integrand(stalling, 1, vectorized=vectorized), **options)
    assert "one call of the function has run for" in "".join(said)

import re
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import qmcrate as qr
from qmcrate.base import workers
from qmcrate.book.own_model.asian import geometric_asian, geometric_asian_price


class Counted:
    def __init__(self, function):
        self.function, self.blocks = function, []

    def __call__(self, y):
        self.blocks.append(y.copy())
        return self.function(y)


def kinked(y):
    return np.abs(y[:, 0] - y[:, 1]) + np.exp(y[:, 2])


def test_the_tolerance_is_met_and_the_rotation_wins_on_an_option():
    answer = qr.expectation(qr.Integrand(geometric_asian, 32), atol=1e-4)
    assert answer.interval[1] - answer.value <= 1e-4
    assert answer.value == pytest.approx(geometric_asian_price(32), abs=2e-4)
    assert "rotation" in answer.method
    assert not answer.doubts


def test_either_tolerance_suffices():
    g = qr.Integrand(kinked, 3)
    loose = qr.expectation(g, rtol=1e-2)
    assert qr.expectation(g, rtol=1e-2, atol=1e-12) == loose
    assert loose.evaluations < qr.expectation(g, rtol=1e-4).evaluations


def test_workers_change_nothing_and_seeds_do():
    g = qr.Integrand(kinked, 3)
    one, three = (qr.expectation(g, 1e-5, workers=count) for count in (1, 3))
    assert one == three
    assert one.evaluations > 2**17  # so that several threads had work
    assert qr.expectation(g, 1e-5, seed=1).value != one.value


@pytest.mark.filterwarnings("ignore::qmcrate.AccuracyWarning")
@given(st.integers(256, 60_000), st.sampled_from([3, 40]))
def test_every_evaluation_is_counted_and_within_the_budget(budget, dim):
    function = Counted(kinked)
    answer = qr.expectation(qr.Integrand(function, dim), 1e-9, max_evaluations=budget, workers=1)
    assert answer.evaluations == sum(map(len, function.blocks)) <= budget
    assert "does not suffice" in answer.doubts[-1]


def test_doubling_repeats_no_point_and_blocks_stay_small():
    function = Counted(kinked)
    qr.expectation(qr.Integrand(function, 3), 1e-5, workers=1)
    main_run = np.vstack(function.blocks)[-(2**16) :]
    assert len(np.unique(main_run[:, 0])) == 2**16
    assert max(block.size for block in function.blocks) <= 2**18


@pytest.mark.parametrize(
    "g", [qr.Lognormal([2.0, 1.0]), qr.Integrand(lambda y: 0 * y[:, 0] + 0.1, 1)]
)
def test_an_exact_method_still_allows_for_rounding(g):
    low, high = qr.expectation(g, 1e-11).interval
    assert low < getattr(g, "mean", 0.1) < high


@pytest.mark.parametrize(
    ("function", "options", "doubt"),
    [
        (lambda y: np.exp(-800 - y[:, 0] ** 2), {}, "No mass.*underflow"),
        (lambda y: np.exp(-725 - y[:, 0] ** 2), {}, "underflow costs them digits"),
        (lambda y: np.exp(0.6 * y[:, 0] ** 2), {}, "mean may not exist"),
        (lambda y: np.abs(y[:, 0]) ** -0.7, {"rtol": 0.1}, "too heavy"),
        (lambda y: y[:, 0] ** 3, {"max_evaluations": 10**5}, "mean may be 0, give atol"),
        (lambda y: 0 * y[:, 0] + 1, {"rtol": 1e-16}, "below the rounding error"),
    ],
)
def test_each_doubt_names_its_cause(function, options, doubt):
    with pytest.warns(qr.AccuracyWarning) as issued:
        answer = qr.expectation(qr.Integrand(function, 1), **options)
    assert re.search(doubt, " ".join(answer.doubts))
    assert issued[0].filename == __file__
    assert answer.interval[0] < answer.interval[1]


@pytest.mark.parametrize(
    ("function", "distribution", "doubt"),
    [
        (lambda x: x, stats.pareto(1), "mean may not exist"),
        (lambda x: x, stats.cauchy(), "mean may not exist"),
        (lambda u: 1 / (1 - u), "uniform", "mean may not exist"),
        (lambda u: (1 - u) ** -0.9, "uniform", r"may lack about 0\.[23],"),  # 10 ε^0.1
        (lambda y: stats.pareto.ppf(stats.norm.cdf(y), 1.1), None, "double precision"),
    ],
)
def test_the_end_of_double_precision_is_not_taken_for_the_end_of_a_tail(
    function, distribution, doubt
):
    with pytest.warns(qr.AccuracyWarning):
        answer = qr.expectation(qr.Integrand(function, 1, distribution), max_evaluations=10**5)
    assert re.search(doubt, " ".join(answer.doubts))


def test_a_pole_that_double_precision_resolves_is_answered():
    answer = qr.expectation(qr.Integrand(lambda u: u**-0.9, 1, "uniform"))
    assert (answer.value, answer.doubts) == (pytest.approx(10, rel=3e-3), ())


def test_a_trial_that_fails_is_dropped_and_reported():
    g = qr.Integrand(lambda y: stats.expon.ppf(stats.norm.cdf(y[:, 0])) ** 2, 1)
    answer = qr.expectation(g, 1e-4)
    assert answer.value == pytest.approx(2, rel=3e-4)
    assert "dropped" in answer.method
    assert answer.trials[-1].outcome.startswith("failed")


def test_a_function_that_fails_everywhere_is_an_error():
    with pytest.raises(KeyError):
        qr.expectation(qr.Integrand(lambda y: {}["strike"], 1))


@pytest.mark.parametrize(
    "method", [qr.expectation, lambda g: qr.multilevel([g, g]), qr.integrate, qr.convergence]
)
def test_a_slow_function_is_announced_after_a_few_points(method, monkeypatch, capsys):
    class Announced(BaseException):
        pass

    def slow(y):
        if "takes about" in capsys.readouterr().err:
            raise Announced
        clock.append(clock[-1] + 0.01 * len(y))
        return y[:, 0] ** 2

    clock = [0.0]
    monkeypatch.delenv(workers.QUIET, raising=False)
    monkeypatch.setattr(time, "perf_counter", lambda: clock[-1])
    with pytest.raises(Announced):
        method(qr.Integrand(slow, 1))
    assert clock[-1] < 1


@pytest.mark.parametrize(
    "options", [{"rtol": 0}, {"atol": -1}, {"rtol": np.nan}, {"max_evaluations": 9}, {"seed": -1}]
)
def test_bad_options_are_refused_by_name(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        qr.expectation(qr.Lognormal(1.0), **options)

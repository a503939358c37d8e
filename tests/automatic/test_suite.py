"""A seeded sample of the table that benchmarks/reliability.py prints."""

import runpy
import warnings

import numpy as np
import pytest
from scipy.special import ndtr

import qmcrate as qr
from qmcrate.base.files import CONTENT

suite = runpy.run_path(str(CONTENT / "benchmarks" / "suite.py"))
pytestmark = pytest.mark.filterwarnings("ignore::qmcrate.AccuracyWarning")


def answered(name, seed, **options):
    case = suite["known"](name, seed)
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always", qr.AccuracyWarning)
        answer = qr.expectation(qr.Integrand(case.function, case.dim), seed=seed, **options)
    assert [str(warning.message) for warning in issued] == list(answer.doubts)
    return case, answer


@pytest.mark.parametrize("name", [*suite["CASES"], *suite["FAMILIES"]])
def test_an_answer_is_right_or_doubted(name):
    for seed in range(2):
        case, answer = answered(name, seed, max_evaluations=2**21, workers=1)
        if answer.doubts:
            assert case.expected != suite["ANSWERED"]
        else:
            assert case.expected != suite["DOUBTED"]
            assert answer.value == pytest.approx(case.mean, rel=3e-3, abs=0)


def test_intervals_cover_and_the_easy_case_is_cheap():
    runs = [answered(name, seed) for name in ("easy", "fast growth") for seed in range(30)]
    assert sum(a.interval[0] <= case.mean <= a.interval[1] for case, a in runs) >= 54
    assert max(answer.evaluations for _, answer in runs[:30]) <= 20_000


@pytest.mark.parametrize("seed", range(3))
def test_a_baseline_hides_no_rare_loss(seed):
    g = qr.Integrand(lambda y: 1 + 1e4 * (y.sum(axis=1) > 4 * 30**0.5), 30)
    assert qr.expectation(g, 1e-2, seed=seed).value == pytest.approx(1 + 1e4 * ndtr(-4), rel=3e-2)


def test_a_loose_tolerance_does_not_keep_a_poor_method():
    g = qr.Integrand(lambda y: y.max(axis=1) > 4, 8)
    for seed in range(4):
        answer = qr.expectation(g, 0.3, seed=seed)
        assert not answer.doubts
        assert answer.evaluations < 200_000


def test_a_narrow_peak_is_fitted_in_many_dimensions():
    case = suite["bump"](np.full(120, 0.5), np.eye(120) + 0.1)
    answer = qr.expectation(qr.Integrand(case.function, case.dim), max_evaluations=2**18)
    assert answer.value == pytest.approx(case.mean, rel=3e-3, abs=0)


def test_a_fit_that_proves_too_narrow_is_replaced():
    # Few seeds lead there, and which ones may depend on the CPU.
    runs = (answered("rare large loss", seed) for seed in range(24, 300))
    case, answer = next(run for run in runs if "too narrow" in str(run[1].trials))
    assert "dropped: fitted mean and covariance" in answer.method
    assert answer.value == pytest.approx(case.mean, rel=3e-3)

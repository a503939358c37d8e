"""A seeded sample of the table that benchmarks/reliability.py prints."""

import warnings

import numpy as np
import pytest
from budgets import PEAKS, SMOOTH, error_ratio
from models import eggbox
from reliability import NAMES, known
from scipy import stats
from scipy.special import ndtr
from suite import ANSWERED, DOUBTED, bump

import qmcrate as qr

pytestmark = pytest.mark.filterwarnings("ignore::qmcrate.AccuracyWarning")


def answered(name, seed, **options):
    case = known(name, seed)
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always", qr.AccuracyWarning)
        answer = qr.expectation(case.integrand(), case.rtol, seed=seed, **options)
    assert [str(warning.message) for warning in issued] == list(answer.doubts)
    return case, answer


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.thorough) for seed in range(2, 10))]
)
def test_an_answer_is_right_or_doubted(name, seed):
    # A case that may be doubted would often spend the whole of the default budget.
    budget = 2**24 if known(name, seed).expected == ANSWERED or seed > 1 else 2**21
    case, answer = answered(name, seed, max_evaluations=budget)
    if answer.doubts:
        assert case.expected != ANSWERED
    else:
        assert case.expected != DOUBTED
        assert answer.value == pytest.approx(case.mean, rel=3 * case.rtol, abs=0)


def test_intervals_cover_as_often_as_they_claim():
    """A jump gives errors that are nearly normal, and intervals with no slack to hide behind."""
    g = qr.Integrand(lambda y: y.sum(axis=1) > 0.5, 4)
    answers = [qr.expectation(g, 2e-2, seed=seed) for seed in range(400)]
    covered = sum(low <= ndtr(-0.25) <= high for low, high in (a.interval for a in answers))
    assert covered >= stats.binom(400, 0.95).ppf(0.001)


def test_the_easy_case_is_cheap():
    assert max(answered("easy", seed)[1].evaluations for seed in range(30)) <= 20_000


def test_a_small_budget_loses_little_against_plain_scrambles():
    ratios = [error_ratio(case, 10, seeds=20) for case in SMOOTH.values()]
    assert stats.gmean(ratios) < 1.3


@pytest.mark.parametrize("name", PEAKS)
def test_a_narrow_peak_is_fitted_within_a_small_budget(name):
    assert error_ratio(PEAKS[name], 13, seeds=4) < 1 / 5


def test_all_eighteen_peaks_of_the_eggbox_are_found():
    answer = qr.expectation(eggbox().integrand(), 1e-2)
    assert answer.value == pytest.approx(np.exp(235.856 - 243), rel=2e-2)  # the published evidence
    assert not answer.doubts
    assert answer.evaluations < 300_000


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
    case = bump(np.full(120, 0.5), np.eye(120) + 0.1)
    answer = qr.expectation(qr.Integrand(case.function, case.dim), max_evaluations=2**18)
    assert answer.value == pytest.approx(case.mean, rel=3e-3, abs=0)

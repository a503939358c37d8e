"""A seeded sample of the table that benchmarks/reliability.py prints."""

import runpy
import warnings

import pytest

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


def test_a_fit_that_proves_too_narrow_is_replaced():
    case, answer = answered("rare large loss", 3)
    assert "too narrow" in answer.trials[-1].outcome
    assert answer.value == pytest.approx(case.mean, rel=3e-3)

"""Adding a constant to a function must not hide its rare values."""

import numpy as np
import pytest
from scipy.special import ndtr

import qmcrate as qr


def one_level(g, **options):
    return qr.multilevel([g], **options)


both = pytest.mark.parametrize("method", [qr.expectation, one_level])


@both
@pytest.mark.parametrize(("level", "atol"), [(4.5, 1e-7), (6, 1e-11)])
def test_a_survival_probability_is_as_easy_as_its_failure(method, level, atol):
    answer = method(qr.Integrand(lambda y: y.sum(axis=1) / 2 < level, 4), atol=atol)
    assert 1 - answer.value == pytest.approx(ndtr(-level), abs=2 * atol)
    assert (answer.baseline, answer.doubts) == (1, ())
    assert answer.trials[0].value == pytest.approx(1, abs=1e-4)
    assert "less 1" in answer.method
    assert answer.evaluations < 500_000


@both
def test_a_function_with_no_mean_is_doubted_on_any_offset(method):
    g = qr.Integrand(lambda y: 1e4 + np.abs(y[:, 0] / y[:, 1]), 2)
    with pytest.warns(qr.AccuracyWarning, match="tails|may not exist"):
        method(g, max_evaluations=2**19)


@both
def test_a_constant_is_answered_down_to_rounding(method):
    g = qr.Integrand(lambda y: np.full(len(y), -3.0), 2)
    answer = method(g, max_evaluations=2**14)
    assert (answer.value, answer.doubts) == (-3, ())
    assert 0 < answer.interval[1] + 3 < 1e-12
    with pytest.warns(qr.AccuracyWarning, match="below the rounding error"):
        method(g, rtol=1e-15, max_evaluations=2**14)


def test_a_narrow_range_is_left_for_the_shift():
    answer = qr.expectation(qr.Integrand(lambda y: np.exp(y.sum(axis=1) / 100), 4), rtol=1e-8)
    assert answer.baseline == 0
    assert answer.evaluations < 100_000


def test_every_level_gets_its_baseline_back():
    edges = 4.0, 4.2, 4.3
    levels = [qr.Integrand(lambda y, edge=edge: y[:, 0] < edge, 2) for edge in edges]
    answer = qr.multilevel(levels, atol=1e-7)
    assert [1 - row.value for row in answer.levels] == pytest.approx(ndtr(-np.array(edges)), 0.03)


@pytest.mark.parametrize("seed", [3, 4, 10])
@pytest.mark.parametrize("offset", [0.01, 1e6])
def test_levels_may_differ_by_a_constant(offset, seed):
    levels = [
        qr.Integrand(lambda y, edge=edge, c=c: c - 1.0 * (y[:, 0] > edge), 2)
        for edge, c in ((4.3, 0), (4.1, 0), (4, offset))
    ]
    answer = qr.multilevel(levels, atol=ndtr(-4) / 50, seed=seed)
    assert offset - answer.value == pytest.approx(ndtr(-4), rel=0.05)
    assert not answer.doubts

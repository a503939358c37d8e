import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

import qmcrate as qr
from qmcrate.estimates.baseline import PlainExtremes
from qmcrate.estimates.extremes import KEPT, Extremes


@pytest.mark.parametrize(
    ("g", "doubt"),
    [
        (qr.Lognormal([3.0]), "tails"),
        (qr.Lognormal([1.0] * 16), "tails"),
        (qr.Integrand(lambda y: np.exp(0.4 * (y**2).sum(axis=1)), 2), "tails"),
        (qr.Integrand(lambda y: y[:, 0] > 4.2, 1), "mass was seen"),
        (qr.Integrand(lambda y: y[:, 0] > 5.5, 1), "No mass was seen"),
    ],
)
def test_integrate_doubts_an_interval_that_seldom_covers(g, doubt):
    for seed in range(5):
        with pytest.warns(qr.AccuracyWarning, match=doubt):
            result = qr.integrate(g, 12, seed=seed)
        assert result.doubts
        assert result.interval[0] < result.interval[1]


@pytest.mark.parametrize(
    "g",
    [
        qr.Lognormal([1.0]),
        qr.Integrand(lambda y: y[:, 0] > 2.5, 1),
        qr.Integrand(lambda y: np.sin(6 * ndtr(y[:, 0])) * (1 + 9 * ndtr(y[:, 1]) ** 4), 2),
    ],
)
def test_integrate_does_not_cry_wolf(g):
    assert not any(qr.integrate(g, 12, seed=seed).doubts for seed in range(10))


@pytest.mark.parametrize("log2_n", [4, 13])
def test_the_compiled_pass_sees_the_same_tail(log2_n):
    g = qr.Lognormal([3.0, 2.0])
    with pytest.warns(qr.AccuracyWarning):
        fused, plain = (qr.integrate(h, log2_n).doubts for h in (g, qr.Integrand(g, 2)))
    assert fused == plain


@given(st.floats(0.1, 2), st.integers(1, 50))
def test_the_tail_index_of_a_pareto_sample_is_its_exponent(index, blocks):
    values, extremes = (np.arange(0.5, 10**4) / 10**4) ** -index, Extremes()
    for block in np.array_split(np.random.default_rng(0).permutation(values), blocks):
        extremes.add(-block)
    np.testing.assert_array_equal(extremes.largest, np.sort(values)[-KEPT:])
    assert extremes.tail_index == pytest.approx(index, rel=0.02)


@pytest.mark.parametrize(
    ("function", "doubt"),
    [
        (lambda y: y[:, 0] < 5.5, "every value was 1"),
        (lambda y: 2 + 1e8 * (y[:, 0] > 4.2), "mass was seen"),
        (lambda y: 1e4 + np.abs(y[:, 0] / y[:, 1]), "tails"),
        (lambda y: 1e4 - np.abs(y[:, 0] / y[:, 1]), "tails"),
        (lambda y: y[:, 0] / y[:, 1] - 1e6, "tails"),
        *((lambda y, c=c: np.exp(3 * y[:, 0]) - c, "tails") for c in np.geomspace(3e3, 1e5, 6)),
    ],
)
def test_a_constant_hides_no_doubt(function, doubt):
    for seed in range(3):
        with pytest.warns(qr.AccuracyWarning, match=doubt):
            qr.integrate(qr.Integrand(function, 2), 12, seed=seed)


@pytest.mark.parametrize(
    "function",
    [
        lambda y: np.full(len(y), 3.0),
        lambda y: np.sin(y[:, 0]) ** 2 + np.cos(y[:, 0]) ** 2,
        lambda y: 100 + np.exp(y[:, 0]),
        lambda y: y[:, 0] < 2.5,
    ],
)
def test_a_constant_brings_no_doubt(function):
    assert not qr.integrate(qr.Integrand(function, 1), 12).doubts


@given(st.floats(-1e6, 1e6), st.integers(1, 300), st.integers(1, 9))
def test_the_values_beyond_a_baseline_do_not_depend_on_the_blocks(baseline, count, blocks):
    values, plain = baseline + np.random.default_rng(count).standard_cauchy(count), PlainExtremes()
    for block in np.array_split(values, min(blocks, count)):
        plain.add(block)
    expected = np.sort(np.append(np.zeros(KEPT), np.abs(values - baseline)))[-KEPT:]
    np.testing.assert_array_equal(plain.beyond(baseline).largest, expected)

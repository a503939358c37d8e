"""The surrogate against closed forms, and the forecast against sampled scrambles."""

import warnings

import numpy as np
import pytest
from scipy.special import expit, ndtr

import qmcrate as qr
from qmcrate.exact.curves import relative_curve
from qmcrate.exact.surrogate import fit_surrogate


def average_price(dates, volatility):
    def average(y):
        steps = volatility * y / dates**0.5 - volatility**2 / (2 * dates)
        return np.exp(np.cumsum(steps, axis=1)).mean(axis=1)

    return qr.Integrand(average, dates)


def sampled_rmse(g, log2_n, proposal=None):
    study = qr.convergence(g, log2_n, scrambles=2000, proposal=proposal, seed=7)
    return study.estimates.std(ddof=1)


def test_the_surrogate_of_an_average_of_prices_has_the_known_mean_and_slopes():
    # Each price has the mean 1, and the covariance volatility / √dates with each earlier step.
    dates, volatility = 10, 0.35
    surrogate = fit_surrogate(average_price(dates, volatility))
    later_dates = np.arange(dates, 0, -1) / dates
    assert surrogate.mean == pytest.approx(1, abs=1e-3)
    assert surrogate.mu == pytest.approx(volatility / dates**0.5 * later_dates, abs=1e-3)


@pytest.mark.parametrize("size", [1.0, -1e-200, 1e200])
@pytest.mark.parametrize("proposal", [None, qr.ScaledNormal(1.3), qr.PowerBeta(0.7)])
def test_a_hidden_lognormal_of_any_size_and_signs_gets_its_exact_error(size, proposal):
    hidden = qr.Integrand(lambda y: size * np.exp(y[:, 0] - 0.5 * y[:, 1]), 2)
    exact = abs(size) * qr.exact_rmse(qr.Lognormal([1, 0.5]), 12, proposal=proposal)
    with warnings.catch_warnings(action="error"):
        assert qr.forecast_rmse(hidden, 12, proposal) == pytest.approx(exact, rel=1e-4, abs=0)


def test_a_shift_meets_a_negative_slope_with_the_right_sign():
    shifted = relative_curve(np.array([-1.0]), [8], qr.ShiftedNormal(-0.75))
    assert shifted == pytest.approx(relative_curve(np.array([0.25]), [8]), rel=1e-4)


@pytest.mark.parametrize(
    ("g", "proposal"),
    [
        (lambda: average_price(24, 0.25), None),
        (lambda: qr.LognormalDiffusion(qr.MaternField(2.5, 1.5, "fourier", 12), 0.8, 4), None),
        (lambda: qr.LognormalDiffusion(qr.MaternField(terms=6), 1.5, 4), qr.ScaledNormal(1.1)),
    ],
    ids=["prices", "PDE", "PDE with a proposal"],
)
def test_the_forecast_is_near_the_rmse_of_many_scrambles(g, proposal):
    with warnings.catch_warnings(action="error"):
        forecast = qr.forecast_rmse(g(), 9, proposal)
    assert 1 / 1.4 < forecast / sampled_rmse(g(), 9, proposal) < 1.4


UNSUITABLE = {
    "an indicator": lambda y: y.sum(axis=1) > 1,
    "a rare indicator": lambda y: y.sum(axis=1) > 9,
    "a raised indicator": lambda y: 1.0 + (y.sum(axis=1) > 1),
    "a change of sign": lambda y: y.sum(axis=1),
    "a symmetric function": lambda y: np.cosh(y.sum(axis=1)),
    "a bounded function": lambda y: expit(y.sum(axis=1)),
    "a line in uniform inputs": lambda y: 1 + 0.1 * ndtr(y).sum(axis=1),
    "a peak": lambda y: np.exp(-((y - 1) ** 2).sum(axis=1)),
    "a cap far out": lambda y: np.minimum(np.exp(y[:, 0]), 25),
    "faster growth": lambda y: np.exp(y[:, 0] + 0.15 * y[:, 0] ** 2),
    "a constant": lambda y: np.ones(len(y)),
}


@pytest.mark.parametrize("name", UNSUITABLE)
def test_a_function_far_from_a_lognormal_gets_a_warning(name):
    with pytest.warns(qr.AccuracyWarning, match="only a rough guess"):
        forecast = qr.forecast_rmse(qr.Integrand(UNSUITABLE[name], 2), 14)
    assert 0 <= forecast < np.inf


# Each looks like one lognormal to a few small scrambles, and has a far larger error at 2^14.
DECEPTIVE = {
    "a steeper lognormal": (3, lambda y: np.exp(0.2 * y[:, 0]) + 0.008 * np.exp(y[:, 0])),
    "a lognormal across": (4, lambda y: np.exp(0.5 * y[:, 0]) + 0.005 * np.exp(1.5 * y[:, 3])),
    "several lognormals": (
        12,
        lambda y: np.exp(0.3 * y[:, 0]) + 0.002 * np.exp(1.3 * y[:, 9:]).sum(axis=1),
    ),
    "a small jump": (4, lambda y: np.exp(0.2 * y[:, 0]) + 0.015 * (y.sum(axis=1) > 2)),
    "a far jump": (8, lambda y: np.exp(0.3 * y[:, 0]) + 0.3 * (y.sum(axis=1) > 9)),
    "a fall to 0": (3, lambda y: np.exp(0.2 * y[:, 0]) * (y @ [0, 0.6, 0.8] < 3.7)),
    "a kink": (4, lambda y: np.exp(0.2 * y[:, 0]) + 0.3 * np.maximum(y.sum(axis=1) - 6.5, 0)),
}


@pytest.mark.parametrize("name", DECEPTIVE)
def test_a_function_that_small_scrambles_misjudge_is_forecast_well_or_with_a_warning(name):
    dim, function = DECEPTIVE[name]
    g = qr.Integrand(function, dim)
    sampled = qr.convergence(g, 14, scrambles=300, seed=7).estimates.std(ddof=1)
    for seed in range(4):
        with warnings.catch_warnings(record=True, action="always") as caught:
            forecast = qr.forecast_rmse(g, 14, seed=seed)
        assert caught or 1 / 1.4 < forecast / sampled < 1.4


@pytest.mark.parametrize("sign", [1, -1])
def test_a_jump_draws_a_warning_only_if_it_matters(sign):
    def with_jump(height):
        return qr.Integrand(lambda y: sign * np.exp(0.2 * y[:, 0]) + height * (y.sum(1) > 2), 4)

    with pytest.warns(qr.AccuracyWarning, match="a jump or a kink"):
        qr.forecast_rmse(with_jump(0.01), 16)
    with warnings.catch_warnings(action="error"):
        forecast = qr.forecast_rmse(with_jump(1e-5), 16)
    assert forecast == pytest.approx(qr.exact_rmse(qr.Lognormal([0.2]), 16), rel=0.02)


def test_a_shift_that_cancels_the_surrogate_gets_a_warning():
    g = average_price(8, 0.4)
    with pytest.warns(qr.AccuracyWarning):
        qr.forecast_rmse(g, 10, qr.ShiftedNormal(fit_surrogate(g).mu))


def test_the_cost_does_not_grow_with_n():
    g, counts = average_price(8, 0.2), []
    counted = qr.Integrand(lambda y: counts.append(len(y)) or g(y), 8)
    qr.forecast_rmse(counted, 18)
    assert sum(counts) < 8500


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ((np.exp, 10), "g"),
        ((qr.Lognormal(1.0), 1000), "log2_n"),
        ((qr.Lognormal(1.0), 10, "wider"), "proposal"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, name):
    with pytest.raises(ValueError, match=name):
        qr.forecast_rmse(*arguments)

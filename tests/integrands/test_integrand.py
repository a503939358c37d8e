import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import qmcrate as qr

COVARIANCE = [[2.0, 0.9], [0.9, 1.0]]


@pytest.mark.parametrize(
    ("distribution", "mean"),
    [
        ("uniform", 0.25),
        (stats.gamma(2, scale=3), 36.0),
        (stats.poisson(3), 9.0),
        (stats.Normal(mu=2, sigma=0.5), 4.0),
        ([stats.beta(2, 6), "uniform"], 0.125),
        (stats.multivariate_normal([1, 3], COVARIANCE), 3.9),
    ],
)
def test_the_function_gets_the_variables_of_its_distribution(distribution, mean):
    g = qr.Integrand(lambda x: x[:, 0] * x[:, 1], 2, distribution)
    assert qr.integrate(g, 10, scrambles=8).value == pytest.approx(mean, rel=5e-3)


@given(st.floats(-30, 30))
def test_both_tails_of_a_distribution_are_accurate(y):
    g = qr.Integrand(lambda x: x[:, 0], 1, stats.expon())
    assert g([[y]])[0] == pytest.approx(-stats.norm.logsf(y), rel=1e-10, abs=0)


def test_uniform_variables_never_touch_an_end():
    assert np.isfinite(
        qr.Integrand(lambda u: np.log(u * (1 - u)), 1, "uniform")([[-50], [50]])
    ).all()


@pytest.mark.parametrize(
    "g",
    [
        qr.Integrand(np.exp, 1),
        qr.Integrand(lambda y: np.frompyfunc(math.exp, 1, 1)(y[:, 0]), 1),
        qr.Integrand(lambda y: np.ma.exp(y[:, 0]), 1),
        qr.Integrand(lambda x: math.exp(x[0]), 1, vectorized=False),
    ],
    ids=["column", "objects", "empty mask", "one point"],
)
def test_ordinary_forms_are_accepted(g):
    np.testing.assert_allclose(g([[0.0], [1.0]]), [1, math.e])


@pytest.mark.parametrize("method", [qr.integrate, qr.expectation])
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda y: np.ma.log(y[:, 0]), "mask"),
        (lambda x: math.exp(x[0]) + x[1], r"\(n, dim\).*vectorized=False"),
        (lambda x: x[0] * x[1], r"\(n, dim\).*vectorized=False"),
        (lambda u: np.sqrt(u[:, 0]), "standard normal.*distribution"),
        (lambda y: 1j * y[:, 0], "real numbers"),
    ],
)
def test_a_mistake_gets_the_advice_that_fits(method, function, message):
    with pytest.raises(ValueError, match=message):
        method(qr.Integrand(function, 2))


@pytest.mark.parametrize(
    "distribution",
    ["gamma", stats.gamma, stats.gamma(-1), ["uniform"], stats.multivariate_normal([0] * 3), 3],
)
def test_what_is_no_distribution_of_this_dimension_is_refused(distribution):
    with pytest.raises(ValueError, match="distribution"):
        qr.Integrand(np.sum, 2, distribution)


@pytest.mark.parametrize("function", [math.sqrt, math.log, math.acos])
def test_a_domain_error_says_that_the_inputs_are_normal(function):
    with pytest.raises(ValueError, match=r"standard normal.*distribution"):
        qr.integrate(qr.Integrand(lambda u: function(u[0]), 1, vectorized=False), 4)


def test_a_point_of_no_weight_is_not_replaced_by_one_where_the_function_fails():
    g = qr.Integrand(lambda y: np.sin(y[:, 0]) / y[:, 0], 1)
    result = qr.integrate(g, 12, proposal=qr.StudentT(1))
    assert result.value == pytest.approx(math.sqrt(math.pi / 2) * math.erf(0.5**0.5), 1e-4)

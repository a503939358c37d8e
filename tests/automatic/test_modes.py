"""Climbing, fitting and the search for modes, against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from qmcrate.automatic.step1_search import cross_entropy
from qmcrate.automatic.step1_search.landscape import (
    Landscape,
    across_a_valley,
    climb,
    end_of_endless_rise,
)
from qmcrate.automatic.step1_search.laplace import design_point, laplace_approximation
from qmcrate.automatic.step1_search.mode_search import find_modes
from qmcrate.proposals.rotated import Rotated

CENTRE = np.array([0.8, -1.1, 0.3])
COVARIANCE = np.array([[4.0, 1, 0], [1, 2, -1], [0, -1, 1]]) / 100
gaussian = stats.multivariate_normal(CENTRE, COVARIANCE).pdf

POSTERIOR_COVARIANCE = np.linalg.inv(np.eye(3) + np.linalg.inv(COVARIANCE))
POSTERIOR_MEAN = POSTERIOR_COVARIANCE @ np.linalg.solve(COVARIANCE, CENTRE)
EVIDENCE = stats.multivariate_normal(CENTRE, np.eye(3) + COVARIANCE).pdf(np.zeros(3))


def covariance_of(normal):
    root = normal.steps(np.eye(len(normal.mu)))
    return root.T @ root


def test_a_climb_and_laplace_give_the_posterior_of_a_linear_model(problem_for):
    landscape = Landscape(problem_for(gaussian, 3))
    start = np.zeros(3)
    top, _ = climb(landscape, start, landscape.height(start), is_known=lambda *_: False)
    np.testing.assert_allclose(top, POSTERIOR_MEAN, atol=1e-5)
    normal = laplace_approximation(landscape, top)
    np.testing.assert_allclose(covariance_of(normal), POSTERIOR_COVARIANCE, atol=1e-7)


def test_a_climb_gives_up_on_known_ground(problem_for):
    landscape = Landscape(problem_for(gaussian, 3))
    start = np.zeros(3)
    assert climb(landscape, start, landscape.height(start), lambda y, _: y[0] > 0.5)[0] is None


def test_an_edge_has_no_laplace_approximation_but_a_design_point(problem_for):
    landscape = Landscape(problem_for(lambda y: y[:, 0] > 4, 3))
    edge = np.array([4.001, 2.0, -1.0])
    assert laplace_approximation(landscape, edge) is None
    np.testing.assert_allclose(design_point(landscape, edge, 10), [4, 0, 0], atol=0.3)


@pytest.mark.parametrize(("rate", "rises"), [(0.45, False), (0.55, True)])
def test_growth_that_outruns_the_density_is_an_endless_rise(problem_for, rate, rises):
    problem = problem_for(lambda y: np.exp(rate * y[:, 0] ** 2), 1)
    assert (end_of_endless_rise(problem, np.array([10.0])) is not None) == rises


def test_the_hill_valley_test_tells_two_hills_from_one(problem_for):
    landscape = Landscape(problem_for(lambda y: np.cosh(3 * y[:, 0]), 1))
    points = np.array([[-2.0], [1.0], [6.0]])
    ends = np.full((3, 1), 3.0)
    assert across_a_valley(landscape, points, ends).tolist() == [True, False, False]


@given(st.floats(0, 1e4), st.integers(0, 99))
def test_tempering_keeps_the_order_of_the_weights_and_enough_of_them_in_play(spread, seed):
    log_terms = np.sort(spread * np.random.default_rng(seed).standard_normal(200))
    weights, power = cross_entropy.tempered_weights(log_terms)
    assert weights.sum() == pytest.approx(1)
    assert np.all(np.diff(weights) >= 0)
    assert 1 / np.sum(weights**2) >= 60
    assert power == 1 or spread > 0.5


def test_equal_weights_leave_a_normal_as_it_is():
    normal = Rotated(CENTRE, scales=np.array([0.1, 1, 2]))
    y = CENTRE + normal.steps(np.random.default_rng(0).standard_normal((64, 3)))
    moved = cross_entropy.moved_to_moments(normal, y, np.full(64, 1 / 64))
    np.testing.assert_allclose(moved.mu, CENTRE)
    np.testing.assert_allclose(covariance_of(moved), covariance_of(normal), atol=1e-12)


def test_the_cross_entropy_method_finds_the_posterior_from_the_prior(problem_for):
    mode, _ = cross_entropy.fitted(problem_for(gaussian, 3), Rotated(np.zeros(3)), lambda _: 0, 11)
    np.testing.assert_allclose(mode.centre, POSTERIOR_MEAN, atol=0.01)
    np.testing.assert_allclose(covariance_of(mode.normal), POSTERIOR_COVARIANCE, atol=2e-3)
    assert np.exp(mode.log_mass) == pytest.approx(EVIDENCE, rel=0.05)


@pytest.mark.parametrize("count", [1, 2, 25])
def test_the_search_finds_each_mode_once_with_its_mass(explored, count):
    centres = np.array([(i, j) for i in range(-2, 3) for j in range(-2, 3)])[-count:] * 0.7
    peak = stats.multivariate_normal([0, 0], 0.03**2)
    problem, state = explored(lambda y: peak.pdf(y[:, None] - centres).reshape(-1, count).sum(1), 2)
    modes = find_modes(problem, state, 8).modes
    assert len(modes) == count
    masses = stats.multivariate_normal([0, 0], 1 + 0.03**2).pdf(centres)
    found = np.exp([mode.log_mass for mode in modes])
    np.testing.assert_allclose(np.sort(found), np.sort(np.atleast_1d(masses)), rtol=0.01)

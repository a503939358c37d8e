"""The pilot, the exploration and the far tails."""

import numpy as np
import pytest
from scipy.special import ndtr

from qmcrate.automatic.step1_search.exploration import may_hide_mass
from qmcrate.automatic.step1_search.far_tails import with_far_tails
from qmcrate.automatic.step1_search.pilot import plain_pilot


@pytest.mark.parametrize(
    ("function", "baseline"), [(lambda y: 3 - (y[:, 0] > 4), 3), (lambda y: 3 + y[:, 0], 0)]
)
def test_the_pilot_takes_out_a_plateau_with_no_further_evaluations(problem_for, function, baseline):
    problem, state = plain_pilot(problem_for(function, 1))
    assert problem.baseline == baseline
    assert state.leader.value + baseline == pytest.approx(3, abs=0.02)
    assert problem.evaluator.evaluations == state.leader.evaluations


def test_a_bounded_function_is_not_called_at_the_widest_scale(explored):
    _, state = explored(lambda y: np.exp(-np.exp(y[:, 0])), 1)
    assert state.looks_bounded
    assert not may_hide_mass(state)
    assert max(np.abs(sample.y).max() for sample in state.archive) < 18


def test_a_rare_large_value_beside_ordinary_ones_is_seen(explored):
    _, state = explored(lambda y: np.cos(y[:, 1]) + 1e6 * (y[:, 0] > 5), 10)
    assert may_hide_mass(state)


@pytest.mark.parametrize(
    "event", [lambda y: y[:, 0] > 25, lambda y: np.abs(y - 0.1).max(axis=1) < 0.02]
)
def test_the_search_goes_on_until_a_far_or_a_tiny_event_is_hit(explored, event):
    _, state = explored(event, 3)
    assert not state.plain_pilot.hits.any()
    assert state.saw_mass


def test_the_probability_of_an_undefined_region_is_estimated(explored):
    _, state = explored(lambda y: np.sqrt(5 - y[:, 0]), 1)
    assert state.undefined_probability == pytest.approx(ndtr(-5), rel=0.3)
    assert [failure.method for failure in state.failures] == [None]


@pytest.mark.parametrize("power", [0.8, 0.9])
def test_the_mass_beyond_the_last_double_is_that_of_a_power_law(explored, power):
    problem, state = explored(lambda u: (1 - u) ** -power, 1, distribution="uniform")
    lost = np.finfo(float).eps ** (1 - power) / (1 - power)
    log_mass = with_far_tails(problem, state).log_mass_beyond_precision
    assert np.exp(log_mass) == pytest.approx(lost, rel=0.3)


def test_a_pole_of_order_one_has_no_mean(explored):
    problem, state = explored(lambda u: 1 / (1 - u), 1, distribution="uniform")
    assert with_far_tails(problem, state).no_mean.kind == "no_mean"


def test_tuning_gets_no_values_once_its_budget_is_spent(problem_for):
    problem = problem_for(lambda y: y[:, 0] + 1, 1, budget=256)
    assert (problem.values(np.zeros((128, 1))) == 1).all()
    assert np.isnan(problem.values(np.zeros((1, 1)))).all()
    assert problem.evaluator.evaluations == 128

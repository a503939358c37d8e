"""The candidates, the race, the effort that goes into it, and the repair of its winner."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

import qmcrate as qr
from qmcrate.automatic.common.methods import PLAIN, Family, Method
from qmcrate.automatic.common.runs import started, unused_scrambles
from qmcrate.automatic.solve import solve
from qmcrate.automatic.step1_search.mode_search import find_modes
from qmcrate.automatic.step1_search.pilot import plain_pilot
from qmcrate.automatic.step2_race.candidates import Candidate, candidates
from qmcrate.automatic.step2_race.racing import favouring, race
from qmcrate.automatic.step3_run.main_run import Step, main_run
from qmcrate.automatic.step3_run.repair import repaired
from qmcrate.automatic.step4_judge import wording

SHIFT = Method(Family.SHIFT)
WIDE = Method(Family.SCALED_NORMAL)


def entrant(method, proposal):
    return Candidate(method, lambda: proposal)


def test_every_family_has_a_name_of_its_own():
    assert len({wording.method_name(Method(family)) for family in Family}) == len(Family)


@pytest.mark.filterwarnings("ignore::qmcrate.AccuracyWarning")  # some suit this function badly
def test_every_candidate_is_unbiased(explored):
    def function(y):
        return np.cosh(2 * y[:, 0]) * np.exp(-(y[:, 1] ** 2))

    problem, state = explored(function, 2)
    state = find_modes(problem, state, 9)
    found = candidates(problem, state)
    assert len(found) >= 8
    for candidate in found:
        estimate = qr.integrate(qr.Integrand(function, 2), 12, proposal=candidate.build())
        error = abs(estimate.value - np.exp(2) / np.sqrt(3))
        assert error <= 5 * estimate.standard_error + 1e-9, candidate.method


def test_the_exact_proposal_wins_and_later_candidates_are_spared(explored):
    problem, state = explored(lambda y: np.exp(2 * y[:, 0]), 1)
    field = [entrant(SHIFT, qr.ShiftedNormal([2.0])), entrant(WIDE, qr.ScaledNormal([2.0]))]
    state = race(problem, state, field, largest_job=2**20)
    assert [run.method for run in state.runs] == [SHIFT, PLAIN]
    assert favouring(problem, state, PLAIN, margin=4).leader.method == SHIFT


def test_a_small_spread_does_not_win_if_it_comes_from_missing_mass(explored):
    problem, state = explored(lambda y: np.cosh(6 * y[:, 0]), 1)
    field = [entrant(SHIFT, qr.ShiftedNormal([6.0])), entrant(WIDE, qr.ScaledNormal([6.0]))]
    runs = {run.method: run for run in race(problem, state, field, 2**20).runs}
    assert runs[SHIFT].half_width < runs[WIDE].half_width
    assert next(iter(runs)) == WIDE


def test_a_candidate_on_whose_points_the_function_fails_leaves_the_race(explored):
    problem, state = explored(lambda y: np.where(y[:, 0] < 6, np.exp(y[:, 0]), np.nan), 1)
    state = race(problem, state, [entrant(SHIFT, qr.ShiftedNormal([6.0]))], 2**20)
    assert state.leader.method == PLAIN
    assert SHIFT in [failure.method for failure in state.failures]


def test_tuning_grows_with_the_job_and_stays_a_small_part_of_a_large_one(problem_for):
    def tuning_and_total(rtol):
        problem, _, run = solve(
            *plain_pilot(problem_for(lambda y: y.sum(axis=1) > 1, 4, rtol=rtol))
        )
        total = problem.evaluator.evaluations
        return total - run.evaluations, total

    small_tuning, _ = tuning_and_total(3e-2)
    large_tuning, large_total = tuning_and_total(3e-4)
    assert small_tuning <= 4096 < large_tuning < large_total / 2


def test_a_repair_adds_the_way_to_fail_that_a_proposal_lacks(explored):
    problem, state = explored(lambda y: (y[:, 0] > 3.5) | (y[:, 1] > 4), 2, rtol=5e-3)
    one_sided = started(problem, SHIFT, qr.ShiftedNormal([3.5, 0.0]), unused_scrambles(problem))
    run, step = main_run(problem, replace(state, rounds=1).led_by(one_sided))
    assert step is Step.REPAIR

    state = repaired(problem, replace(state, rounds=1).led_by(run))
    assert state.leader.method == SHIFT._replace(repairs=1)
    run, _ = main_run(problem, state)
    assert run.value == pytest.approx(1 - ndtr(3.5) * ndtr(4), rel=1e-2)
    assert run.extremes.tail_index < 0.5
    assert run.evaluations < 500_000


def test_a_fitted_normal_that_is_too_thin_gives_way_to_students_t(explored):
    problem, state = explored(lambda y: 1 / (1 + (20 * y[:, 0]) ** 2) ** 2, 1)
    state = find_modes(problem, state, 9)
    gaussian = Method(Family.GAUSSIAN)
    run = started(problem, gaussian, state.modes[0].normal, unused_scrambles(problem))
    state = repaired(problem, state.led_by(run))
    assert state.leader.method.family is Family.STUDENT
    assert state.too_thin == (gaussian,)

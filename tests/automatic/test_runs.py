"""Runs, the mass that they miss, and the rule that stops the main one."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

import qmcrate as qr
from qmcrate.automatic.common.methods import Failure, Family, Method
from qmcrate.automatic.common.runs import SCRAMBLES, doubled, started, unused_scrambles
from qmcrate.automatic.solve import solve
from qmcrate.automatic.step1_search.pilot import plain_pilot
from qmcrate.automatic.step3_run.main_run import Step, main_run, next_step, scrambles_to_keep

SHIFT = Method(Family.SHIFT)


def kinked(y):
    return np.abs(y[:, 0] - y[:, 1])


@pytest.mark.parametrize("dim", [2, 300])  # in 300, a scramble spans several blocks
def test_a_doubled_run_has_the_estimates_of_one_long_pass(problem_for, dim):
    problem = problem_for(kinked, dim)
    proposal = qr.ShiftedNormal(0.1).sized(dim)
    run = started(problem, SHIFT, proposal, unused_scrambles(problem))
    for _ in range(4):
        run = doubled(problem, run)
    g = qr.Integrand(kinked, dim)
    study = qr.convergence(g, range(11), scrambles=SCRAMBLES, proposal=proposal)
    np.testing.assert_allclose(run.means, study.estimates[0], rtol=1e-12)
    assert problem.evaluator.evaluations == run.evaluations == SCRAMBLES * 2**10


def test_doubling_leaves_the_shorter_run_as_it_was(problem_for):
    problem, state = plain_pilot(problem_for(kinked, 2))
    before = pickle.dumps(state.leader)
    doubled(problem, state.leader)
    assert pickle.dumps(state.leader) == before


def test_a_proposal_on_whose_points_the_function_fails_gives_a_failure(problem_for):
    problem = problem_for(lambda y: np.where(y[:, 0] < 6, 1.0, np.nan), 1)
    outcome = started(problem, SHIFT, qr.ShiftedNormal([6.0]), unused_scrambles(problem))
    assert isinstance(outcome, Failure)
    assert outcome.method == SHIFT


def test_the_missed_mass_is_that_of_the_side_which_a_run_never_visits(problem_for):
    problem = problem_for(lambda y: (y[:, 0] > 4) | (y[:, 0] < -4.2), 1)
    run = started(problem, SHIFT, qr.ShiftedNormal([4.0]), unused_scrambles(problem))
    archive = [problem.sample(qr.ScaledNormal([4.0]), 10)]
    assert run.checked(archive).outliers.mass == pytest.approx(ndtr(-4.2), rel=0.05)

    both_sides = started(problem, SHIFT, qr.ScaledNormal([4.0]), unused_scrambles(problem))
    assert both_sides.checked(archive).outliers.mass == 0


def test_the_plain_pilot_becomes_part_of_a_plain_answer(problem_for):
    problem, state = plain_pilot(problem_for(kinked, 2, rtol=3e-3))
    run, step = main_run(problem, state)
    assert step is Step.FINISH
    assert run.evaluations == problem.evaluator.evaluations
    assert run.value == pytest.approx(2 / np.sqrt(np.pi), rel=6e-3)


def test_a_heavy_tail_asks_for_a_repair_before_the_next_doubling(problem_for):
    problem, state = plain_pilot(problem_for(lambda y: np.exp(0.4 * y[:, 0] ** 2), 1))
    assert main_run(problem, state).step is Step.TUNE
    tuned = replace(state, rounds=1)
    run, step = main_run(problem, tuned)
    assert step is Step.REPAIR
    assert run.evaluations < 20_000
    out_of_repairs = replace(tuned, too_thin=(SHIFT,) * 4)
    assert next_step(problem, out_of_repairs, run, 0) is Step.DOUBLE


@pytest.mark.parametrize(
    ("remaining", "kept"),
    [
        (2**20, SCRAMBLES),  # the end is far off
        (7 * (1024 - 64), 7),  # seven scrambles can reach 1,024 points
        (11 * (512 - 64), 11),  # six cannot, so as many as possible reach 512
    ],
)
def test_a_short_budget_goes_to_fewer_and_longer_scrambles(problem_for, remaining, kept):
    problem, state = plain_pilot(problem_for(kinked, 2, rtol=1e-12))
    problem = replace(problem, budget=problem.evaluator.evaluations + remaining)
    assert scrambles_to_keep(problem, state.leader) == kept


def test_the_state_is_plain_data_from_which_a_run_can_go_on(problem_for):
    problem, state, run = solve(
        *plain_pilot(problem_for(lambda y: np.abs(y[:, 0]) > 4, 2, rtol=1e-2))
    )
    stored_state, stored_run = pickle.loads(pickle.dumps((state, run)))
    assert len(stored_state.modes) == 2
    assert doubled(problem, stored_run).value == doubled(problem, run).value

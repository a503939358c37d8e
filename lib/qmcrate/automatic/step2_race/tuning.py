"""How much effort goes into finding modes and racing, in rounds that grow.

Tuning must cost little beside the job that it shortens. So a round takes place only if the job,
as projected from the leader's error, is many times the cost of the round.
"""

import math
from dataclasses import replace

import numpy as np

from qmcrate.automatic.common.methods import PLAIN
from qmcrate.automatic.common.problem import Problem
from qmcrate.automatic.common.runs import Run, cost_of_starting
from qmcrate.automatic.common.state import State
from qmcrate.automatic.step1_search.cross_entropy import is_concentrated
from qmcrate.automatic.step1_search.exploration import (
    LOG2_LONGEST_SEARCH,
    NARROW_SCALE,
    may_hide_mass,
    with_scaled_samples,
)
from qmcrate.automatic.step1_search.far_tails import with_far_tails
from qmcrate.automatic.step1_search.mode_search import find_modes, refit_modes, search_widely
from qmcrate.automatic.step2_race.candidates import candidates, centred_candidates
from qmcrate.automatic.step2_race.racing import favouring, misses_mass, projected_job, race
from qmcrate.estimates.value_checks import FEWEST_HITS

_RESERVED_TRIALS = 3  # the search for modes must leave enough of a small budget for these
_LOG2_GROWTH = 3  # the samples of each round are 8 times those of the last
_JOB_PER_FIT = 64  # a later round needs a job of this many times its samples
_JOB_PER_WIDE_SEARCH = 16  # and the job is about this many times the wide search for modes
_JOB_PER_RETUNING = 4  # times all that has been spent so far
_SMALL_MARGIN = 1.3
_WIDE_MARGIN = 4.0


def _with_tuning_budget(problem: Problem, state: State) -> Problem:
    """Give tuning a share of the budget that suits how much it can hope to gain.

    A user could instead spend the whole budget on 8 plain scrambles. If tuning takes an eighth and
    finds nothing better, our main run ends with 7 of that length, and an error √(8/7) times theirs.
    """
    leader = state.leader.checked(state.archive)
    if is_concentrated(state.plain_pilot) or misses_mass(problem, leader):
        share = 1 / 2
    elif state.looks_bounded:
        share = 1 / 8
    else:
        share = 1 / 4
    # What the main run has added to the pilot is not spent on tuning. But half of the budget, the
    # problem's own limit, is always kept for the final run.
    allowance = problem.spent_before + int(share * (problem.budget - problem.spent_before))
    if not problem.spent_before:
        allowance += leader.evaluations - cost_of_starting(problem)
    return replace(problem, tuning_budget=min(allowance, problem.tuning_budget))


def first_look(problem: Problem, state: State) -> State:
    """Do the little tuning that even a small job needs or repays."""
    problem = _with_tuning_budget(problem, state)
    state = searched_for_modes(problem, state)
    if state.no_mean or deserves_tuning(problem, state.leader):
        return state  # in the second case, the main run will pause at once for the full race
    if state.looks_bounded:
        return state
    # Liu and Tempone's proposals tame growth, and cost no evaluations to build.
    state = race(problem, state, centred_candidates(state), problem.budget)
    return favouring(problem, state, PLAIN, _margin_for_plain(state))


def searched_for_modes(problem: Problem, state: State) -> State:
    """Follow up any large values that the exploration has found, and check the leader by them."""
    if may_hide_mass(state):
        far_out = with_far_tails(problem, state)
        # Far from its top, a likelihood can rise steeply along a ray. So look again from the top.
        is_premature = far_out.no_mean and problem.is_about_a_likelihood
        state = state if is_premature else far_out
        state = find_modes(_before_trials(problem), state, problem.sizes.log2_fit)
        if is_premature and not state.no_mean:
            state = with_far_tails(problem, state) if state.modes else far_out
    return state.led_by(state.leader.checked(state.archive))


def cost_of_tuning(problem: Problem) -> int:
    """Return about how many evaluations the first round takes."""
    return 2 * problem.sizes.small_job + 64 * problem.dim


def deserves_tuning(problem: Problem, run: Run) -> bool:
    """Return whether a run should pause for the first round of tuning.

    A projection from few points is rough. So unless it is far above the cost of tuning, the run
    goes on until it has spent about that cost itself, as one rents skis before buying them.
    """
    cost = cost_of_tuning(problem)
    job = projected_job(problem, run)
    has_rented_enough = run.evaluations > cost / 2
    return job > 8 * cost or (has_rented_enough and job - run.evaluations > 2 * cost)


def tune(problem: Problem, state: State) -> State:
    """Hold rounds of fitting and racing while they are worth their cost."""
    if state.no_mean:
        return state
    problem = _with_tuning_budget(problem, state)
    log2_fit = problem.sizes.log2_fit
    state = _with_nearer_samples(problem, state)
    state = find_modes(_before_trials(problem), state, log2_fit)
    state = _raced(problem, state, log2_fit)

    known = len(state.modes)
    state = _searched_widely(problem, state, log2_fit)
    if len(state.modes) > known:
        state = _raced(problem, state, log2_fit)

    while not state.no_mean and _repays_another_round(problem, state, log2_fit):
        log2_fit += _LOG2_GROWTH
        state = with_scaled_samples(problem, state, (1.0, 2.0), log2_fit)
        state = refit_modes(problem, state, log2_fit)
        state = find_modes(problem, state, log2_fit)
        state = _raced(problem, state, log2_fit)
    return state


def tuned_again(problem: Problem, state: State) -> State:
    """Tune once more if a new request makes the job far larger than the one that was tuned for."""
    is_far_larger = _job(problem, state) > _JOB_PER_RETUNING * problem.evaluator.evaluations
    was_cut_short = is_concentrated(state.plain_pilot) and not state.search_is_complete
    has_room = problem.remaining > _JOB_PER_RETUNING * problem.evaluator.evaluations
    return tune(problem, state) if is_far_larger or (was_cut_short and has_room) else state


def _before_trials(problem: Problem) -> Problem:
    reserve = _RESERVED_TRIALS * cost_of_starting(problem)
    return replace(problem, tuning_budget=problem.tuning_budget - reserve)


def _job(problem: Problem, state: State) -> float:
    return min(projected_job(problem, state.leader), problem.budget)


def _repays_another_round(problem: Problem, state: State, log2_fit: int) -> bool:
    return _job(problem, state) > _job_for_next_round(problem, state, log2_fit)


def _job_for_next_round(problem: Problem, state: State, log2_fit: int) -> float:
    """Return the smallest job that would repay a round with larger samples."""
    if log2_fit >= problem.sizes.log2_largest:
        return math.inf  # larger samples would not fit in memory
    return _JOB_PER_FIT * max(1, len(state.modes)) * 2 ** (log2_fit + _LOG2_GROWTH)


def _raced(problem: Problem, state: State, log2_fit: int) -> State:
    if state.no_mean:
        return state
    state = replace(state, rounds=state.rounds + 1)
    # A larger job gets another round, so this race need not be any longer than that job deserves.
    largest_job = min(_job_for_next_round(problem, state, log2_fit), problem.budget)
    state = race(problem, state, candidates(problem, state), largest_job)
    return favouring(problem, state, PLAIN, _margin_for_plain(state))


def _margin_for_plain(state: State) -> float:
    """Return the factor by which the winner of a race must have beaten plain sampling.

    The points of a plain run count towards the answer, so it always gets a small margin. On a
    smooth bounded function it gets a wide one after a short race. Its error can then fall as
    n^(−3/2), and that of a shift only as 1/n, so the shift's early lead may not last. The margin is
    what plain sampling would catch up by n = 1024, a typical final length on a small budget.
    """
    pilot = state.plain_pilot
    may_be_smooth = pilot.hits.all() and not is_concentrated(pilot)
    if not (state.looks_bounded and may_be_smooth):
        return _SMALL_MARGIN
    return float(np.clip(np.sqrt(1024 / 2**state.leader.log2_n), _SMALL_MARGIN, _WIDE_MARGIN))


def _with_nearer_samples(problem: Problem, state: State) -> State:
    """Fill the gaps between the exploration's scales, unless the trials need those evaluations."""
    scales = [1.0, 1.5, 2.5]
    if is_concentrated(state.plain_pilot):
        scales.append(NARROW_SCALE)
    log2_pilot = problem.sizes.log2_pilot
    if not problem.affords(4 * len(scales) * 2**log2_pilot):
        return state
    return with_scaled_samples(problem, state, scales, log2_pilot)


def _searched_widely(problem: Problem, state: State, log2_fit: int) -> State:
    """Spend a small part of a large job on looking for further modes."""
    # For a rare event, nothing else can show a second way to fail, so any job counts as large.
    is_rare = state.plain_pilot.hits.sum() < FEWEST_HITS
    job = problem.budget if is_rare else _job(problem, state)
    log2_points = min(int(job / _JOB_PER_WIDE_SEARCH).bit_length(), LOG2_LONGEST_SEARCH)
    if state.no_mean or not state.modes or log2_points <= problem.sizes.log2_pilot:
        return state
    return search_widely(problem, state, log2_points, log2_fit)

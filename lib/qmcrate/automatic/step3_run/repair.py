"""Mend a proposal whose weights have shown a heavy tail in the main run.

Large weights arise where the proposal is too thin: on the shoulders of a peak, or in a second way
to fail that the search did not find. A fitted normal is often too thin on all sides, and gives way
to Student's t of the same shape. Otherwise we fit one more normal where the weights are largest and
mix it in, as incremental mixture importance sampling does (Raftery and Bao, Biometrics, 2010). The
old proposal keeps three quarters of the points, so no weight grows by more than a third.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qmcrate.automatic.common.methods import Failure, Family, Method
from qmcrate.automatic.common.modes import distances
from qmcrate.automatic.common.problem import Problem
from qmcrate.automatic.common.runs import SCRAMBLES, Run, cost_of_starting, started
from qmcrate.automatic.common.state import State
from qmcrate.automatic.step1_search import cross_entropy
from qmcrate.automatic.step2_race.candidates import student_mixture
from qmcrate.automatic.step2_race.racing import TRIAL_SCRAMBLES
from qmcrate.base.inputs import Array
from qmcrate.proposals.mixture import Mixture
from qmcrate.proposals.pilot import Pilot, log_abs
from qmcrate.proposals.proposal import Proposal
from qmcrate.proposals.rotated import Rotated

_SHARES = np.array([3.0, 1.0])  # of the old proposal and the new component
_LOG2_LONG_RUN = 14  # points in each scramble
_FITTING_STEPS = 4  # the tail may be in many places, and a longer fit would wander between them


def repaired(problem: Problem, state: State) -> State:
    """Put a safer method in the lead than that of the paused main run, if there is one."""
    run = state.leader
    state = replace(state, too_thin=(*state.too_thin, run.method))
    problem = replace(problem, tuning_budget=problem.evaluator.evaluations + problem.remaining // 4)

    student = run.method._replace(family=Family.STUDENT, modes=len(state.modes))
    ruled_out = [*state.too_thin, *(failure.method for failure in state.failures)]
    is_own_normal = run.method.family is Family.GAUSSIAN and run.method.tuned_for is None
    if is_own_normal and student not in ruled_out:
        return _with_new_leader(problem, state, student, student_mixture(state.modes))

    # A new component on a pole would hide its heavy tail from a short run. So none is added unless
    # the budget allows a long one, which must then take place.
    if problem.remaining < SCRAMBLES * 2**_LOG2_LONG_RUN:
        return state
    if not any(sample.hits.any() for sample in state.archive):  # the run is another output's
        return state
    component, sample = _fitted_to_the_tail(problem, state, run)
    state = state.archiving(sample)
    if component is None:
        return state
    state = replace(state, log2_shortest_run=max(state.log2_shortest_run, _LOG2_LONG_RUN))
    proposal = Mixture([run.proposal, _widened(component.normal)], _SHARES)
    method = run.method._replace(repairs=run.method.repairs + 1)
    return _with_new_leader(problem, state, method, proposal)


def _with_new_leader(problem: Problem, state: State, method: Method, proposal: Proposal) -> State:
    if not problem.affords(cost_of_starting(problem)):
        return state
    trial = started(problem, method, proposal, TRIAL_SCRAMBLES)
    return state.after_failure(trial) if isinstance(trial, Failure) else state.led_by(trial)


def _fitted_to_the_tail(problem: Problem, state: State, run: Run) -> cross_entropy.Fit:
    """Fit a normal to the mass at which the weighted values are among the run's largest."""
    log_threshold = log_abs(run.extremes.largest).min() + run.log_unit

    def in_the_tail(sample: Pilot) -> Array:
        log_weighted = sample.log_size + run.proposal.log_weight(sample.y)
        return np.where(log_weighted > log_threshold, 0.0, -np.inf)

    guess = _normal_at(state, _worst_point(state.archive, run.proposal))
    log2_fit = min(problem.sizes.log2_fit + 1, problem.sizes.log2_largest)
    return cross_entropy.fitted(problem, guess, in_the_tail, log2_fit, _FITTING_STEPS)


def _widened(normal: Rotated) -> Rotated:
    """A fit has seen only the start of the tail. Double its widths, up to the standard normal's."""
    scales = np.maximum(normal.scales, np.minimum(2 * normal.scales, 1.0))
    return Rotated(normal.mu, normal.axes, scales)


def _worst_point(archive: Sequence[Pilot], proposal: Proposal) -> Array:
    """Return the archived point that adds most to the estimate of the second moment E_q[f²]."""
    points = Pilot.joined(archive)
    hits = points.at(points.hits)
    log_weighted = hits.log_size + proposal.log_weight(hits.y)
    return hits.y[np.argmax(hits.log_terms + log_weighted)]


def _normal_at(state: State, point: Array) -> Rotated:
    """Return a normal on a point, with the shape of the nearest mode."""
    if not state.modes:
        return Rotated(point)
    nearest = state.modes[distances(state.modes, point[None]).argmin()].normal
    return Rotated(point, nearest.axes, nearest.scales)

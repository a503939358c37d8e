"""The pipeline, steps 1 to 3. `expectation` calls `solve` for each output.

`multilevel` calls it for the coarsest level, and for any correction that needs a method of its own.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from qmcrate.automatic.common.methods import Failure
from qmcrate.automatic.common.problem import Problem
from qmcrate.automatic.common.runs import Run
from qmcrate.automatic.common.state import State
from qmcrate.automatic.step1_search.exploration import (
    explore,
    may_hide_mass,
    search_for_any_mass,
    with_rest_of_survey,
)
from qmcrate.automatic.step1_search.far_tails import with_far_tails
from qmcrate.automatic.step2_race.companions import with_companions
from qmcrate.automatic.step2_race.known_runs import Known, led_by_the_best, worth_of_following
from qmcrate.automatic.step2_race.racing import projected_job
from qmcrate.automatic.step2_race.tuning import first_look, tune, tuned_again
from qmcrate.automatic.step3_run.main_run import Step, main_run
from qmcrate.automatic.step3_run.repair import repaired
from qmcrate.estimates.tallies import LOG_HEADROOM
from qmcrate.estimates.value_checks import NO_VARIANCE

_NOTHING = Known()


class Solution(NamedTuple):
    """The `run` that gives the answer, with all that is needed to judge it."""

    problem: Problem
    state: State
    run: Run

    @property
    def has_interval(self) -> bool:
        """Whether there is a mean to estimate, and the run has seen some of it."""
        return not self.state.no_mean and bool(self.run.extremes.hits or self.problem.baseline)

    @property
    def trials(self) -> list[Run]:
        """The runs of all the methods that were tried, in the unit of the answer's run."""
        log_unit = self.run.log_unit
        return [
            run if run.log_unit == log_unit else run.in_unit(log_unit) for run in self.state.runs
        ]

    def in_unit_of_its_mean(self) -> "Solution":
        """Return a solution for logarithms with its mean as the unit, and any other unchanged."""
        _, state, run = self
        if not run.tallies.are_logs or not run.value:
            return self
        log_mean = run.log_unit + math.log(run.value)
        if math.log(run.value) < -LOG_HEADROOM:  # the mass that it has missed would overflow
            return self
        return self._replace(run=run.in_unit(log_mean).checked(state.archive))


def solve(
    problem: Problem, state: State, known: Known = _NOTHING, *, always_tune: bool = False
) -> Solution:
    """Bring one output to the tolerance, from its state after the pilot or an earlier call."""
    is_new = not state.is_explored
    if is_new:
        state = explore(problem, state)
    state = led_by_the_best(problem, with_rest_of_survey(problem, state), known)
    state = search_for_any_mass(problem, state)
    if not state.saw_mass:
        return Solution(problem, state, state.leader)

    worth = worth_of_following(problem, state, known)
    state = replace(state, job_before_tuning=worth, is_paused=False)
    if worth > 0 and projected_job(problem, state.leader) <= worth:
        if is_new and may_hide_mass(state):
            state = with_far_tails(problem, state)
        return _run_to_the_tolerance(problem, state)

    problem = with_companions(problem, state, known.waiting, known.pilot)
    if state.rounds and not is_new:
        return _run_to_the_tolerance(problem, tuned_again(problem, state))
    state = first_look(problem, state)
    if always_tune or state.rounds:  # in the second case, a smaller budget has needed tuning
        state = tune(problem, state)
    return _run_to_the_tolerance(problem, state)


def _run_to_the_tolerance(problem: Problem, state: State) -> Solution:
    """Make the main run, with its pauses for tuning and repairs."""
    # This loop ends, since a failure removes a method, and `next_step` allows only a few pauses.
    while not state.no_mean:
        outcome = main_run(problem, state)
        if isinstance(outcome, Failure):
            state = state.after_failure(outcome)  # the runner-up takes over
        elif outcome.step is Step.TUNE:
            state = tune(problem, _paused(state, outcome.run))
        elif outcome.step is Step.REPAIR:
            state = repaired(problem, _paused(state, outcome.run))
        else:
            state = replace(state, is_paused=outcome.step is Step.YIELD)
            return Solution(problem, state, outcome.run)
    return Solution(problem, state, state.leader)


def _paused(state: State, run: Run) -> State:
    """Keep a main run in the lead. It goes on later, unless a better method takes its place."""
    if run.extremes.tail_index >= NO_VARIANCE:
        # A shorter run of another method could miss this heavy tail merely by being short.
        state = replace(state, log2_shortest_run=max(state.log2_shortest_run, run.log2_n))
    return state.led_by(run).archiving(run.sample, searchable=True)

"""Runs that exist already, from other outputs or earlier requests, and may save a race."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from qmcrate.automatic.common.problem import Problem
from qmcrate.automatic.common.runs import Run
from qmcrate.automatic.common.state import State
from qmcrate.automatic.step1_search.other_hills import leader_may_miss_a_hill
from qmcrate.automatic.step2_race.racing import misses_mass, projected_job
from qmcrate.estimates.value_checks import doubts_about
from qmcrate.evaluation.evaluator import Evaluated


class Known(NamedTuple):
    """What the other outputs of a model have to offer to the one in hand, and ask of it."""

    runs: Sequence[tuple[Run, bool]] = ()  # each with whether its search for modes was complete
    worth: float = 0.0  # up to a job of this size, the output follows one of them, untuned
    similar_shortfall: float = -1.0  # up to this error over tolerance, it does so at any size
    waiting: Sequence[int] = ()  # the outputs that are still to come
    pilot: Evaluated | None = None  # the first points, with the values of them all


def led_by_the_best(problem: Problem, state: State, known: Known) -> State:
    """Put in the lead the known run that has the least work left to do for this output."""
    if not known.runs:
        return state

    def work_left(run: Run) -> tuple[bool, float, float]:
        evaluations = max(projected_job(problem, run) - run.evaluations, 0)
        return not _is_sound(problem, run), min(evaluations, problem.remaining), run.log_error

    best = state.leader.checked(state.archive)
    is_complete = state.search_is_complete
    runs = [(run.of_output(problem.output), complete) for run, complete in known.runs]
    usable = [entry for entry in runs if math.isfinite(entry[0].value)]
    for run, complete in sorted(usable, key=lambda entry: work_left(entry[0])):
        if work_left(run) >= work_left(best):  # the check takes time, and can only make it worse
            break
        checked = run.checked(state.archive)
        if work_left(checked) < work_left(best):
            best = checked
            is_complete = complete
    return replace(state.led_by(best), search_is_complete=is_complete)


def worth_of_following(problem: Problem, state: State, known: Known) -> float:
    """Return the size of job up to which the output stays with its leader, and is not tuned."""
    if not known.worth or not _is_sound(problem, state.leader):
        return 0.0
    if leader_may_miss_a_hill(problem, state):
        return 0.0
    if error_in_tolerances(problem, state.leader) <= known.similar_shortfall:
        return math.inf
    return state.leader.evaluations + known.worth


def error_in_tolerances(problem: Problem, run: Run) -> float:
    """Return a run's error as a multiple of what the tolerance allows."""
    allowed = problem.allowed_error(run.value)
    return run.error / allowed if allowed else 0.0


def _is_sound(problem: Problem, run: Run) -> bool:
    return not misses_mass(problem, run) and not doubts_about(run.extremes, problem.baseline)

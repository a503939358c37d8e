"""Double the leader's run until it meets the tolerance, or there is a reason to stop."""

from enum import Enum, auto
from typing import NamedTuple

from qmcrate.automatic.common.methods import Failure
from qmcrate.automatic.common.problem import Problem
from qmcrate.automatic.common.runs import Run, doubled, started, unused_scrambles
from qmcrate.automatic.common.state import State
from qmcrate.automatic.step2_race.racing import projected_job
from qmcrate.automatic.step2_race.tuning import deserves_tuning
from qmcrate.estimates.value_checks import NO_MEAN, NO_VARIANCE, doubts_about
from qmcrate.points.streams import Stream

EXTRA_DOUBLINGS = 3  # after the tolerance is met; a steep but bounded g looks heavy-tailed a while
_FEWEST_SCRAMBLES = 6
_MOST_REPAIRS = 4
_SETTLED = 2**13  # evaluations, after which a heavy tail is worth a repair
_HOPELESS = 2**20  # evaluations, after which tails that allow no mean end a run


class Step(Enum):
    """What follows a doubling."""

    DOUBLE = auto()
    FINISH = auto()
    TUNE = auto()  # pause for the first full round of tuning, as the job is larger than it looked
    REPAIR = auto()  # pause for a repair, as the proposal is too thin somewhere
    YIELD = auto()  # stop for now, as another output or another request is to have its turn


class Outcome(NamedTuple):
    run: Run
    step: Step


def main_run(problem: Problem, state: State) -> Outcome | Failure:
    """Double the leader's run, until `next_step` says that something else should follow."""
    run = _leaders_run(problem, state)
    extra_doublings = 0
    while isinstance(run, Run):
        run = run.checked(state.archive)
        step = next_step(problem, state, run, extra_doublings)
        if step is not Step.DOUBLE:
            return Outcome(run, step)
        if run.error <= problem.allowed_error(run.value):
            extra_doublings += 1
        kept = run.with_scrambles(scrambles_to_keep(problem, run))
        if problem.evaluator.evaluations + kept.evaluations > problem.pause_at:
            return Outcome(run, Step.YIELD)
        run = doubled(problem, kept)
    return run


def _leaders_run(problem: Problem, state: State) -> Run | Failure:
    """Return the run that is to become the answer.

    The trial that won a race tends to have been lucky, so its method starts again on fresh
    scrambles, unless a small budget cannot spare its points. The plain pilot and a paused main run
    are no trials, and simply go on.
    """
    leader = state.leader
    is_trial = leader.scrambles.stream is Stream.TRIALS
    if is_trial and leader.evaluations <= problem.remaining / 16:
        return started(problem, leader.method, leader.proposal, unused_scrambles(problem))
    return leader


def next_step(problem: Problem, state: State, run: Run, extra_doublings: int) -> Step:
    """Decide what follows a doubling. This evaluates nothing and changes nothing.

    `extra_doublings` counts those that were made although the tolerance was met.
    """
    allowed = problem.allowed_error(run.value)
    is_narrow = run.error <= allowed and run.log2_n >= state.log2_shortest_run
    is_doubted = bool(doubts_about(run.extremes, problem.baseline))
    if is_narrow and not is_doubted:
        return Step.FINISH

    # A job pauses once for tuning, and after that a few times for repairs.
    if not state.rounds:
        doubt_persists = is_doubted and extra_doublings > 0
        is_large = projected_job(problem, run) > state.job_before_tuning
        if doubt_persists or (is_large and deserves_tuning(problem, run)):
            return Step.TUNE
    elif len(state.too_thin) < _MOST_REPAIRS and _needs_repair(problem, run):
        return Step.REPAIR

    doubt_will_stay = is_narrow and extra_doublings >= EXTRA_DOUBLINGS
    only_rounding_is_left = allowed < run.error < 2 * run.extremes.rounding
    will_never_converge = is_hopeless(run) and projected_job(problem, run) > problem.remaining
    budget_is_spent = scrambles_to_keep(problem, run) < _FEWEST_SCRAMBLES
    if doubt_will_stay or only_rounding_is_left or will_never_converge or budget_is_spent:
        return Step.FINISH
    return Step.DOUBLE


def is_hopeless(run: Run) -> bool:
    """Return whether a long run still has tails that allow no mean."""
    return run.evaluations >= _HOPELESS and run.extremes.tail_index >= NO_MEAN


def _needs_repair(problem: Problem, run: Run) -> bool:
    """Return whether the proposal is too thin somewhere, and a new run could overtake this one."""
    if run.evaluations < _SETTLED or problem.remaining < 3 * run.evaluations:
        return False
    allowed = problem.allowed_error(run.value)
    return run.extremes.tail_index >= NO_VARIANCE or run.is_held_back_by_missed_mass(allowed)


def scrambles_to_keep(problem: Problem, run: Run) -> int:
    """Return how many of a run's scrambles should take part in the next doubling.

    QMC gains more from longer scrambles than from more of them. So if the budget is going to run
    out, we aim at the greatest length that six scrambles can reach, and keep only as many as can
    get there. The others are dropped early, while they are short and little is lost with them.
    """
    length = 2**run.log2_n

    def scrambles_that_reach(final_length: int) -> int:
        return problem.remaining // (final_length - length)

    final_length = 2 * length
    within_five_doublings_of_the_end = 2**5 * run.evaluations > problem.remaining
    # A projection is rough, so it must be well beyond the budget to be believed.
    is_out_of_reach = projected_job(problem, run) > 4 * problem.remaining
    if within_five_doublings_of_the_end and is_out_of_reach:
        while scrambles_that_reach(2 * final_length) >= _FEWEST_SCRAMBLES:
            final_length *= 2
    return min(len(run.means), scrambles_that_reach(final_length))

"""Choose among the candidates by a race (Maron and Moore, NIPS, 1993).

Every candidate gets a short trial on the same points. The trials are then doubled again and again,
and each time the worst leave the race. It ends when one is left, or when going on would cost more
than a small part of the job that the leader still has before it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qmcrate.automatic.common.methods import Failure, Method
from qmcrate.automatic.common.problem import Problem
from qmcrate.automatic.common.runs import (
    SCRAMBLES,
    Run,
    Scrambles,
    cost_of_starting,
    doubled,
    started,
)
from qmcrate.automatic.common.state import State
from qmcrate.automatic.step2_race.candidates import Candidate
from qmcrate.automatic.step2_race.companions import worst_shortfall
from qmcrate.estimates.value_checks import too_few_hits
from qmcrate.points.streams import Stream

TRIAL_SCRAMBLES = Scrambles(Stream.TRIALS, range(SCRAMBLES))

_FAR_BEHIND = 4  # a method whose error is this many times the leader's leaves the race
_PENALTY_FOR_MISSED_MASS = 2  # a factor on the error, for a miss that is too small to disqualify
_JOB_PER_TRIAL = 4  # a candidate gets a trial if the job is this many times the cost of that
_JOB_PER_LAP = 8  # and all are doubled if the job is this many times the cost of that


class Score(NamedTuple):
    """Lower is better, and a method that misses mass is behind any that does not."""

    misses_mass: bool
    log_error: float


def misses_mass(problem: Problem, run: Run) -> bool:
    """Return whether a run's spread is small only because it has not seen where the mass is."""
    noticeable = max(3 * run.half_width, problem.allowed_error(run.value))
    return too_few_hits(run.extremes) or run.outliers.mass > noticeable


def _has_missed_nothing(problem: Problem, run: Run) -> bool:
    """Even a little missed mass is a warning: it often grows into a heavy tail in a long run."""
    return run.outliers.mass <= problem.negligible_mass(run.value)


def projected_job(problem: Problem, run: Run) -> float:
    """Return the evaluations in all with which a run may meet the tolerance."""
    allowed = problem.allowed_error(run.value)
    if misses_mass(problem, run) or not allowed:
        return math.inf
    shortfall = max(run.error / allowed, worst_shortfall(problem, run))
    return run.evaluations * min(shortfall, 1e30) ** (1 / run.rate)


def race(
    problem: Problem,
    state: State,
    entrants: Sequence[Candidate],
    largest_job: float,
    *,
    try_all: bool = False,
) -> State:
    """Race new candidates against the leader, and return the state with the winner in the lead.

    The effort suits a job of at most `largest_job` evaluations. Once the job has become small, the
    remaining candidates get no trial, unless `try_all` is set.
    """
    log2_n = problem.sizes.log2_first
    state, field = _first_trials(problem, state, entrants, largest_job, try_all)
    while len(field) > 1 and _lap_is_worthwhile(problem, field, log2_n, largest_job):
        log2_n += 1
        state, field = _lap(problem, state, field, log2_n)
    return state.led_by(state.leader.checked(state.archive))


def _first_trials(
    problem: Problem, state: State, entrants: Sequence[Candidate], largest_job: float, try_all: bool
) -> tuple[State, list[Run]]:
    """Give the candidates their trials, and return the field of those that are not far behind."""

    def job_of(leader: Run) -> float:
        return min(projected_job(problem, leader), largest_job)

    log2_n = problem.sizes.log2_first
    field = [state.leader.checked(state.archive)]
    for candidate in entrants:
        cost = candidate.cost + cost_of_starting(problem)
        small_job = 0 if try_all else _JOB_PER_TRIAL * cost
        if any(job_of(run) < small_job for run in field):
            # A method seems nearly done. Only the archive can confirm that, so check it now.
            field = _ranked(problem, state, field, log2_n)
            if job_of(field[0]) < small_job and _has_missed_nothing(problem, field[0]):
                continue
        if not problem.affords(cost):
            continue
        trial = started(problem, candidate.method, candidate.build(), TRIAL_SCRAMBLES)
        if isinstance(trial, Failure):
            state = state.after_failure(trial)
        else:
            state = state.archiving(trial.sample)
            field.append(trial)
    field = _ranked(problem, state, field, log2_n)
    return state.led_by(*field), _not_far_behind(problem, field, log2_n)


def _lap_is_worthwhile(
    problem: Problem, field: Sequence[Run], log2_n: int, largest_job: float
) -> bool:
    cost = len(field) * SCRAMBLES * 2**log2_n
    job = min(projected_job(problem, field[0]), largest_job)
    return job >= _JOB_PER_LAP * cost and problem.affords(cost)


def favouring(problem: Problem, state: State, method: Method, margin: float) -> State:
    """Give the lead to a method that lasted to the end of a race, and lost by at most a factor."""
    log2_n = state.leader.log2_n
    leading = _score(problem, state.leader, log2_n)
    for run in state.runs[1:]:
        if run.method == method and run.log2_n >= log2_n:
            run = run.checked(state.archive)
            if _is_within(margin, _score(problem, run, log2_n), leading):
                return state.led_by(run)
    return state


def _lap(
    problem: Problem, state: State, field: Sequence[Run], log2_n: int
) -> tuple[State, list[Run]]:
    """Bring every run to 2^log2_n points in each scramble, and drop the failed and the worst."""
    survivors = []
    for run in field:
        if run.log2_n >= log2_n:  # the old leader may be ahead of the others
            survivors.append(run)
            continue
        longer = doubled(problem, run)
        if isinstance(longer, Failure):
            state = state.after_failure(longer)
        else:
            state = state.archiving(longer.sample, searchable=True)
            survivors.append(longer)
    ranked = _ranked(problem, state, survivors, log2_n)
    without_the_last = ranked[: max(2, len(ranked) - 1)]
    return state.led_by(*ranked), _not_far_behind(problem, without_the_last, log2_n)


def _score(problem: Problem, run: Run, log2_n: int) -> Score:
    """Judge a run by the error that it had at 2^log2_n points, so that all are judged alike."""
    penalty = 1 if _has_missed_nothing(problem, run) else _PENALTY_FOR_MISSED_MASS
    shorter = run.up_to(log2_n)
    error = max(
        shorter.error,
        run.error,  # the first points of a long run may have missed a rare event, and look exact
        worst_shortfall(problem, shorter) * problem.allowed_error(run.value),
    )
    log_error = math.log(penalty * error) + run.log_unit if error else -math.inf
    return Score(misses_mass(problem, run), log_error)


def _ranked(problem: Problem, state: State, field: Sequence[Run], log2_n: int) -> list[Run]:
    """Check the runs against the archive, and return them in the order of their scores."""

    def score(run: Run) -> Score:
        return _score(problem, run, log2_n)

    best = Score(misses_mass=True, log_error=math.inf)
    runs = []
    for run in sorted(field, key=score):
        # The check takes longer than a trial. A run that is far behind is spared it, unless the
        # reason is missed mass, which the run may have reached since.
        if run.outliers.mass or _is_within(_FAR_BEHIND, score(run), best):
            run = run.checked(state.archive)
        best = min(best, score(run))
        runs.append(run)
    return sorted(runs, key=score)


def _not_far_behind(problem: Problem, ranked: Sequence[Run], log2_n: int) -> list[Run]:
    scores = [_score(problem, run, log2_n) for run in ranked]
    pairs = zip(ranked, scores, strict=True)
    return [run for run, score in pairs if _is_within(_FAR_BEHIND, score, scores[0])]


def _is_within(factor: float, score: Score, best: Score) -> bool:
    if score.misses_mass != best.misses_mass:
        return best.misses_mass
    return score.log_error <= math.log(factor) + best.log_error

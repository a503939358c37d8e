"""The reasons to distrust an answer.

To add a doubt, write a test here that returns a list, and name it in `diagnose`. Its kind and its
sentence go in `estimates/doubts.py`. If it needs evidence from an earlier step, that step puts it
in a field of `State`. Such a doubt is only reported. One that more points might clear belongs in
`estimates/value_checks.py` instead, whose `doubts_about` the main run consults before it stops.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from qmcrate.automatic.solve import Solution
from qmcrate.automatic.step1_search.cross_entropy import is_concentrated
from qmcrate.automatic.step4_judge import wording
from qmcrate.estimates import doubts
from qmcrate.estimates.doubts import Doubt
from qmcrate.estimates.value_checks import doubts_about, too_few_hits
from qmcrate.integrands.distributions.variables import HeldTail
from qmcrate.proposals.pilot import Pilot

_DISAGREEMENT = 8  # standard errors of a trial; chance gives that less than once in 100,000
_DWARFED = 1e6  # times the mean; the other tests would then describe values that do not matter
_UNDEFINED = 1e-9  # a probability of failure that is no longer a matter of the far tail


def diagnose(solution: Solution, allowed: float, held_tails: Sequence[HeldTail]) -> list[Doubt]:
    """Return the doubts about a solution whose error may be as large as `allowed`."""
    problem, state, run = solution
    found = doubts_about(run.extremes, problem.baseline)
    if state.no_mean:
        return [state.no_mean, *found]
    if run.tallies.are_logs and run.outliers.mass > _DWARFED * run.value:
        return [doubts.missed_nearly_all()]
    return [
        *found,
        *_modes_left_out(solution),
        *_mass_beyond_precision(solution, allowed),
        *_mass_in_held_tails(solution, allowed, held_tails),
        *_disagreement(solution, allowed),
        *_undefined_region(solution),
        *_failure_hides_the_mass(solution),
    ]


def shortfall(
    value: float, error: float, allowed: float, rounding: float, budget: int, log: bool = False
) -> list[Doubt]:
    """Return the reason why an interval is wider than the tolerance allows, if it is."""
    if error <= allowed:
        return []
    if error < 2 * rounding:
        return [doubts.below_rounding(error, allowed)]
    return [doubts.budget_spent(budget, error, allowed, may_be_zero=error > abs(value) and not log)]


def _modes_left_out(solution: Solution) -> list[Doubt]:
    """A proposal on concentrated modes puts no points between them, where others may be."""
    _, state, run = solution
    if run.method.modes and is_concentrated(state.plain_pilot) and not state.search_is_complete:
        return [doubts.search_cut_short(run.method.modes)]
    return []


def _mass_beyond_precision(solution: Solution, allowed: float) -> list[Doubt]:
    with np.errstate(over="ignore"):
        mass = float(np.exp(solution.state.log_mass_beyond_precision - solution.run.log_unit))
    return [doubts.beyond_precision(mass)] if mass > allowed / 2 else []


def _mass_in_held_tails(
    solution: Solution, allowed: float, held_tails: Sequence[HeldTail]
) -> list[Doubt]:
    """An input whose far quantiles cannot be computed is held at the last one that can."""
    found = []
    log_unit = solution.run.log_unit
    archive = solution.state.archive
    if held_tails and (frame := solution.problem.frame):
        archive = tuple(sample._replace(y=frame.y_of(sample.y)) for sample in archive)
    for tail in held_tails:
        probability = float(ndtr(-abs(tail.limit)))
        if solution.state.saw_mass:
            mass = max(_mass_beyond(tail, sample, log_unit) for sample in archive)
        else:
            mass = probability  # an event that was never seen may lie wholly in that tail
        if mass > allowed / 10:  # g may be larger there than at the held value
            found.append(doubts.distribution_tail(tail.name, tail.limit > 0, probability))
    return list(dict.fromkeys(found))  # several inputs may share a distribution


def _mass_beyond(tail: HeldTail, sample: Pilot, log_unit: float) -> float:
    beyond = sample.y[:, tail.coordinate] / tail.limit > 1
    with np.errstate(over="ignore"):
        return float(np.exp(sample.log_terms[beyond] - log_unit).sum())


def _disagreement(solution: Solution, allowed: float) -> list[Doubt]:
    """Compare the run with the archive, and with the trials of the other methods."""
    problem, state, run = solution
    if run.is_held_back_by_missed_mass(allowed):
        return [doubts.missed_mass(run.outliers.mass)]
    for trial in solution.trials:
        # A trial that has missed mass is usually nearer to 0, and says nothing against the run.
        gap = abs(trial.value) - abs(run.value) - run.error - _DISAGREEMENT * trial.standard_error
        if gap > 0 and gap > trial.checked(state.archive).error:
            name = wording.method_name(trial.method)
            return [doubts.trial_disagrees(name, trial.value, problem.baseline)]
    return []


def _failure_hides_the_mass(solution: Solution) -> list[Doubt]:
    """If the run has seen hardly any mass, the samples that were dropped may have had it."""
    problem, state, run = solution
    if state.failures and too_few_hits(run.extremes) and not problem.baseline:
        return [doubts.failed_far_out(wording.reason(state.failures[0].error))]
    return []


def _undefined_region(solution: Solution) -> list[Doubt]:
    probability = solution.state.undefined_probability
    return [doubts.not_finite(probability)] if probability > _UNDEFINED else []

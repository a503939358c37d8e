"""For `multilevel`: what a level adds to the levels below it, and the run that estimates that."""

from dataclasses import replace

import numpy as np

from qmcrate.automatic.common.methods import PLAIN, Failure, Family, Method
from qmcrate.automatic.common.problem import Problem, Request, Sizes, sizes_for
from qmcrate.automatic.common.runs import started, unused_scrambles
from qmcrate.automatic.common.state import State
from qmcrate.automatic.common.tolerance import Tolerance
from qmcrate.automatic.levels.combinations import Levels
from qmcrate.automatic.solve import Solution, solve
from qmcrate.automatic.step1_search.exploration import explore
from qmcrate.automatic.step1_search.pilot import first_state, plain_pilot, plain_points, plain_run
from qmcrate.automatic.step2_race.candidates import Candidate
from qmcrate.automatic.step2_race.racing import favouring, misses_mass, race
from qmcrate.automatic.step2_race.tuning import searched_for_modes
from qmcrate.base.inputs import Array
from qmcrate.estimates.baseline import less
from qmcrate.evaluation.evaluator import Evaluator
from qmcrate.proposals.pilot import pilot_tails
from qmcrate.proposals.proposal import Proposal

START = 1024  # calls of the levels, within which a correction is fitted, raced and begun

_SIZES = Sizes(log2_pilot=5, log2_fit=5, log2_first=3, log2_largest=5)  # fine levels are costly
# A point calls up to three levels, and a new run has 12 × 8 points. So the two shortest trials take
# 576 calls of START, the fit takes 96, and the start of the winner's run 288.
_CALLS_BUDGETED_PER_TRIAL_POINT = 5  # its own three, and two for the fit and the run
_LONGEST_RACE = 2**15  # the largest job, in points, for which a race is lengthened
_BUDGET_OF_A_SEARCH = 2**14  # a correction is searched with the samples of such a job, 256 points
_MARGIN = 2.0  # so short a race is noisy, and plain sampling must win it clearly
_LOG2_SCRAMBLES_PER_LEVEL = 40  # each level has scrambles of its own, so the runs are independent


def fitted_factors(levels: Levels, k: int, proposal: Proposal, coarsest: Problem) -> Array:
    """Return the factors of g_k − g_(k−1), less what g_(k−1) and g_(k−2) predict of it.

    The two coarser levels are regression control variates. Any factors leave the estimate unbiased,
    because they come from a pilot. Where the errors of the levels fall geometrically, least squares
    finds those of Richardson extrapolation, and the leading error cancels.
    """
    used = range(max(k - 2, 0), k + 1)
    rows = np.eye(len(levels.given))[used]
    difference = rows[-1] - rows[-2]
    tails = pilot_tails(levels.given[k].dim, _SIZES.log2_fit, coarsest.seed, 0)
    y, log_weight = proposal.transform(tails)
    values = np.column_stack([levels.values(j, y, strict=False) for j in used])
    with np.errstate(all="ignore"):
        values = less(values, coarsest.baseline) * np.exp(log_weight)[:, None]
        values /= np.abs(values).max()
    if not np.isfinite(values).all():  # all are 0, or a level has failed, as the race will report
        return difference

    step = values[:, -1] - values[:, -2]
    coarser = values[:, :-1]
    coefficients = np.linalg.lstsq(coarser, step, rcond=1e-10)[0]
    before = np.linalg.norm(step)
    after = np.linalg.norm(step - coarser @ coefficients)
    # A small gain may be chance, and a perfect fit leaves only rounding for the doubts to read.
    if 1e-9 * before < after < 0.7 * before:
        return difference - coefficients @ rows[:-1]
    return difference


def started_correction(
    level: int, evaluator: Evaluator, proposal: Proposal, coarsest: Solution, calls: int
) -> Solution:
    """Race the coarsest level's proposal against plain sampling, and begin the winner's run.

    All this takes at most `calls` calls of the levels.
    """
    points = calls // _CALLS_BUDGETED_PER_TRIAL_POINT
    problem = Problem(
        evaluator,
        Tolerance(atol=coarsest.problem.allowed_error(coarsest.run.value)),
        coarsest.problem.seed,
        budget=calls // 3,
        tuning_budget=points,
        sizes=_SIZES,
        first_scramble=level << _LOG2_SCRAMBLES_PER_LEVEL,
    )
    problem, state = plain_pilot(problem, only_plateau=True)  # levels may differ by a constant
    inherited = Candidate(Method(Family.INHERITED), lambda: proposal)
    state = race(problem, state, [inherited], _LONGEST_RACE, try_all=True)
    state = favouring(problem, state, inherited.method, _MARGIN)
    if misses_mass(problem, state.leader):  # then neither has seen enough for the race to count
        state = state.led_by(*[run for run in state.runs if run.method == inherited.method])

    if state.leader.method != PLAIN:
        run = started(problem, inherited.method, proposal, unused_scrambles(problem))
        if not isinstance(run, Failure):
            return Solution(problem, state, run.checked(state.archive))
        state = state.after_failure(run)
    return Solution(problem, state, state.leader.checked(state.archive))


def searched(part: Solution, points: int) -> Solution:
    """Check a correction's run against a search of its own, which takes at most these points.

    A finer level may show what the coarsest cannot, such as a rare failure.
    """
    budget = 2 * points  # of which a search may take half
    sizes = sizes_for(min(budget, _BUDGET_OF_A_SEARCH), part.problem.dim)
    problem, state = _begun_again(part, part.problem.tolerance, budget, sizes)
    state = replace(searched_for_modes(problem, explore(problem, state)), runs=part.state.runs)
    unchecked = part.run.of_output(0)  # the archive has a new order, so the check begins again
    return Solution(part.problem, state, unchecked.checked(state.archive))


def solved_afresh(part: Solution, tolerance: Tolerance, budget: int) -> Solution:
    """Give the whole pipeline to a correction that the coarsest level's method does not suit."""
    sizes = sizes_for(budget, part.problem.dim)
    return solve(*_begun_again(part, tolerance, budget, sizes), always_tune=True)


def solved_alone(part: Solution, level: Evaluator, tolerance: Tolerance, budget: int) -> Solution:
    """Solve for a level itself, as `expectation` would, in the place of its correction."""
    old = part.problem
    sizes = sizes_for(budget, old.dim)
    problem = Problem(level, tolerance, old.seed, budget, budget // 2, sizes)
    problem, state = plain_pilot(replace(problem, first_scramble=old.unused_index()))
    return solve(problem, state, always_tune=True)


def _begun_again(
    part: Solution, tolerance: Tolerance, budget: int, sizes: Sizes
) -> tuple[Problem, State]:
    """Draw a new pilot for a further budget, and keep the evidence that there is so far."""
    spent = part.problem.evaluator.evaluations
    problem = replace(part.problem.asked(Request(tolerance, spent + budget), spent), sizes=sizes)
    pilot = plain_points(problem)
    state = first_state(problem, pilot, plain_run(problem, pilot))
    for sample in part.state.archive:
        state = state.archiving(sample, searchable=True)
    return problem, replace(state, failures=part.state.failures)

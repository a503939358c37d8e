"""The run of the winning method to a tolerance, and the doubts that it leaves."""

import math

from qmcrate.automatic.candidates import NARROW
from qmcrate.automatic.choice import Choice
from qmcrate.automatic.progress import Progress
from qmcrate.automatic.race import Race, Tolerance
from qmcrate.automatic.run import Run, scrambled_copies
from qmcrate.automatic.survey import TuningSpent
from qmcrate.base import inputs
from qmcrate.estimates.doubts import NO_MEAN, NO_VARIANCE, doubts_about
from qmcrate.estimates.extremes import ROUNDING
from qmcrate.points.streams import Stream

SCRAMBLES, _FEWEST_SCRAMBLES = 16, 10
EXTRA_DOUBLINGS = 3  # a steep but bounded function looks heavy-tailed only for a while
_SETTLED = 2**16  # evaluations, after which a tail index is worth acting on
HOPELESS = 2**20  # evaluations, after which tails that allow no mean end a run
_DISAGREEMENT = 8  # standard errors of a trial; chance gives that about once in 10,000
_UNDEFINED = 1e-9  # a probability of failure that is no longer a matter of the far tail
_LONG_ENOUGH = 0.2  # seconds, for a doubling to show what a point costs


def checked_tolerance(rtol: float | None, atol: float | None) -> Tolerance:
    if rtol is None and atol is None:
        rtol = 1e-3
    relative, absolute = (
        0.0 if given is None or (other and given == 0) else inputs.number(name, given, above=0)
        for name, given, other in (("rtol", rtol, atol), ("atol", atol, rtol))
    )
    return lambda value: max(relative * abs(value), absolute)


def _refuse_too_narrow(run: Run, race: Race, left: int) -> None:
    """A narrow fit can win a short race, and show its unbounded weights only in a long run."""
    replaceable = race.order[0].startswith(NARROW) and _SETTLED <= run.evaluations < left / 4
    if replaceable and run.extremes.tail_index >= NO_VARIANCE:
        race.survey.add(run.witness)
        raise ValueError("It is too narrow, and its weights showed heavy tails in the main run.")


class Underestimated(TuningSpent):
    """A job that looked small is not, and deserves the longer race."""


def _refine(run: Run, race: Race, budget: int, progress: Progress, patience: float) -> None:
    """Double the run until it meets the tolerance with no doubt, or can do no better."""
    extra = 0
    while True:
        error, allowed = run.half_width() + race.survey.unseen(run), race.tolerance(run.value)
        extra += error <= allowed
        doubted = bool(doubts_about(run.extremes, race.baseline))
        overdue = run.evaluations > patience or (doubted and extra > 1 and patience < math.inf)
        if overdue and (doubted or error > allowed) and progress.g.evaluations < budget / 4:
            race.survey.add(run.witness)
            raise Underestimated
        if error <= allowed and (extra > EXTRA_DOUBLINGS or not doubted):
            return
        left = budget - progress.g.evaluations
        _refuse_too_narrow(run, race, left)
        if left >> run.log2_n < _FEWEST_SCRAMBLES or allowed < error < 2 * run.extremes.rounding:
            return
        more = max(run.projected(error, allowed) - run.evaluations, run.evaluations)
        if run.evaluations >= HOPELESS and run.extremes.tail_index >= NO_MEAN and more > left:
            return
        timed = run.seconds_per_point * run.evaluations > _LONG_ENOUGH
        progress.expect(min(more, left), run.seconds_per_point * timed)
        run.keep(left >> run.log2_n)  # the last doubling may be one that fewer scrambles afford
        run.double(race.workers)


def final_run(race: Race, choice: Choice, budget: int, progress: Progress, worthwhile: bool) -> Run:
    """Run the leader on fresh scrambles, because a winner tends to have been lucky."""
    survey = race.survey
    copies = scrambled_copies(survey.g.dim, survey.seed, Stream.MAIN)
    while True:
        if budget - progress.g.evaluations < SCRAMBLES << race.first_log2_n:
            raise ValueError(
                f"The evaluations ran out after this: {[*survey.failures.values()][-1]}"
            )
        leader, scrambles = race.order[0], race.fresh(SCRAMBLES)
        with race.dropped_on_failure(leader):
            proposal = race.runs[leader].proposal
            run = Run(survey.g, proposal, race.first_log2_n, scrambles, copies)
            if worthwhile:
                patience = math.inf if choice.located else 2 * choice.small_job
                _refine(run, race, budget, progress, patience)
            return run


def rounding_error(run: Run, race: Race) -> float:
    return max(run.extremes.rounding, ROUNDING * abs(race.baseline))


def shortfall(value: float, error: float, allowed: float, rounding: float, budget: int) -> str:
    missed = f"the interval is ± {error:.2g}, and the tolerance allows ± {allowed:.2g}"
    if error < 2 * rounding:
        return f"The tolerance is below the rounding error: {missed}."
    advice = "If the mean may be 0, give atol." if error > abs(value) else ""
    return f"The budget of {budget:,} evaluations does not suffice: {missed}. {advice}".strip()


def doubts_from_tuning(run: Run, race: Race, error: float) -> list[str]:
    doubts, survey = [], race.survey
    if (unseen := survey.unseen(run)) > max(race.tolerance(run.value), run.half_width()):
        doubts.append(
            f"The methods disagree: other samples find a mass of about {unseen:.2g} where the "
            "chosen one has had no point."
        )
    for name, trial in race.runs.items():
        # Missing mass brings an estimate nearer to 0, so only one further out is evidence.
        gap = abs(trial.value) - abs(run.value) - error - _DISAGREEMENT * trial.standard_error()
        if not doubts and gap > 0 and gap > race.error(name):
            gave = f"{race.baseline:g} + " * bool(race.baseline) + f"{trial.value:.4g}"
            doubts.append(f"The methods disagree: the trial of “{name}” gave {gave}.")
    if survey.undefined > _UNDEFINED:
        doubts.append(
            f"The function is not finite on a set of probability about {survey.undefined:.0e}, "
            "which the answer leaves out."
        )
    return doubts

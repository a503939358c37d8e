"""The first pilot of a job, which decides whether to take a baseline out of the integrand."""

from collections.abc import Sequence

from qmcrate.automatic.choice import log2_first_pilot
from qmcrate.automatic.race import Race, Tolerance
from qmcrate.automatic.survey import Survey
from qmcrate.estimates.baseline import Excess
from qmcrate.estimates.extremes import ROUNDING
from qmcrate.proposals.metered import Metered


def of_excess(tolerance: Tolerance, baseline: float) -> Tolerance:
    """Return the tolerance for a function less its baseline, which need not beat rounding."""
    return lambda value: max(tolerance(value + baseline), ROUNDING * abs(baseline))


def first_race(
    g: Metered,
    levels: Sequence[Metered],
    tolerance: Tolerance,
    budget: int,
    seed: int,
    workers: int,
) -> Race:
    """Start a race on g. If it has a baseline, take that out of the `levels` behind g, and restart.

    The mass of |g|ρ is then that of the rare values, and no weight multiplies the constant.
    """
    log2_pilot = log2_first_pilot(budget, g.dim)
    race = Race(Survey(g, seed, budget // 2), tolerance, log2_pilot, workers)
    if g.log_slope is not None or not (baseline := race.plain_values.baseline):
        return race
    for level in levels:
        level.target = Excess(level.target, baseline)
    tolerance = of_excess(tolerance, baseline)
    return Race(Survey(g, seed, budget // 2), tolerance, log2_pilot, workers, baseline)


def taken_out(race: Race) -> str:
    """Return the words that follow a method's name, if there was a baseline."""
    return f", on the function less {race.baseline:g}" * bool(race.baseline)

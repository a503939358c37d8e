"""What a level adds to the levels below it, and the run that estimates the mean of that."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from qmcrate.automatic.candidates import PLAIN
from qmcrate.automatic.main_run import SCRAMBLES
from qmcrate.automatic.race import Race
from qmcrate.automatic.run import Run, scrambled_copies
from qmcrate.automatic.survey import Survey, TuningSpent
from qmcrate.base.inputs import Array
from qmcrate.estimates.baseline import Excess
from qmcrate.points.streams import Stream
from qmcrate.proposals.metered import Metered
from qmcrate.proposals.pilot import pilot_tails
from qmcrate.proposals.proposal import Proposal
from qmcrate.proposals.target import Target

START = 1024  # evaluations, within which a correction is fitted, raced and begun
_LOG2_FIT, _LOG2_TRIAL = 5, 6
_CALLS_PER_TRIAL_POINT = 8  # it makes three, and the rest is kept for the fit and the run
_LONGEST_RACE = 2**15  # the largest job, in points, for which a race is lengthened
_CLEARLY = 2
_LOG2_INDICES = 16  # each level has scrambles of its own, so the runs are independent
_TUNED = "the coarsest level's method"


class Combination:
    """Σ factors_k levels_k, where a level of smaller dimension takes the first coordinates."""

    log_slope: Array | None = None

    def __init__(self, levels: Sequence[Target], factors: Array) -> None:
        self._terms = [(k, levels[k], factor) for k, factor in enumerate(factors) if factor]
        self.dim = max(g.dim for _, g, _ in self._terms)

    def _sum(self, evaluate: Callable[[Target, Array], Array], y: Array) -> Array:
        total = np.zeros(len(y))
        for k, g, factor in self._terms:
            try:
                total += factor * evaluate(g, y[:, : g.dim].copy("F"))  # g may overwrite it
            except Exception as error:
                error.add_note(f"It came from levels[{k}].")
                raise
        return total

    def __call__(self, y: Array) -> Array:
        return self._sum(lambda g, x: g(x), y)

    def unchecked(self, y: Array) -> Array:
        return self._sum(lambda g, x: g.unchecked(x), y)

    def weighted(self, y: Array, log_weight: Array) -> Array:
        return self._sum(lambda g, x: g.weighted(x, log_weight), y)


def fitted_factors(levels: Sequence[Target], k: int, proposal: Proposal, seed: int) -> Array:
    """Return the factors of g_k − g_(k−1), less what g_(k−1) and g_(k−2) predict of it.

    Any factors leave the estimate unbiased, because they come from a pilot. Where the errors of the
    levels fall geometrically, least squares finds Richardson's, and the leading error cancels.
    """
    rows = np.eye(len(levels))[max(k - 2, 0) : k + 1]
    plain = rows[-1] - rows[-2]
    y, log_weight = proposal.transform(pilot_tails(levels[k].dim, _LOG2_FIT, seed, 0))
    with suppress(Exception):  # a level that fails here fails in the race too, which reports it
        values = np.array([Combination(levels, row).weighted(y, log_weight) for row in rows]).T
        values /= np.abs(values).max() or 1.0
        step = values[:, -1] - values[:, -2]
        beta = np.linalg.lstsq(values[:, :-1], step, rcond=1e-10)[0]
        before, after = np.linalg.norm(step), np.linalg.norm(step - values[:, :-1] @ beta)
        # A small gain may be chance, and a perfect fit leaves only rounding for the doubts to read.
        if 1e-9 * before < after < 0.7 * before:
            return plain - beta @ rows[:-1]
    return plain


def raced(g: Target, proposal: Proposal, first: Race, allowed: float, evaluations: int) -> Race:
    """Race a proposal against plain sampling, within this many evaluations of the levels.

    Levels may differ by a constant. The race is then on g less that, its `baseline`.
    """
    survey = Survey(Metered(g, START), first.survey.seed, evaluations // _CALLS_PER_TRIAL_POINT)
    race = Race(survey, lambda _: allowed, _LOG2_TRIAL, first.workers)
    if baseline := race.plain_values.plateau:
        survey.g.target = Excess(g, baseline)
        survey = Survey(survey.g, survey.seed, survey.allowance)
        race = Race(survey, race.tolerance, _LOG2_TRIAL, first.workers, baseline)
    with suppress(TuningSpent):
        race.hold({_TUNED: lambda: proposal}, _LONGEST_RACE)
    return race


def started(k: int, race: Race) -> Run:
    """Begin the run of correction k. A short race is noisy, so plain sampling must win clearly."""
    g, leader = race.survey.g.target, race.order[0]
    if leader == PLAIN and _TUNED in race.runs:
        log2_n = race.runs[_TUNED].log2_n
        close = race.error(_TUNED, log2_n) < _CLEARLY * race.error(PLAIN, log2_n)
        if race.missed_mass(PLAIN) or (close and not race.missed_mass(_TUNED)):
            leader = _TUNED
    scrambles = range(k << _LOG2_INDICES, (k << _LOG2_INDICES) + SCRAMBLES)
    copies = scrambled_copies(g.dim, race.survey.seed, Stream.MAIN)
    return Run(g, race.runs[leader].proposal, race.first_log2_n, scrambles, copies)

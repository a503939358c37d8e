"""Choosing a method, in rounds that grow only while the job is large enough to repay them."""

import itertools
from contextlib import suppress

from qmcrate.automatic import candidates
from qmcrate.automatic.peaks import MOST_PEAKS, PeakSearch
from qmcrate.automatic.progress import Progress
from qmcrate.automatic.race import Race
from qmcrate.automatic.survey import Survey, TuningSpent

_LOG2_LONGEST_SEARCH = 15  # the largest pilots with which to look for any mass at all
_SMALL_JOB = 2**14  # evaluations; locating the mass would cost about as many
_REPAYS = 64  # a round follows if the job is this many times its pilots
_LOG2_GROWTH = 3


def _look_around(survey: Survey, log2_pilot: int, progress: Progress) -> None:
    for scale in 2.0, 4.0, 8.0:
        survey.scout(scale, log2_pilot - 2)
    scales = 0.3, 1, 2, 4, 8
    for log2_n in range(log2_pilot, _LOG2_LONGEST_SEARCH + 1):
        if not survey.saw_mass:
            progress.expect(len(scales) * 2**log2_n)
            for scale in scales:
                survey.scout(scale, log2_n)


def _race_on_peaks(
    race: Race, search: PeakSearch, log2_n: int, budget: int, progress: Progress
) -> None:
    survey = race.survey
    for round_ in itertools.count(1):
        search.extend(log2_n, race.negligible)
        next_round = _REPAYS * max(1, len(search.peaks)) * 2 ** (log2_n + _LOG2_GROWTH)
        last = next_round > budget or log2_n >= survey.largest_pilot
        race.hold(candidates.located(survey, search.peaks, round_), budget if last else next_round)
        if last or race.job < next_round:
            return
        log2_n += _LOG2_GROWTH
        progress.expect(next_round / 4)
        for scale in 1, 2:
            survey.scout(scale, log2_n)
        search.refit(log2_n)


def choose(race: Race, log2_pilot: int, budget: int, progress: Progress) -> list[str]:
    """Put the best method at the head of the race and return doubts, or raise NoSummit."""
    survey, dim = race.survey, race.survey.g.dim
    search, small = PeakSearch(survey), _SMALL_JOB + 64 * dim
    log2_fit = min(max(log2_pilot - 1, (16 * dim - 1).bit_length()), log2_pilot + 2)
    with suppress(TuningSpent):
        _look_around(survey, log2_pilot, progress)
        race.hold(candidates.centred(survey), small)
        search.extend(log2_fit, race.negligible)
        if survey.saw_mass and race.job > small:
            progress.expect(2 * small)
            for scale in 1, 1.5, 2.5:
                survey.scout(scale, log2_pilot)
            _race_on_peaks(race, search, log2_fit, budget, progress)
    if len(search.peaks) == MOST_PEAKS and candidates.ON_PEAKS in race.order[0]:
        return [f"The search stopped at {MOST_PEAKS} peaks, and there may be more."]
    return []

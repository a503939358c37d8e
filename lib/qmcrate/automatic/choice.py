"""Choosing a method, in rounds that grow only while the job is large enough to repay them."""

import itertools
import math
from contextlib import suppress

from qmcrate.automatic import candidates
from qmcrate.automatic.horizon import mass_beyond_precision
from qmcrate.automatic.peaks import MOST_PEAKS, PeakSearch
from qmcrate.automatic.progress import Progress
from qmcrate.automatic.race import Race
from qmcrate.automatic.survey import Survey, TuningSpent
from qmcrate.proposals.pilot import LOG2_KEPT

_LOG2_LONGEST_SEARCH = 15  # the largest pilots with which to look for mass
_SMALL_JOB = 2**14  # evaluations; locating the mass would cost about as many
_REPAYS = 64  # a round follows if the job is this many times its pilots
_LOG2_GROWTH = 3
_COMMON = 10  # hits of a plain pilot


def log2_first_pilot(budget: int, dim: int) -> int:
    """Return the size of a job's first pilots, which leaves most of a small budget."""
    return min(LOG2_KEPT, budget.bit_length() - 5, Survey.log2_largest_pilot(dim))


class Choice:
    """Puts the best method at the head of a race. Either step may raise NoSummit."""

    def __init__(self, race: Race, log2_pilot: int, budget: int, progress: Progress) -> None:
        self._race, self._survey, self._search = race, race.survey, PeakSearch(race.survey)
        self._log2_pilot, self._budget, self._progress = log2_pilot, budget, progress
        dim = race.survey.g.dim
        self._log2_fit = min(max(log2_pilot - 1, (16 * dim - 1).bit_length()), log2_pilot + 2)
        self.small_job, self.located, self._lost = _SMALL_JOB + 64 * dim, False, 0.0

    def begin(self) -> None:
        """Race the centred methods, and go on if the job looks large."""
        race = self._race
        with suppress(TuningSpent):
            self._look_around()
            race.hold(candidates.centred(self._survey), self.small_job)
            self._lost = mass_beyond_precision(self._survey, race.negligible)
            self._search.extend(self._log2_fit, race.negligible)
        if self._survey.saw_mass and (race.job > self.small_job or self._search.peaks[1:]):
            self.locate()

    def locate(self) -> None:
        """Race the methods that use the peaks."""
        self.located = True
        self._progress.expect(2 * self.small_job)
        with suppress(TuningSpent):
            for scale in 1, 1.5, 2.5:
                self._survey.scout(scale, self._log2_pilot)
            self._race_on_peaks(self._log2_fit)

    def _look_around(self) -> None:
        for scale in 2.0, 4.0, 8.0:
            self._survey.scout(scale, self._log2_pilot)
        scales = 0.3, 1, 2, 4, 8
        for log2_n in range(self._log2_pilot, _LOG2_LONGEST_SEARCH + 1):
            if not self._survey.saw_mass:
                self._progress.expect(len(scales) * 2**log2_n)
                for scale in scales:
                    self._survey.scout(scale, log2_n)

    def _finds_more(self, log2_n: int) -> bool:
        """Spend a small share of a large job on looking for further peaks."""
        race, found = self._race, len(self._search.peaks)
        # A rare event gets the longest search, as nothing else can show a second way to fail.
        job = race.job if self._survey.scouts[0].hits.sum() >= _COMMON else math.inf
        log2_scouts = min(int(min(job, self._budget)).bit_length() - 4, _LOG2_LONGEST_SEARCH)
        if log2_scouts > self._log2_pilot:
            self._search.explore(log2_scouts, log2_n, race.negligible)
        return len(self._search.peaks) > found

    def _race_on_peaks(self, log2_n: int) -> None:
        race, survey, search = self._race, self._survey, self._search
        search.extend(log2_n, race.negligible)
        for round_ in itertools.count(1):
            next_round = _REPAYS * max(1, len(search.peaks)) * 2 ** (log2_n + _LOG2_GROWTH)
            last = next_round > self._budget or log2_n >= survey.largest_pilot
            entrants = candidates.located(survey, search.peaks, round_)
            race.hold(entrants, self._budget if last else next_round)
            if round_ == 1 and self._finds_more(log2_n):
                continue
            if last or race.job < next_round:
                return
            log2_n += _LOG2_GROWTH
            self._progress.expect(next_round / 4)
            for scale in 1, 2:
                survey.scout(scale, log2_n)
            search.refit(log2_n)
            search.extend(log2_n, race.negligible)

    def doubts(self, allowed: float) -> list[str]:
        doubts = []
        if len(self._search.peaks) == MOST_PEAKS and candidates.ON_PEAKS in self._race.order[0]:
            doubts.append(f"The search stopped at {MOST_PEAKS} peaks, and there may be more.")
        if self._lost > allowed / 2:
            doubts.append(
                f"The answer may lack about {self._lost:.1g}, from a tail beyond the reach of "
                "double precision. For a pole at u = 1, write the function in 1 − u."
            )
        return doubts

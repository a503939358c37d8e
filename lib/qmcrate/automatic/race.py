"""Trials of several methods on the same points, with the worst dropped at each doubling."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from qmcrate.automatic.candidates import PLAIN, Candidates
from qmcrate.automatic.run import Run, scrambled_copies
from qmcrate.automatic.survey import Survey, TuningSpent
from qmcrate.estimates.baseline import PlainExtremes
from qmcrate.estimates.doubts import too_few_hits
from qmcrate.estimates.extremes import Extremes
from qmcrate.points.streams import Stream
from qmcrate.proposals.normal import NoProposal
from qmcrate.proposals.proposal import Proposal

LOG2_SCRAMBLES = 3
_BEHIND = 4  # a method whose error is this many times the leader's leaves the race
_SHARE = 8  # the race goes on while a round costs less than the job over this

Tolerance = Callable[[float], float]  # the half-width that is allowed around a value


class Trial(NamedTuple):
    """How a method did: with `evaluations` of its own, it gave `value` ± `error`."""

    method: str
    evaluations: int | None
    value: float | None
    error: float | None
    outcome: str


class Race:
    """It starts with no proposal, on 2^log2_pilot points. If g fails there, that is an error.

    `baseline` is what has been taken out of g, and is added back in all that a user reads.
    """

    def __init__(
        self,
        survey: Survey,
        tolerance: Tolerance,
        log2_pilot: int,
        workers: int,
        baseline: float = 0.0,
    ) -> None:
        self.survey, self.tolerance, self.workers = survey, tolerance, workers
        self.baseline, self.plain_values = baseline, PlainExtremes()
        self.first_log2_n = log2_pilot - LOG2_SCRAMBLES
        self.runs: dict[str, Run] = {}
        self.order: list[str] = []  # the leader first, then those that lasted longest
        self._copies = scrambled_copies(survey.g.dim, survey.seed, Stream.TRIALS)
        self._used = 0
        self._missed: dict[str, bool] = {}
        self._enter(PLAIN, NoProposal(), self.plain_values)
        survey.scouts.append(self.runs[PLAIN].witness)

    def _enter(self, name: str, proposal: Proposal, extremes: Extremes | None = None) -> None:
        survey, scrambles = self.survey, range(2**LOG2_SCRAMBLES)
        survey.reserve(len(scrambles) << self.first_log2_n)
        run = Run(survey.g, proposal, self.first_log2_n, scrambles, self._copies, extremes)
        survey.add(run.witness)
        self.runs[name] = run
        self.order.append(name)

    def fresh(self, count: int) -> range:
        """Return the indices of scrambles that no main run has used."""
        self._used += count
        return range(self._used - count, self._used)

    @contextmanager
    def dropped_on_failure(self, name: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if name == PLAIN or isinstance(error, TuningSpent):
                raise
            self.survey.failed(name, error)
            self.runs.pop(name, None)
            self.order = [other for other in self.order if other != name]

    def missed_mass(self, name: str) -> bool:
        """Return whether a method's spread is small only because it has not seen the mass."""
        run = self.runs[name]
        visible = max(3 * run.half_width(), self.tolerance(run.value))
        return too_few_hits(run.extremes) or self.survey.unseen(run) > visible

    def error(self, name: str, log2_n: int | None = None) -> float:
        return self.runs[name].half_width(log2_n) + self.survey.unseen(self.runs[name])

    @property
    def job(self) -> float:
        """The evaluations that the leader may need."""
        leader = self.order[0]
        if self.missed_mass(leader):
            return math.inf
        run = self.runs[leader]
        return run.projected(self.error(leader), self.tolerance(run.value))

    @property
    def negligible(self) -> float:
        """A part of the mean that the tolerance does not feel."""
        return self.tolerance(self.runs[self.order[0]].value) / 100

    def hold(self, candidates: Candidates, largest_job: float) -> None:
        """Race new methods against the leader, as far as a job of at most this size repays."""
        live, log2_n = self.order[:1], self.first_log2_n
        try:
            for name, build in candidates.items():
                with self.dropped_on_failure(name):
                    self._enter(name, build())
                    live.append(name)
        finally:
            live = self._ranked(live, log2_n)
        while live[1:] and _SHARE * len(live) << log2_n + LOG2_SCRAMBLES < min(
            self.job, largest_job
        ):
            log2_n += 1
            for name in live:
                with self.dropped_on_failure(name):
                    self._extend(self.runs[name], log2_n)
            live = self._ranked(live, log2_n)[: max(2, len(live) - 1)]

    def _extend(self, run: Run, log2_n: int) -> None:
        if run.log2_n < log2_n:
            self.survey.reserve(run.evaluations)
            run.double(self.workers)
            self.survey.add(run.witness)
            self.survey.scouts.append(run.witness)

    def _ranked(self, names: list[str], log2_n: int) -> list[str]:
        """Put these at the head of the order, and return those that stay in the race."""
        widths = {name: self.runs[name].half_width(log2_n) for name in names if name in self.runs}
        scores: dict[str, tuple[bool, float]] = {}
        for name in sorted(widths, key=widths.__getitem__):
            missed, least = min(scores.values(), default=(True, 0.0))
            if missed or widths[name] <= _BEHIND * least:
                scores[name] = self.missed_mass(name), self.error(name, log2_n)
            else:  # it is out already, and hearing the witnesses costs more than its trial did
                scores[name] = too_few_hits(self.runs[name].extremes), widths[name]
        self._missed |= {name: missed for name, (missed, _) in scores.items()}
        ranked = sorted(scores, key=scores.__getitem__)
        self.order = ranked + [name for name in self.order if name not in scores]
        missed, least = scores[ranked[0]] if ranked else (True, 0.0)
        return [name for name in ranked if scores[name] <= (missed, _BEHIND * least)]

    def trials(self) -> Iterator[Trial]:
        leader = self.runs[self.order[0]]
        for name in self.order:
            run = self.runs[name]
            width = run.half_width()
            short = abs(run.value) + 3 * width < abs(leader.value) - 3 * leader.half_width()
            lost = "missed mass" if short or self._missed.get(name) else "fell behind"
            outcome = "won" if name == self.order[0] else lost
            yield Trial(name, run.evaluations, run.value + self.baseline, width, outcome)
        for name, reason in self.survey.failures.items():
            yield Trial(name, None, None, None, f"failed: {reason}")


def dropped(races: Iterable[Race]) -> str:
    """Return the words that end a method's description, if any trial failed."""
    names = dict.fromkeys(name for race in races for name in race.survey.failures)
    return f" (failed and dropped: {'; '.join(names)})" if names else ""

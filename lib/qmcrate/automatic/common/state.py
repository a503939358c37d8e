"""What tuning has learnt so far. Each step takes a `State`, and returns a new one."""

import math
from dataclasses import dataclass, field, replace

from qmcrate.automatic.common.methods import Failure, Method
from qmcrate.automatic.common.modes import Mode
from qmcrate.automatic.common.runs import Run
from qmcrate.automatic.common.survey import Survey
from qmcrate.estimates.doubts import Doubt
from qmcrate.proposals.pilot import Pilot


@dataclass(frozen=True)
class State:
    """Plain data, with no function or thread in it."""

    plain_pilot: Pilot  # the first points, from the standard normal itself
    runs: tuple[Run, ...]  # of every method that was tried, the best first
    archive: tuple[Pilot, ...]  # the samples against which runs are checked for missed mass
    search_points: tuple[Pilot, ...]  # those of their points from which a climb may yet start
    modes: tuple[Mode, ...] = ()
    search_is_complete: bool = False  # it has tried for another mode, and had the budget to do so
    failures: tuple[Failure, ...] = ()
    rounds: int = 0  # of tuning
    too_thin: tuple[Method, ...] = ()  # the methods whose main run called for a repair
    log2_shortest_run: int = 7  # the length of scramble from which an interval is believed

    # What it shares with the model's other outputs.
    survey: Survey = field(default_factory=Survey)
    surveyed: frozenset[int] = frozenset()  # the places of its samples that are in the archive
    job_before_tuning: float = 0.0  # up to this size, it stays with another output's run
    is_paused: bool = False  # its main run has stopped at the problem's `pause_at`

    # What the exploration has found far out.
    is_explored: bool = False
    looks_bounded: bool = False  # g was hardly larger in the widest sample than in the others
    undefined_probability: float = 0.0  # that g is not finite
    log_mass_beyond_precision: float = -math.inf
    no_mean: Doubt | None = None  # once this is set, tuning and doubling stop

    @property
    def leader(self) -> Run:
        return self.runs[0]

    @property
    def saw_mass(self) -> bool:
        """Whether g was other than 0 at any archived point, or in the leader's run."""
        return any(sample.hits.any() for sample in self.archive) or self.leader.extremes.hits > 0

    def archiving(self, sample: Pilot, *, searchable: bool = False) -> "State":
        """Return the state with a sample in the archive, and in the search for modes if asked."""
        if not len(sample.y):
            return self
        search_points = (*self.search_points, sample) if searchable else self.search_points
        return replace(self, archive=(*self.archive, sample), search_points=search_points)

    def led_by(self, *runs: Run) -> "State":
        """Return the state with these runs first, in the place of older ones of their methods."""
        methods = {run.method for run in runs}
        others = [run for run in self.runs if run.method not in methods]
        return replace(self, runs=(*runs, *others))

    def after_failure(self, failure: Failure) -> "State":
        """Return the state with a failure on record, and without the method that failed."""
        runs = tuple(run for run in self.runs if run.method != failure.method)
        if any(known.method == failure.method for known in self.failures):
            return replace(self, runs=runs)
        return replace(self, runs=runs, failures=(*self.failures, failure))

    def has_tried(self, method: Method) -> bool:
        return method in [run.method for run in self.runs] + [f.method for f in self.failures]

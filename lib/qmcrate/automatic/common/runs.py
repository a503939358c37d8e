"""A run: randomized QMC with one proposal, on a few independent scrambles of the Sobol' points.

Each scramble gives an unbiased estimate of the mean, and their spread gives a Student-t interval.
Doubling the scrambles' length keeps every point that has been evaluated.
"""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from qmcrate.automatic.common.methods import PLAIN, Failure, Method
from qmcrate.automatic.common.missed_mass import Outliers, updated_outliers
from qmcrate.automatic.common.problem import Problem
from qmcrate.base.inputs import Array
from qmcrate.estimates.averages import log2_block_for, refuse_overflow, segment_of
from qmcrate.estimates.extremes import Extremes
from qmcrate.estimates.intervals import cautious_error, rmse_estimate, student_factor
from qmcrate.estimates.tallies import LOG_HEADROOM, Tallies, Weigher
from qmcrate.evaluation.evaluator import Block, Evaluated
from qmcrate.points.sampler import Randomization
from qmcrate.points.sobol import Sobol
from qmcrate.points.streams import Stream
from qmcrate.proposals.pilot import Pilot
from qmcrate.proposals.proposal import Proposal

SCRAMBLES = 12
# A run stops at its first narrow interval, which favours intervals that are narrow by chance. That
# costs about three points of coverage, so the nominal level is 98% for a true one of 95%.
_NOMINAL_LEVEL = 0.98
_RATES = (0.8, 1.1)  # the range of rates that a projection may assume
_DOUBLINGS_FOR_RATE = 4
_LOG2_FOR_RATE = 8  # in a shorter run, the error often falls faster than it will later
_LOG2_AHEAD = 14  # a scramble is made for at least this many points, so that doublings share it


class Scrambles(NamedTuple):
    """Which randomizations of the Sobol' points a run uses."""

    stream: Stream
    indices: range


@dataclass(frozen=True)
class Run:
    """All that is known from the points of one method. It is plain data, and never changes.

    It has tallies for all the outputs, but its properties are about one `output`, and are in that
    output's unit, exp(`log_unit`).
    """

    method: Method
    proposal: Proposal
    scrambles: Scrambles
    tallies: Tallies
    output: int
    sample: Pilot  # for the archive: its first points, or the heaviest of its last doubling
    outliers: Outliers = field(default_factory=Outliers)

    @property
    def means(self) -> Array:
        """means[r, m] is the estimate from the first 2^m points of scramble r."""
        return self.tallies.means[self.output]

    @property
    def extremes(self) -> Extremes:
        return self.tallies.extremes[self.output]

    @property
    def log_unit(self) -> float:
        return float(self.tallies.log_units[self.output])

    @property
    def log2_n(self) -> int:
        return self.means.shape[1] - 1

    @property
    def evaluations(self) -> int:
        """The points behind its value. The next doubling costs as many again."""
        return len(self.means) * 2**self.log2_n

    @cached_property
    def value(self) -> float:
        return float(self.means[:, -1].mean())

    @cached_property
    def standard_error(self) -> float:
        """From the scrambles' spread, but never far below what the shorter lengths suggest."""
        return cautious_error(self.means)

    @cached_property
    def half_width(self) -> float:
        """The half-width of the 95% confidence interval, as far as the run itself can tell."""
        spread = student_factor(len(self.means), _NOMINAL_LEVEL) * self.standard_error
        return max(spread, self.extremes.rounding)

    @property
    def error(self) -> float:
        """The half-width, plus the mass that it had missed when it was last `checked`."""
        return self.half_width + self.outliers.mass

    @property
    def log_error(self) -> float:
        """The logarithm of the error in the unit 1, by which different runs can be compared."""
        return math.log(self.error) + self.log_unit if self.error else -math.inf

    @cached_property
    def rate(self) -> float:
        """The r in error ∝ n^−r, over the last few doublings. It is noisy, and so kept in range."""
        errors = rmse_estimate(self.means)[-_DOUBLINGS_FOR_RATE - 1 :]
        if self.log2_n < _LOG2_FOR_RATE or not errors.all():
            return _RATES[0]
        return float(np.clip(np.log2(errors[0] / errors[-1]) / (len(errors) - 1), *_RATES))

    def is_held_back_by_missed_mass(self, allowed: float) -> bool:
        """Return whether the missed mass alone is above the tolerance, and most of the error."""
        return self.outliers.mass > max(allowed, self.half_width)

    def checked(self, archive: Sequence[Pilot]) -> "Run":
        """Return the run with its missed mass brought up to date."""
        run = self.in_unit_that_holds(archive)
        outliers = updated_outliers(run.outliers, archive, run.proposal, run.extremes, run.log_unit)
        return replace(run, outliers=outliers)

    def in_unit_that_holds(self, archive: Sequence[Pilot]) -> "Run":
        """Raise the unit if the archive has found a mass that would overflow in it."""
        if not self.tallies.are_logs:
            return self
        largest = max(sample.log_terms.max(initial=-math.inf) for sample in archive)
        return self.in_unit(largest) if largest - self.log_unit > LOG_HEADROOM else self

    def in_unit(self, log_unit: float) -> "Run":
        """Return the run in another unit. It must be `checked` again."""
        return replace(
            self, tallies=self.tallies.in_unit(self.output, log_unit), outliers=Outliers()
        )

    def up_to(self, log2_n: int) -> "Run":
        """Return the run with the estimates that it had at 2^log2_n points in each scramble."""
        return self if log2_n >= self.log2_n else self._with(self.tallies.means[..., : log2_n + 1])

    def with_scrambles(self, count: int) -> "Run":
        """Return the run with its first `count` scrambles only. Its extremes stay those of all."""
        scrambles = self.scrambles._replace(indices=self.scrambles.indices[:count])
        return replace(self._with(self.tallies.means[:, :count]), scrambles=scrambles)

    def _with(self, means: Array) -> "Run":
        return replace(self, tallies=replace(self.tallies, means=means))

    def of_output(self, output: int) -> "Run":
        """Return the same run as another output sees it."""
        method = self.method
        if method.tuned_for == output:
            method = method._replace(tuned_for=None)
        elif method.tuned_for is None and method != PLAIN and output != self.output:
            method = method._replace(tuned_for=self.output)
        no_points = Pilot.empty(self.sample.y.shape[1])
        return Run(method, self.proposal, self.scrambles, self.tallies, output, no_points)

    def is_the_start_of(self, other: "Run") -> bool:
        """Return whether another run is this one, or has grown out of it."""
        first = self.scrambles.indices[0]
        other_first = other.scrambles.indices[0]
        is_same_method = self.proposal is other.proposal
        return is_same_method and first == other_first and self.log2_n <= other.log2_n


def unused_scrambles(problem: Problem) -> Scrambles:
    """Return scrambles that are independent of all that has been seen."""
    first = problem.unused_index()
    return Scrambles(Stream.MAIN, range(first, first + SCRAMBLES))


def cost_of_starting(problem: Problem) -> int:
    return SCRAMBLES * 2**problem.sizes.log2_first


def started(
    problem: Problem, method: Method, proposal: Proposal, scrambles: Scrambles
) -> Run | Failure:
    """Begin a run. If g fails on plain points the problem itself is at fault, and this raises."""
    block = first_block(problem, proposal, scrambles, strict=method == PLAIN)
    return run_from(problem, method, proposal, scrambles, block)


def first_block(
    problem: Problem, proposal: Proposal, scrambles: Scrambles, strict: bool
) -> Evaluated:
    """Evaluate g at the first points of every scramble, one scramble after the other."""
    log2_n = problem.sizes.log2_first
    copies = _randomizations(problem, scrambles, log2_n)
    tails = segment_of(copies, log2_n, 0)
    return problem.evaluated(*problem.points_of(proposal, tails), strict)


def run_from(
    problem: Problem, method: Method, proposal: Proposal, scrambles: Scrambles, block: Evaluated
) -> Run | Failure:
    """Make a run of the values that `first_block` has returned."""
    weigher = Weigher(problem.outputs, [Extremes() for _ in range(problem.outputs.count)])
    values = weigher.weighted(block.values, block.log_weight)
    if failure := _failure(method, block, values[problem.output]):
        return failure
    by_scramble = values.reshape(len(values), len(scrambles.indices), -1)
    lengths = 2 ** np.arange(by_scramble.shape[2].bit_length())
    means = np.stack([by_scramble[..., :n].mean(axis=2) for n in lengths], axis=2)
    sample = problem.sample_of(block).thinned()
    return Run(method, proposal, scrambles, weigher.tallies(means), problem.output, sample)


def doubled(problem: Problem, run: Run) -> Run | Failure:
    """Return the run with twice as many points in each scramble.

    To bound the memory, a long scramble is cut into *segments* that each fit in one block. A run of
    k segments gets the segments k to 2k − 1. Each is one batch, with all the scrambles in it.
    """
    log2_block = log2_block_for(problem.dim, problem.evaluator.model.columns)
    log2_segment = min(run.log2_n, log2_block)
    segments = 2 ** (run.log2_n - log2_segment)
    copies = _randomizations(problem, run.scrambles, run.log2_n + 1)

    extremes = [copy(known) for known in run.tallies.extremes]  # a run never changes
    weigher = Weigher(problem.outputs, extremes, run.tallies.log_units)
    sums = np.zeros((problem.outputs.count, len(copies)))
    heaviest = None
    problem.evaluator.expect(run.evaluations)
    for segment in range(segments, 2 * segments):
        blocks = _blocks(problem, run.proposal, copies, log2_block, log2_segment, segment)
        failure = None
        done = 0  # scrambles
        # A batch is finished even after a failure, so the count does not depend on the workers.
        for block in problem.batch(blocks, strict=run.method == PLAIN):
            log_units = weigher.log_units
            values = weigher.weighted(block.values, block.log_weight)
            failure = failure or _failure(run.method, block, values[run.output])
            if not failure:
                new_sums = values.reshape(len(values), -1, 2**log2_segment).sum(axis=2)
                sums = weigher.converted(sums, log_units)
                sums[:, done : done + new_sums.shape[1]] += new_sums
                done += new_sums.shape[1]
                heaviest = _heavier(problem, heaviest, block, values[run.output])
        if failure:
            return failure

    old_means = weigher.converted(run.tallies.means, run.tallies.log_units)
    means = old_means[..., -1] / 2 + sums / 2 ** (run.log2_n + 1)
    tallies = weigher.tallies(np.dstack([old_means, means]))
    assert heaviest is not None
    longer = replace(run, tallies=tallies, sample=heaviest._replace(drawn=2 * run.evaluations))
    return longer if longer.log_unit == run.log_unit else replace(longer, outliers=Outliers())


def _blocks(
    problem: Problem,
    proposal: Proposal,
    copies: Sequence[Randomization],
    log2_block: int,
    log2_segment: int,
    segment: int,
) -> Iterator[Block]:
    """Yield one segment of every scramble, in order. Short segments share a block."""
    per_block = 2 ** (log2_block - log2_segment)
    for first in range(0, len(copies), per_block):
        tails = segment_of(copies[first : first + per_block], log2_segment, segment)
        yield Block(*problem.points_of(proposal, tails))


@lru_cache(maxsize=2 * SCRAMBLES)
def _randomization(dim: int, log2_n: int, seed: int, index: int, stream: Stream) -> Randomization:
    return Sobol().randomized(dim, log2_n, seed, index, stream)


def _randomizations(problem: Problem, scrambles: Scrambles, log2_n: int) -> list[Randomization]:
    log2_n = max(log2_n, _LOG2_AHEAD)
    return [
        _randomization(problem.dim, log2_n, problem.seed, index, scrambles.stream)
        for index in scrambles.indices
    ]


def _failure(method: Method, block: Evaluated, values: Array) -> Failure | None:
    """Return why the weighted values of a block cannot be used, if they cannot."""
    if not np.isnan(values[0]):  # the weigher makes them all NaN if one is not finite
        return None
    if method == PLAIN:
        refuse_overflow(values[0])
    return Failure(method, block.reason_of_failure())


def _heavier(problem: Problem, best: Pilot | None, block: Evaluated, values: Array) -> Pilot:
    """Return the point with the largest weighted value: the best so far, or one of this block."""
    row = [np.abs(values).argmax()]
    point = problem.sample_of(
        Evaluated(block.y[row], block.log_weight[row], block.values[row], None)
    )
    return point if best is None or point.log_terms[0] > best.log_terms[0] else best

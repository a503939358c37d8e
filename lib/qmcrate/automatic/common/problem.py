"""What every step is given: the function, the tolerance, the budget and the sample sizes."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qmcrate.automatic.common.tolerance import Tolerance
from qmcrate.base.inputs import Array
from qmcrate.estimates.outputs import Outputs
from qmcrate.estimates.tallies import with_stand_ins
from qmcrate.evaluation.evaluator import Block, Evaluated, Evaluator
from qmcrate.proposals.frame import Frame
from qmcrate.proposals.pilot import Pilot, pilot_tails
from qmcrate.proposals.proposal import Proposal

_LOG2_MOST_COORDINATES = 22  # in one sample, which bounds the memory


class Sizes(NamedTuple):
    """Base-2 logarithms of the numbers of points with which the steps begin."""

    log2_pilot: int  # in one exploring sample
    log2_fit: int  # in one step of a cross-entropy fit
    log2_first: int  # in each scramble of a new run
    log2_largest: int  # in any sample that is held in memory

    @property
    def small_job(self) -> int:
        """About what a small job costs, for a first estimate of the time."""
        return 8 * 2**self.log2_pilot


def sizes_for(budget: int, dim: int, outputs: int = 1) -> Sizes:
    """Return sizes that reach their full values at a budget of 2^16, and shrink with it below."""
    log2_budget = budget.bit_length() - 1
    log2_largest = _LOG2_MOST_COORDINATES - math.ceil(math.log2(max(dim, outputs)))
    log2_pilot = min(max(log2_budget - 6, 4), 10, log2_largest)
    log2_first = min(max(log2_budget - 8, 1), 6, log2_largest - 4)
    # A fit wants 16 points for each dimension, within limits set by the pilots.
    log2_wanted = math.ceil(math.log2(16 * dim))
    log2_fit = min(max(log2_wanted, log2_pilot - 1), log2_pilot + 2, log2_largest)
    return Sizes(log2_pilot, log2_fit, log2_first, log2_largest)


class Request(NamedTuple):
    """What one call asks for."""

    tolerance: Tolerance
    budget: int
    pause_at: float = math.inf  # no doubling may take the count of evaluations beyond this


@dataclass(frozen=True)
class Problem:
    """Find the mean of one `output` of the model behind `evaluator`.

    In the steps, g stands for this output less its baseline. The main run keeps the evaluator's
    count within `budget`, and tuning keeps it within `tuning_budget`.
    """

    evaluator: Evaluator
    tolerance: Tolerance
    seed: int
    budget: int
    tuning_budget: int
    sizes: Sizes
    outputs: Outputs = field(default_factory=Outputs)
    output: int = 0
    companions: tuple[int, ...] = ()  # outputs that are still to come, and are like this one
    spent_before: int = 0  # the evaluations that went to other outputs, or to earlier requests
    pause_at: float = math.inf
    first_scramble: int = 0  # problems whose answers are added up must use different scrambles
    frame: Frame | None = None  # of a weighted mean; what the steps call y is then the frame's z
    peaks: tuple[Frame, ...] = ()  # in its place, one on each mode of a weight that has several

    def asked(self, request: Request, spent_before: int) -> "Problem":
        """Return the problem with a request's limits. Tuning may have half of what is left."""
        return replace(
            self,
            tolerance=request.tolerance,
            budget=request.budget,
            tuning_budget=(spent_before + request.budget) // 2,
            sizes=sizes_for(request.budget, self.dim, self.evaluator.model.columns),
            spent_before=spent_before,
            pause_at=request.pause_at,
        )

    def is_outgrown_by(self, request: Request) -> bool:
        """Return whether a request deserves a larger search than this problem's sizes allowed."""
        wanted = self.asked(request, 0).sizes
        is_affordable = request.budget - self.evaluator.evaluations > 2 * wanted.small_job
        return wanted.log2_pilot > self.sizes.log2_pilot and is_affordable

    @property
    def dim(self) -> int:
        return self.evaluator.model.dim

    @property
    def baseline(self) -> float:
        return float(self.outputs.baselines[self.output])

    @property
    def is_about_a_likelihood(self) -> bool:
        """Whether it has logarithms, which can describe peaks of any height and width."""
        return self.outputs.are_logs or self.evaluator.model.is_weighted

    @cached_property
    def _own_output(self) -> Outputs:
        return self.outputs.only(self.output)

    @property
    def remaining(self) -> int:
        """The evaluations that are left of the whole budget."""
        return self.budget - self.evaluator.evaluations

    def affords(self, evaluations: float) -> bool:
        """Return whether tuning may spend this many more evaluations."""
        spent = self.evaluator.evaluations
        return spent <= self.pause_at and spent + evaluations <= self.tuning_budget

    def allowed_error(self, value: float) -> float:
        """Return the half-width that the tolerance allows around an estimate of the mean."""
        return self.tolerance.around_sum(self.baseline, value)

    def negligible_mass(self, value: float) -> float:
        """Return a part of the mean that is too small for the tolerance to feel."""
        return self.allowed_error(value) / 100

    def log_size(self, y: Array) -> Array:
        """Return log |g| at points that tuning has chosen, or NaN where it is unknown.

        It is unknown where the function fails, and everywhere if tuning cannot afford the points.
        A search treats both alike, as places where it cannot go, and so comes to an end by itself.
        """
        return self._own_output.log_sizes(self._probed(y))[0]

    def values(self, y: Array, log_unit: float = 0.0) -> Array:
        """Return g in the unit exp(log_unit), or NaN where it is unknown."""
        amplitude, log_factor = self._own_output.parts(self._probed(y))
        with np.errstate(over="ignore", invalid="ignore"):
            return (amplitude * np.exp(log_factor - log_unit))[0]

    def _probed(self, y: Array) -> Array:
        if not len(y) or not self.affords(len(y)):
            return np.full((len(y), max(self.evaluator.model.columns, 1)), np.nan)
        return self.evaluated(y, np.zeros(len(y))).values

    def evaluated(self, y: Array, log_weight: Array, strict: bool = False) -> Evaluated:
        self.evaluator.expect(len(y))
        (block,) = self.batch([Block(y, log_weight)], strict)
        return block

    def batch(self, blocks: Iterable[Block], strict: bool) -> Iterator[Evaluated]:
        """Hand blocks to the evaluator. A frame's factor joins the model's weight."""
        if (frame := self.frame) is None:
            yield from self.evaluator.batch(blocks, strict)
            return
        outer = (block._replace(y=frame.y_of(block.y)) for block in blocks)
        for block in self.evaluator.batch(outer, strict):
            yield frame.block_in_z(block, block.log_weight)

    def points_of(self, proposal: Proposal, tails: Array) -> tuple[Array, Array]:
        """Return y and log w, with stand-ins for the points whose weights cannot matter."""
        y, log_weight = proposal.transform(tails)
        log_factor = self.frame.log_factor(self.frame.y_of(y)) if self.frame else 0.0
        return with_stand_ins(y, log_weight + log_factor)[0], log_weight

    def sample_of(self, block: Evaluated) -> Pilot:
        return self._own_output.sample(block.y, block.values, block.log_weight)

    def unused_index(self) -> int:
        """Return the index of a scramble that no step has used.

        The count of evaluations serves, because every use of a scramble raises it.
        """
        return self.first_scramble + self.evaluator.evaluations

    def new_points(self, log2_n: int) -> Array:
        """Return 2^log2_n newly scrambled Sobol' points, as signed tails for a proposal."""
        log2_n = min(log2_n, self.sizes.log2_largest)
        return pilot_tails(self.dim, log2_n, self.seed, self.unused_index())

    def block_from(self, proposal: Proposal, log2_n: int) -> Evaluated:
        """Evaluate all the outputs at 2^log2_n new points from a proposal."""
        return self.evaluated(*self.points_of(proposal, self.new_points(log2_n)))

    def sample(self, proposal: Proposal, log2_n: int) -> Pilot:
        """Probe g at 2^log2_n new points from a proposal."""
        y, log_weight = proposal.transform(self.new_points(log2_n))
        return self._own_output.sample(y, self._probed(y), log_weight)

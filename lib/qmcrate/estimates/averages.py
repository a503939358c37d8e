"""The means of a model over the first 2^m points of many scrambles, for all m in one pass.

A long scramble is cut into *segments* that each fill one block. Short scrambles share a block.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.inputs import Array
from qmcrate.estimates.extremes import Extremes
from qmcrate.estimates.outputs import Outputs
from qmcrate.estimates.tallies import Tallies, Weigher, with_stand_ins
from qmcrate.evaluation.evaluator import FIRST_PIECE, Block, Evaluated, Evaluator
from qmcrate.points.sampler import Randomization, Sampler, check_tails
from qmcrate.proposals.proposal import Proposal

_BLOCK_COORDINATES = 2**16  # enough to hide Python's overhead, few enough to stay in cache
_BLOCK_VALUES = 2**21  # of all the outputs, which bounds the memory
_BLOCKS_AT_ONCE = 32  # one slow call can hold up this many finished blocks in memory


def log2_block_for(dim: int, outputs: int = 1) -> int:
    """Return log₂ of the number of points that go to an integrand at once."""
    points = min(_BLOCK_COORDINATES // dim, _BLOCK_VALUES // outputs)
    return max(6, points.bit_length() - 1)


def refuse_overflow(means: Array) -> None:
    if not np.isfinite(means).all():
        raise ValueError("The weighted values overflow: scale the integrand or its sigma down.")


def segment_of(copies: Sequence[Randomization], log2_n: int, segment: int) -> Array:
    """Return the same segment of 2^log2_n points of several scrambles, one below the other."""
    parts = [copy.tails(log2_n, segment) for copy in copies]
    # Stacking the transposes keeps the block column-major, which the kernels expect.
    return np.hstack([part.T for part in parts]).T if len(parts) > 1 else parts[0]


@dataclass(frozen=True)
class Rule:
    """The points of a whole job. Their means are wanted at the `sizes`, which are values of m."""

    proposal: Proposal
    sampler: Sampler
    seed: int
    scrambles: range
    sizes: Sequence[int]

    @property
    def log2_n(self) -> int:
        return max(self.sizes)

    @property
    def points(self) -> int:
        return len(self.scrambles) * 2**self.log2_n


def averages(
    evaluator: Evaluator,
    rule: Rule,
    extremes: Mapping[int, Extremes] | None,
    log_units: Array | None = None,
) -> Tallies:
    """Return the means. If `extremes` is given, each output's weighted values go into its entry."""
    model = evaluator.model
    head = []
    if not model.outputs:  # the size of a block depends on their number, which a few points show
        log2_head = min(rule.log2_n, FIRST_PIECE.bit_length() - 1)
        first = _blocks(rule, model.dim, [rule.scrambles[:1]], log2_head, segments=1)
        head = list(evaluator.batch(first, strict=True))
    count = len(rule.scrambles)
    inputs.within_memory("scrambles", count, model.outputs * count * len(rule.sizes))

    log2_block = log2_block_for(model.dim, model.outputs)
    log2_sum = min(rule.log2_n, log2_block)
    if model.is_thread_safe:  # a built-in integrand is quick, and needs little memory
        log2_block += 1
    log2_segment = min(rule.log2_n, log2_block)
    segments = 2 ** (rule.log2_n - log2_segment)
    # A checkpoint files the points of each scramble apart, so that a longer study finds them too.
    together = 1 if evaluator.is_saving else 2 ** (log2_block - log2_segment)
    groups = [rule.scrambles[first : first + together] for first in range(0, count, together)]
    blocks = _blocks(rule, model.dim, groups, log2_segment, segments)
    evaluated = _evaluated(evaluator, head, blocks)

    kept = [] if extremes is None else [extremes[output] for output in range(model.outputs)]
    weigher = Weigher(Outputs(np.zeros(model.outputs), model.is_log), kept, log_units)
    found = []
    for group in groups:
        means = _means(islice(evaluated, segments), len(group), log2_sum, weigher)
        found.append((means[..., list(rule.sizes)], weigher.log_units))
    means = np.concatenate([weigher.converted(*in_its_units) for in_its_units in found], axis=1)
    refuse_overflow(means)
    return weigher.tallies(means)


def _blocks(
    rule: Rule, dim: int, groups: list[range], log2_segment: int, segments: int
) -> Iterator[Block]:
    """Yield the first segments of one group of scrambles after the other."""
    for group in groups:
        copies = [rule.sampler.randomized(dim, rule.log2_n, rule.seed, index) for index in group]
        for segment in range(segments):
            tails = segment_of(copies, log2_segment, segment)
            if not segment:
                check_tails(tails, (len(group) << log2_segment, dim))
            position = (group[0] << inputs.MAX_LOG2_N) + (segment << log2_segment)
            yield Block(*with_stand_ins(*rule.proposal.transform(tails)), position)


def _evaluated(
    evaluator: Evaluator, head: list[Evaluated], blocks: Iterator[Block]
) -> Iterator[Evaluated]:
    """Evaluate the blocks. If there is a `head`, the first of them begins with its points."""
    if head:
        y, log_weight, position = next(blocks)
        done = len(head[0].y)
        if len(y) > done:
            rest = Block(y[done:], log_weight[done:], (position or 0) + done)
            head += evaluator.batch([rest], strict=True)
        yield Evaluated(y, log_weight, np.vstack([block.values for block in head]), None)

    for first in blocks:
        batch = chain([first], islice(blocks, _BLOCKS_AT_ONCE - 1))
        yield from evaluator.batch(batch, strict=True)


def _means(blocks: Iterator[Evaluated], scrambles: int, log2_sum: int, weigher: Weigher) -> Array:
    """Return a group's means over the first 2^m points, shape (outputs, scrambles, every m).

    NumPy adds up 2^log2_sum values at a time, and those sums are added without rounding.
    """
    found: list[tuple[Array, Array]] = []
    for block in blocks:
        weighted = weigher.weighted(block.values, block.log_weight)
        weighted = weighted.reshape(len(weighted), scrambles, -1, 2**log2_sum)
        if not found:
            first = [weighted[:, :, 0, : 2**m].sum(axis=2) for m in range(log2_sum)]
            found += [(total[..., None], weigher.log_units) for total in first]
        found.append((weighted.sum(axis=3), weigher.log_units))

    totals = np.dstack([weigher.converted(*in_its_units) for in_its_units in found])
    sums = totals[..., : log2_sum + 1]
    parts = totals[..., log2_sum:]
    for doubling in range(parts.shape[2].bit_length() - 1):
        added = parts[..., 2**doubling : 2 ** (doubling + 1)].tolist()
        exact = [[math.fsum(terms) for terms in of_an_output] for of_an_output in added]
        sums = np.dstack([sums, sums[..., -1] + exact])
    return sums / 2.0 ** np.arange(sums.shape[2])

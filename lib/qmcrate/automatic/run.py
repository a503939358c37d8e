"""One method on a few scrambles, doubled as often as needed without repeating a point."""

import math
import time
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.base.workers import threaded_map
from qmcrate.estimates.engine import cautious_error, log2_block_for, refuse_overflow, student_factor
from qmcrate.estimates.extremes import Extremes
from qmcrate.points.sampler import Randomization
from qmcrate.points.sobol import Sobol
from qmcrate.points.streams import Stream
from qmcrate.proposals.pilot import Pilot
from qmcrate.proposals.proposal import Proposal
from qmcrate.proposals.target import Target

_ASSUMED_RATE = 0.8
_LOG2_AHEAD = 14
_LEVEL = 0.98  # stopping at the first narrow interval costs about three points of coverage


Copies = Callable[[int, int], Randomization]  # of log₂ n and the index


def scrambled_copies(dim: int, seed: int, stream: Stream) -> Copies:
    """Return a source of scrambles that makes each once for several doublings and methods."""
    copy = lru_cache(16)(lambda m, index: Sobol().randomized(dim, m, seed, index, stream))
    return lambda log2_n, index: copy(max(log2_n, _LOG2_AHEAD), index)


def _stacked(copies: Sequence[Randomization], log2_block: int, block: int) -> Array:
    """Return one block of each copy, one below the other and still column-major."""
    blocks = [copy.tails(log2_block, block) for copy in copies]
    return np.hstack([tails.T for tails in blocks]).T if len(blocks) > 1 else blocks[0]


def _weighted(g: Target, y: Array, log_weight: Array) -> Array:
    # Columns that lie 2^k apart share cache sets, which makes a cumsum along rows twice as slow.
    cut = len(y) // 2 + 16
    parts = [slice(cut), slice(cut, None)] if len(y) >= 512 else [slice(None)]
    values = np.concatenate([g.weighted(y[rows], log_weight[rows]) for rows in parts])
    with np.errstate(over="ignore", invalid="ignore"):
        refuse_overflow(values.sum())
    return values


class Run:
    """It starts with 2^log2_n points in each scramble. What g raises, it raises.

    `witness` is what it has to show to other methods: its first points, and after a doubling the
    most extreme of the new ones.
    """

    def __init__(
        self,
        g: Target,
        proposal: Proposal,
        log2_n: int,
        scrambles: range,
        copies: Copies,
        extremes: Extremes | None = None,
    ) -> None:
        self.proposal, self.log2_n, self.extremes = proposal, log2_n, extremes or Extremes()
        self._g, self._scrambles, self._copies = g, scrambles, copies
        self._errors: dict[tuple[int, ...], float] = {}
        self.seconds_per_point = 0.0

        tails = _stacked([copies(log2_n, i) for i in scrambles], log2_n, 0)
        y, log_weight = proposal.transform(tails)
        values = _weighted(g, y.copy(), log_weight)
        self.extremes.add(values)
        self.witness = Pilot.of_weighted(y, values, log_weight, len(y)).thinned()
        rows = values.reshape(len(scrambles), -1)
        self._means = np.column_stack([rows[:, : 2**m].mean(axis=1) for m in range(log2_n + 1)])

    @property
    def scrambles(self) -> int:
        return len(self._scrambles)

    @property
    def evaluations(self) -> int:
        return self.scrambles * 2**self.log2_n

    @property
    def value(self) -> float:
        return float(self._means[:, -1].mean())

    def standard_error(self, log2_n: int | None = None) -> float:
        means = self._means[:, : (self.log2_n if log2_n is None else log2_n) + 1]
        if means.shape not in self._errors:
            self._errors[means.shape] = cautious_error(means)
        return self._errors[means.shape]

    def half_width(self, log2_n: int | None = None) -> float:
        """Return that of the 95% interval, as far as the run itself can tell."""
        spread = student_factor(self.scrambles, _LEVEL) * self.standard_error(log2_n)
        return max(spread, self.extremes.rounding)

    def projected(self, error: float, tolerance: float) -> float:
        """Return the evaluations in all at which this error may have fallen to the tolerance."""
        if not tolerance:
            return math.inf
        return self.evaluations * min(error / tolerance, 1e30) ** (1 / _ASSUMED_RATE)

    def keep(self, scrambles: int) -> None:
        """Go on with the first scrambles only."""
        self._scrambles, self._means = self._scrambles[:scrambles], self._means[:scrambles]

    def double(self, workers: int) -> None:
        clock, log2_n = time.perf_counter(), self.log2_n
        log2_block = min(log2_n, log2_block_for(self._g.dim))
        together = 2 ** (log2_block_for(self._g.dim) - log2_block)
        blocks = range(2 ** (log2_n - log2_block), 2 ** (log2_n + 1 - log2_block))

        def task(first: int) -> tuple[Array, Pilot] | Exception:
            copies = [self._copies(log2_n + 1, i) for i in self._scrambles[first:][:together]]
            sums, best = [], None
            try:
                for block in blocks:
                    tails = _stacked(copies, log2_block, block)
                    values = _weighted(self._g, *self.proposal.transform(tails))
                    self.extremes.add(values)
                    sums.append(values.reshape(len(copies), -1).sum(axis=1))
                    row = np.abs(values).argmax()
                    if best is None or abs(values[row]) > abs(best[1][0]):
                        best = tails[[row]], values[[row]]
            except Exception as error:
                return error  # the other tasks finish, so the count does not depend on timing
            assert best
            y, log_weight = self.proposal.transform(best[0])
            totals = np.array([math.fsum(column) for column in np.transpose(sums)])
            return totals, Pilot.of_weighted(y, best[1], log_weight, 2 * self.evaluations)

        firsts = range(0, self.scrambles, together)
        done = []
        for outcome in list(threaded_map(task, firsts, min(workers, len(firsts)))):
            if isinstance(outcome, Exception):
                raise outcome
            done.append(outcome)
        added = np.concatenate([totals for totals, _ in done]) / 2**log2_n
        self.witness = max((best for _, best in done), key=lambda pilot: pilot.log_terms[0])
        self.seconds_per_point = (time.perf_counter() - clock) / self.evaluations
        self._means = np.column_stack([self._means, self._means[:, -1] / 2 + added / 2])
        self.log2_n += 1

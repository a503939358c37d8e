"""All that tuning has seen of an integrand, against which each method is held."""

import copy
import itertools
import math
from collections.abc import Callable
from typing import Self

import numpy as np

from qmcrate.automatic.run import Run
from qmcrate.base.inputs import Array
from qmcrate.proposals.metered import Metered
from qmcrate.proposals.pilot import Pilot, draw_pilot, pilot_tails, tolerant
from qmcrate.proposals.proposal import Proposal
from qmcrate.proposals.rotated import Rotated

_LOG2_COORDINATES = 22  # in one pilot, which bounds the memory


class TuningSpent(Exception):
    """Tuning has had its share of the evaluations."""


class Survey:
    """Draws pilots within an allowance, and keeps their points as witnesses."""

    def __init__(self, g: Metered, seed: int, allowance: int) -> None:
        self.g, self.seed, self.allowance = g, seed, allowance
        self.largest_pilot = self.log2_largest_pilot(g.dim)
        self.scouts: list[Pilot] = []  # where to look for peaks; the first is a plain sample
        self.failures: dict[str, str] = {}
        self.undefined = 0.0  # the probability that g is not finite, as far as scouts saw
        self._witnesses: list[Pilot] = []
        self._ratios: dict[Proposal, list[Array]] = {}
        self._indices = itertools.count()
        self._tolerant = tolerant(g, lambda error: self.failed("a look far out", error))

    @staticmethod
    def log2_largest_pilot(dim: int) -> int:
        return _LOG2_COORDINATES - math.ceil(math.log2(dim))

    def failed(self, what: str, error: Exception) -> None:
        named = str(error) if type(error) is ValueError else f"{type(error).__name__}: {error}"
        self.failures.setdefault(what, named)

    def reserve(self, evaluations: int) -> None:
        if self.g.evaluations + evaluations > self.allowance:
            raise TuningSpent

    def values(self, y: Array) -> Array:
        """Return g, with NaN or an infinity where it fails."""
        self.reserve(len(y))
        return self._tolerant(y)

    def without(self, hidden: Callable[[Array, Array], np.ndarray]) -> Self:
        """Return a view in which g is 0 wherever `hidden(y, g(y))` holds."""

        def values(y: Array) -> Array:
            found = self._tolerant(y.copy())
            return np.where(hidden(y, found), 0.0, found)

        view = copy.copy(self)
        view._tolerant = values
        return view

    def tails(self, log2_n: int) -> Array:
        """Return new points, as many as memory allows."""
        log2_n = min(log2_n, self.largest_pilot)
        return pilot_tails(self.g.dim, log2_n, self.seed, next(self._indices))

    def draw(self, proposal: Proposal, log2_n: int) -> Pilot:
        return draw_pilot(self.values, proposal, self.tails(log2_n))

    def scout(self, scale: float, log2_n: int) -> None:
        """Look at g through a centred normal of this width."""
        pilot = self.draw(Rotated(np.zeros(self.g.dim), scales=scale), log2_n)
        failed = np.isnan(pilot.sign)
        if failed.any() and not failed.all():
            chance = np.exp(pilot.log_weight[failed]).sum() / pilot.drawn
            self.undefined = max(self.undefined, float(chance))
            error = ValueError("The integrand was not finite at some of its points.")
            self.failed("a look far out", error)
        pilot = pilot.at(~failed).thinned()
        self.scouts.append(pilot)
        self.add(pilot)

    def add(self, pilot: Pilot) -> None:
        if len(pilot.y):
            self._witnesses.append(pilot)

    @property
    def saw_mass(self) -> bool:
        return any(pilot.hits.any() for pilot in self._witnesses)

    def unseen(self, run: Run) -> float:
        """Estimate the part of the mean that lies beyond all the values that a run has seen.

        A witness has a weighted value under the run's proposal too. If that is outside the run's
        range, widened by its width on each side, the run has never been there. Each sample of
        witnesses gives an unbiased estimate of the excess, and the largest counts.
        """
        ratios = self._ratios.setdefault(run.proposal, [])
        seen = run.extremes
        width = seen.high - seen.low + 16 * seen.rounding
        low, high, largest = seen.low - width, seen.high + width, 0.0
        with np.errstate(all="ignore"):
            for k, pilot in enumerate(self._witnesses):
                if k == len(ratios):
                    log_ratio = pilot.log_weight - run.proposal.log_weight(pilot.y)
                    ratios.append(np.exp(np.minimum(log_ratio, 50)) / pilot.drawn)
                terms = pilot.sign * np.exp(pilot.log_terms)
                excess = np.fmax(np.fmax(terms - high * ratios[k], low * ratios[k] - terms), 0)
                largest = max(largest, float(excess.sum()))
        return largest

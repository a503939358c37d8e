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
from qmcrate.proposals.pilot import Pilot, draw_pilot, log_abs, pilot_tails, tolerant
from qmcrate.proposals.proposal import Proposal
from qmcrate.proposals.rotated import Rotated

Region = Callable[[Array, Array], np.ndarray]  # of points y and log |g(y)|

_LOG2_COORDINATES = 22  # in one pilot, which bounds the memory


class TuningSpent(Exception):
    """Tuning has had its share of the evaluations."""


def _testimony(number: int, pilot: Pilot, proposal: Proposal) -> Array:
    """Return rows: the sample's number, its terms of E[g], and its terms of the proposal's mass."""
    log_ratio = np.minimum(pilot.log_weight - proposal.log_weight(pilot.y), 50)
    terms = pilot.sign * np.exp(pilot.log_terms)
    return np.array([np.full(len(terms), number), terms, np.exp(log_ratio) / pilot.drawn])


class Survey:
    """Draws pilots within an allowance, and keeps their points as witnesses."""

    def __init__(self, g: Metered, seed: int, allowance: int) -> None:
        self.g, self.seed, self.allowance = g, seed, allowance
        self.largest_pilot = self.log2_largest_pilot(g.dim)
        self.scouts: list[Pilot] = []  # where to look for peaks; the first is a plain sample
        self.failures: dict[str, str] = {}
        self.undefined = 0.0  # the probability that g is not finite, as far as scouts saw
        self._witnesses: list[Pilot] = []
        self._beyond: dict[Run, tuple[int, Array]] = {}
        self._indices = itertools.count()
        self._tolerant = tolerant(g, lambda error: self.failed("a look far out", error))

    @staticmethod
    def log2_largest_pilot(dim: int) -> int:
        return _LOG2_COORDINATES - math.ceil(math.log2(dim))

    def failed(self, what: str, error: Exception) -> None:
        named = str(error) if type(error) is ValueError else f"{type(error).__name__}: {error}"
        self.failures.setdefault(what, named)

    def affords(self, evaluations: int) -> bool:
        return self.g.evaluations + evaluations <= self.allowance

    def reserve(self, evaluations: int) -> None:
        if not self.affords(evaluations):
            raise TuningSpent

    def values(self, y: Array) -> Array:
        """Return g, with NaN or an infinity where it fails."""
        self.reserve(len(y))
        return self._tolerant(y)

    def without(self, hidden: Region) -> Self:
        """Return a view in which g is 0 on a region."""

        def values(y: Array) -> Array:
            found = self._tolerant(y.copy())
            return np.where(hidden(y, log_abs(found)), 0.0, found)

        view = copy.copy(self)
        view._tolerant = values
        return view

    def tails(self, log2_n: int) -> Array:
        """Return new points, as many as memory allows."""
        log2_n = min(log2_n, self.largest_pilot)
        return pilot_tails(self.g.dim, log2_n, self.seed, next(self._indices))

    def draw(self, proposal: Proposal, log2_n: int) -> Pilot:
        return draw_pilot(self.values, proposal, self.tails(log2_n))

    def scout(self, scale: float, log2_n: int) -> Pilot:
        """Look at g through a centred normal of this width, and return all that was seen."""
        pilot = self.draw(Rotated(np.zeros(self.g.dim), scales=scale), log2_n)
        failed = np.isnan(pilot.sign)
        if failed.any() and not failed.all():
            chance = np.exp(pilot.log_weight[failed]).sum() / pilot.drawn
            self.undefined = max(self.undefined, float(chance))
            error = ValueError("The integrand was not finite at some of its points.")
            self.failed("a look far out", error)
        pilot = pilot.at(~failed)
        self.scouts.append(pilot.thinned())
        self.add(self.scouts[-1])
        return pilot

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
        seen = run.extremes
        width = seen.high - seen.low + 16 * seen.rounding
        low, high = seen.low - width, seen.high + width
        heard, beyond = self._beyond.get(run, (0, np.empty((3, 0))))
        with np.errstate(all="ignore"):
            news = [
                _testimony(k, self._witnesses[k], run.proposal)
                for k in range(heard, len(self._witnesses))
            ]
            samples, terms, ratios = beyond = np.hstack([beyond, *news])
            excess = np.fmax(terms - high * ratios, low * ratios - terms)
        kept = excess > 0  # the range only grows, so the others need no second look
        self._beyond[run] = len(self._witnesses), beyond[:, kept]
        return float(np.bincount(samples[kept].astype(int), excess[kept]).max(initial=0.0))

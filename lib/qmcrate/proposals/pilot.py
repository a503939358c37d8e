"""Pilots: small samples, independent of the main run, on which proposals are tuned."""

from collections.abc import Sequence
from typing import NamedTuple, NoReturn

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.inputs import Array
from qmcrate.evaluation.evaluator import values_of
from qmcrate.integrands.target import Target
from qmcrate.points.sobol import Sobol
from qmcrate.points.streams import Stream
from qmcrate.proposals.normal import NoProposal
from qmcrate.proposals.proposal import Proposal

LOG2_PILOT = 12
LOG2_KEPT = 10


def log_abs(values: Array) -> Array:
    """Return log |values|, with −∞ for a zero and for a value that is not finite."""
    with np.errstate(divide="ignore"):
        return np.log(np.abs(np.where(np.isfinite(values), values, 0.0)))


class Pilot(NamedTuple):
    """Points drawn from a proposal, with the sign and the size of g."""

    y: Array
    sign: Array  # NaN where g failed
    log_size: Array  # log |g(y)|
    log_weight: Array
    drawn: int  # the sample's size; points that are not kept here count as zeros

    @classmethod
    def of(cls, y: Array, values: Array, log_weight: Array) -> "Pilot":
        sign = np.where(np.isfinite(values), np.sign(values), np.nan)
        return cls(y, sign, log_abs(values), log_weight, len(y))

    @classmethod
    def empty(cls, dim: int) -> "Pilot":
        return cls.of(np.empty((0, dim)), np.empty(0), np.empty(0))._replace(drawn=1)

    @classmethod
    def joined(cls, samples: Sequence["Pilot"]) -> "Pilot":
        """Pool the points of several samples. Each point keeps the term that it had in its own."""
        return cls(
            np.vstack([sample.y for sample in samples]),
            np.concatenate([sample.sign for sample in samples]),
            np.concatenate([sample.log_size for sample in samples]),
            np.concatenate([sample.log_weight - np.log(sample.drawn) for sample in samples]),
            drawn=1,
        )

    @property
    def hits(self) -> np.ndarray:
        return self.log_size > -np.inf

    @property
    def log_terms(self) -> Array:
        """The logarithms of terms whose sum estimates E|g|."""
        return self.log_size + self.log_weight - np.log(self.drawn)

    def at(self, rows: np.ndarray) -> "Pilot":
        return Pilot(
            self.y[rows], self.sign[rows], self.log_size[rows], self.log_weight[rows], self.drawn
        )

    def thinned(self) -> "Pilot":
        """Return it whole if it is small, and else the points that carry the most mass."""
        kept = min(2**LOG2_KEPT, max(16, 2**18 // self.y.shape[1]))
        if len(self.y) <= kept:
            return self
        largest = np.argsort(self.log_terms, kind="stable")[-kept:]
        return self.at(largest[self.hits[largest]])


def pilot_tails(dim: int, log2_n: int, seed: int, index: int) -> Array:
    """Return the points of a scramble that no main run uses."""
    seed = inputs.integer("seed", seed, 0)
    return Sobol().randomized(dim, log2_n, seed, index, Stream.PILOT).tails(log2_n)


def checked_pilot_size(log2_pilot: int, dim: int, low: int = 2) -> int:
    log2_pilot = inputs.log2_size("log2_pilot", log2_pilot, low=low)
    inputs.within_memory("log2_pilot", log2_pilot, dim * 2**log2_pilot)
    return log2_pilot


def draw_pilot(g: Target, proposal: Proposal, tails: Array, strict: bool = True) -> Pilot:
    y, log_weight = proposal.transform(tails)
    return Pilot.of(y, values_of(g, y, strict), log_weight)


def refuse_empty(log2_pilot: int) -> NoReturn:
    why = (
        "larger, if the integrand is a rare event: it was 0 at every pilot point. If its values "
        "underflow, scale it up instead"
    )
    inputs.refuse("log2_pilot", log2_pilot, why)


def run_pilot(
    g: Target, log2_pilot: int, seed: int, proposal: Proposal | None = None, index: int = 0
) -> Pilot:
    """Return the points, among 2^log2_pilot, at which g is not 0; refuse if there is none."""
    tails = pilot_tails(g.dim, checked_pilot_size(log2_pilot, g.dim), seed, index)
    pilot = draw_pilot(g, proposal or NoProposal(), tails)
    if not pilot.hits.any():
        refuse_empty(log2_pilot)
    return pilot.at(pilot.hits)

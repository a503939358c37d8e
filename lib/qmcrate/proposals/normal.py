"""Normal proposals with independent coordinates, and the standard one, which changes nothing."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.inputs import Array
from qmcrate.points.normal import normal_quantile
from qmcrate.proposals.product import ProductProposal
from qmcrate.proposals.proposal import Exponent, Proposal


@dataclass(frozen=True, eq=False, repr=False)
class NormalProposal(ProductProposal):
    """y = μ + α z for a standard normal z, with w = ∏ α ρ(y) / ρ(z)."""

    @abstractmethod
    def _shift_and_scale(self) -> tuple[Array | float, Array | float]: ...

    def transform(self, tails: Array) -> tuple[Array, Array]:
        z = normal_quantile(tails)
        mu, alpha = self._shift_and_scale()
        y = z * alpha
        y += mu
        constant, linear, quadratic = _exponent_of_weight(self, z.shape[1])
        log_weight = constant + z @ linear if linear.any() else np.full(len(z), constant)
        if quadratic.any():
            log_weight += np.square(z, out=z) @ quadratic
        return y, log_weight

    def log_weights(self, y: Array) -> Array:
        mu, alpha = self._shift_and_scale()
        return np.log(alpha) + (((y - mu) / alpha) ** 2 - y**2) / 2

    def exponent(self, sigma: Array) -> Exponent:
        mu, alpha, sigma = np.broadcast_arrays(*self._shift_and_scale(), sigma)
        constant = np.sum(np.log(alpha) + mu * (sigma - mu / 2))
        return float(constant), alpha * (sigma - mu), (1 - alpha**2) / 2

    def log_second_moment(self, sigma: Array) -> Array:
        mu, alpha = self._shift_and_scale()
        spread = 2 * alpha**2 - 1
        tilt = 2 * (alpha * (sigma - mu)) ** 2 / spread
        return np.log(alpha**2 / np.sqrt(spread)) + mu * (2 * sigma - mu) + tilt


@lru_cache(maxsize=8)
def _exponent_of_weight(proposal: NormalProposal, dim: int) -> Exponent:
    """All the blocks of a job share it."""
    return proposal.exponent(np.zeros(dim))


@dataclass(frozen=True, eq=False, repr=False)
class NoProposal(NormalProposal):
    """y = Φ⁻¹(t) and w = 1."""

    def _shift_and_scale(self) -> tuple[float, float]:
        return 0.0, 1.0

    def transform(self, tails: Array) -> tuple[Array, Array]:
        return normal_quantile(tails), np.zeros(len(tails))

    def log_weight(self, y: Array) -> Array:
        return np.zeros(len(y))


def proposal_for(proposal: Any, dim: int) -> Proposal:
    """Check a user's proposal against the dimension; None means no importance sampling."""
    if proposal is None:
        return NoProposal()
    if not isinstance(proposal, Proposal):
        allowed = "None or a proposal, such as ScaledNormal(1.5) or an answer's `proposal`"
        inputs.refuse("proposal", proposal, allowed)
    return proposal.sized(dim)


def product_for(proposal: Any, dim: int) -> ProductProposal:
    """Check a proposal for a formula that takes one coordinate at a time."""
    sized = proposal_for(proposal, dim)
    if not isinstance(sized, ProductProposal):
        inputs.refuse("proposal", proposal, "one that treats each coordinate by itself")
    return sized

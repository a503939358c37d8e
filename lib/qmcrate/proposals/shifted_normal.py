"""A proposal that is not in the paper: a normal distribution with another mean."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.inputs import Array
from qmcrate.proposals.normal import NormalProposal
from qmcrate.proposals.pilot import LOG2_PILOT, Pilot, run_pilot
from qmcrate.proposals.scaled_normal import best_scale, checked_alpha
from qmcrate.proposals.target import Target, checked_target
from qmcrate.proposals.tuning import log_sum, minimiser


def _best_shift(pilot: Pilot) -> Array:
    count, dim = pilot.y.shape
    if pilot.keeps_sign and count > 2 * dim:
        design = np.column_stack([pilot.y, np.ones(count)])
        return np.linalg.lstsq(design, pilot.log_size)[0][:-1]

    def log_second_moment(mu: Array) -> tuple[float, Array]:
        total, shares = log_sum(2 * pilot.log_size - pilot.y @ mu)
        return total + float(mu @ mu) / 2, mu - shares @ pilot.y

    return minimiser(log_second_moment, np.zeros(dim))


@dataclass(frozen=True, eq=False, repr=False)
class ShiftedNormal(NormalProposal):
    """Sample y = μ + α z and weight it by ∏ α_j ρ(y_j) / ρ(z_j), where ρ is the normal density.

    `mu` and `alpha` are each one number or one for each coordinate. The shift μ = σ turns
    exp(σ·y) into a constant.

    >>> import qmcrate as qr
    >>> g = qr.Integrand(lambda y: np.exp(y[:, 0] - 2 * y[:, 1]), dim=2)
    >>> ShiftedNormal.tuned(g).mu.round(6)
    array([ 1., -2.])
    """

    mu: Any
    alpha: Any = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "mu", inputs.numbers_in("mu", self.mu, above=-1e3, below=1e3))
        object.__setattr__(self, "alpha", checked_alpha("alpha", self.alpha))

    @classmethod
    def tuned(
        cls, g: Target, *, scaled: bool = False, log2_pilot: int = LOG2_PILOT, seed: int = 0
    ) -> Self:
        """Return the shift that is the least-squares slope of `log |g|` on a pilot.

        Where g has zeros or changes sign, its logarithm is far from linear, and the shift
        minimises the pilot's second moment instead. With `scaled`, half of the pilot finds μ and
        the other half, drawn around μ, finds α.
        """
        sigma = checked_target(g).log_slope
        if sigma is not None:
            return cls(sigma)
        if not scaled:
            return cls(_best_shift(run_pilot(g, log2_pilot, seed)))
        half = inputs.log2_size("log2_pilot", log2_pilot, low=3) - 1
        shifted = cls(_best_shift(run_pilot(g, half, seed)))
        pilot = run_pilot(g, half, seed, shifted, index=1)
        log_terms = 2 * pilot.log_size + pilot.log_weight - (pilot.y**2).sum(axis=1) / 2
        return cls(shifted.mu, best_scale(pilot.y - shifted.mu, log_terms))

    def _shift_and_scale(self) -> tuple[Array, Array]:
        return self.mu, self.alpha

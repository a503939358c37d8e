"""A proposal that is not in the paper: a normal distribution with another mean."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.floating_point import with_default_errors
from qmcrate.base.inputs import Array
from qmcrate.base.ranges import checked_alpha
from qmcrate.integrands.target import Target, checked_target
from qmcrate.proposals.mixture import Mixture
from qmcrate.proposals.normal import NoProposal, NormalProposal
from qmcrate.proposals.pilot import (
    LOG2_PILOT,
    Pilot,
    checked_pilot_size,
    draw_pilot,
    pilot_tails,
    refuse_empty,
)
from qmcrate.proposals.scaled_normal import ScaledNormal, best_scale
from qmcrate.proposals.tuning import log_sum, minimiser

_WIDE_SCALE = 2.0
_WORTHWHILE = np.log(1.1)  # a shift must lower the second moment by this much, in logarithms
_LOWER_TOP = np.log(1.5)  # and the largest weighted value by this much
_CLOSE = np.log(2)  # the slope of log |g| is preferred if it comes this close to the least


def _least_moment(y: Array, log_terms: Array) -> Array:
    """Minimise Σ_i exp(log_terms_i) w(y_i) over μ, less the part that is the sample's noise."""

    def objective(mu: Array) -> tuple[float, Array]:
        total, shares = log_sum(log_terms - y @ mu)
        return total + float(mu @ mu) / 2, mu - shares @ y

    mu = minimiser(objective, np.zeros(y.shape[1]))
    # Chance alone adds about this much to ‖μ‖², from the directions in which g does not grow.
    noise = (len(mu) - 1) * np.sum(log_sum(log_terms - y @ mu)[1] ** 2) / 4
    return mu * (mu @ mu) / (mu @ mu + noise) if mu.any() else mu


def _first_guess(pilot: Pilot) -> Array:
    count, dim = pilot.y.shape
    if count >= 2 * dim + 2 and abs(pilot.sign.sum()) == count:
        design = np.column_stack([pilot.y, np.ones(count)])
        return np.clip(np.linalg.lstsq(design, pilot.log_size)[0][:-1], -100, 100)
    return _least_moment(pilot.y, 2 * pilot.log_size) if pilot.hits.any() else np.zeros(dim)


def _vetted_shift(g: Target, log2_whole: int, seed: int, halved: bool = False) -> Array:
    """Guess on half of the pilot. The rest looks around the guess, and far out on all sides.

    With `halved`, only half of the whole pilot is for the shift.
    """
    log2_pilot = log2_whole - 1 if halved else log2_whole
    first = draw_pilot(g, NoProposal(), pilot_tails(g.dim, log2_pilot - 1, seed, 0))
    guess = _first_guess(first)
    sources = NoProposal(), ShiftedNormal(guess), ScaledNormal(_WIDE_SCALE)
    pilots = [first] + [
        draw_pilot(g, sources[k], pilot_tails(g.dim, log2_pilot - 2, seed, 2 + k), strict=False)
        for k in (1, 2)
    ]
    y = np.vstack([p.y for p in pilots])
    log_size = np.concatenate([p.log_size for p in pilots])
    if np.isneginf(log_size).all():
        refuse_empty(log2_whole)
    log_terms = 2 * log_size + Mixture(sources, np.array([2.0, 1.0, 1.0])).log_weight(y)
    best = _least_moment(y, log_terms)
    no_shift = np.zeros(g.dim)

    def log_moment(mu: Array) -> float:
        return log_sum(log_terms - y @ mu)[0] + float(mu @ mu) / 2

    def lowers_the_top(mu: Array) -> bool:
        """A net feels a peak's height, however little mass it has, so a lower moment is not all."""
        return bool(np.max(log_size - y @ mu) + mu @ mu / 2 < log_size.max() - _LOWER_TOP)

    def helps(mu: Array) -> bool:
        return log_moment(mu) < log_moment(no_shift) - _WORTHWHILE and lowers_the_top(mu)

    if helps(guess) and log_moment(guess) < log_moment(best) + _CLOSE:
        return guess
    return best if helps(best) else no_shift


@dataclass(frozen=True, eq=False, repr=False)
class ShiftedNormal(NormalProposal):
    """Sample y = μ + α z and weight it by ∏ α_j ρ(y_j) / ρ(z_j), where ρ is the normal density.

    Here z is standard normal. The shift μ = σ turns exp(σ·y) into a constant.

    Parameters
    ----------
    mu : float or array
        The shift. One number for all the coordinates, or one for each.
    alpha : float or array
        The scale, as in `ScaledNormal`.

    Examples
    --------
    >>> import numpy as np
    >>> import qmcrate as qr
    >>> g = qr.Integrand(lambda y: np.exp(y[:, 0] - 2 * y[:, 1]), dim=2)
    >>> qr.ShiftedNormal.tuned(g).mu.round(6)
    array([ 1., -2.])
    """

    mu: Any
    alpha: Any = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "mu", inputs.numbers_in("mu", self.mu, above=-1e3, below=1e3))
        object.__setattr__(self, "alpha", checked_alpha("alpha", self.alpha))

    @classmethod
    @with_default_errors
    def tuned(
        cls, g: Target, *, scaled: bool = False, log2_pilot: int = LOG2_PILOT, seed: int = 0
    ) -> Self:
        """Return the least-squares slope of `log |g|` on a pilot, where that is a good shift.

        That slope is a poor shift if g has a peak, zeros or changes of sign. The shift is then the
        one that minimises the pilot's second moment. It is 0 if that fails to lower both the
        second moment and the largest weighted value.

        Parameters
        ----------
        g : Integrand
            The function, with one output.
        scaled : bool
            If true, half of the pilot finds μ, and the other half, drawn around μ, finds α.
        log2_pilot : int
            The pilot sample has 2^log2_pilot points.
        seed : int
            Decides the pilot's points. No main run uses these, so it may have the same seed.

        Returns
        -------
        ShiftedNormal
            The proposal for g.

        Examples
        --------
        >>> import qmcrate as qr
        >>> qr.ShiftedNormal.tuned(qr.Lognormal([1.0, 0.5])).mu
        array([1. , 0.5])
        """
        sigma = checked_target(g).log_slope
        if sigma is not None:
            return cls(sigma)
        size = checked_pilot_size(log2_pilot, g.dim, low=3 if scaled else 2)
        if not scaled:
            return cls(_vetted_shift(g, size, seed))
        shifted = cls(_vetted_shift(g, size, seed, halved=True))
        pilot = draw_pilot(g, shifted, pilot_tails(g.dim, size - 1, seed, 1))
        if not pilot.hits.any():
            return shifted
        log_terms = 2 * pilot.log_size + pilot.log_weight - (pilot.y**2).sum(axis=1) / 2
        return cls(shifted.mu, best_scale(pilot.y - shifted.mu, log_terms))

    def _shift_and_scale(self) -> tuple[Array, Array]:
        return self.mu, self.alpha

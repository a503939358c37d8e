"""The lognormal that is closest to a function of one sign.

For a function g of a standard normal vector y, the surrogate is

    T(y) = E[g] exp(μ·y − ‖μ‖²/2),     with  μ = E[g y] / E[g].

It has the same mean as g, and the same covariance with every input. The vector μ is the shift that
the cross-entropy method chooses for importance sampling (de Boer, Kroese, Mannor and Rubinstein,
"A tutorial on the cross-entropy method", 2005). T is useful because its RMSE is known exactly.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.evaluation.evaluator import values_of
from qmcrate.exact.curves import relative_curve
from qmcrate.integrands.integrand import Integrand
from qmcrate.integrands.target import Target
from qmcrate.points.normal import normal_quantile
from qmcrate.proposals.pilot import pilot_tails
from qmcrate.proposals.proposal import Proposal

LOG2_FITTED = 11
_AXES_AT_ONCE = 256  # bounds the memory in many dimensions


class _Exponential(Integrand):
    """exp(slopes·y), which the engine integrates in its compiled pass. Slopes may be negative."""

    thread_safe = True

    def __init__(self, slopes: Array) -> None:
        super().__init__(lambda y: np.exp(y @ slopes), len(slopes))
        self.log_slope = slopes


@dataclass(frozen=True, eq=False)
class Surrogate:
    """T(y), with the `misfit`: the standard deviation of g/T where g has its mass."""

    mean: float
    mu: Array
    misfit: float

    @property
    def norm(self) -> float:
        """‖μ‖, the speed at which log T grows."""
        return float(np.linalg.norm(self.mu))

    @property
    def at_origin(self) -> float:
        """T(0)."""
        return self.mean * math.exp(-(self.norm**2) / 2)

    @property
    def shape(self) -> Integrand:
        """T(y) / T(0), as an integrand."""
        return _Exponential(self.mu)

    def rmse(self, log2_n: Iterable[int], proposal: Proposal | None = None) -> Array:
        """Return the exact RMSE of one scramble at each size; NaN where it cannot be given."""
        return abs(self.mean) * relative_curve(self.mu, log2_n, proposal)


def fit_surrogate(g: Target, seed: int = 0) -> Surrogate | None:
    """Return g's surrogate from 2 dim + 2,048 evaluations, or None if g is not of one sign.

    An average of g y over standard normal points would be noisy, because g is large where such
    points are rare. So we first guess μ, and then average over points that are shifted by the
    guess, on which the weighted g is nearly constant.
    """
    guess = _slope_of_logarithm(g)
    if guess is None:
        return None
    xi = normal_quantile(pilot_tails(g.dim, LOG2_FITTED, seed, index=0))
    values = values_of(g, guess + xi)
    if not _has_one_sign(values):
        return None
    weighted = values * np.exp(-xi @ guess - guess @ guess / 2)
    mean = float(weighted.mean())
    relative = weighted / mean
    # Subtracting 1 leaves the expectation as it is, and removes most of the noise.
    correction = (relative - 1) @ xi / len(xi)
    misfit = float(np.std(relative - xi @ correction))
    return Surrogate(mean, guess + correction, misfit)


def _slope_of_logarithm(g: Target) -> Array | None:
    """Return the slope of log |g| between −1 and 1 on each axis; None if g is not of one sign."""
    ends = []
    for first in range(0, g.dim, _AXES_AT_ONCE):
        axes = np.eye(min(_AXES_AT_ONCE, g.dim - first), g.dim, first)
        ends.append(values_of(g, np.vstack([axes, -axes])).reshape(2, -1))
    values = np.hstack(ends)
    if not _has_one_sign(values):
        return None
    above, below = np.log(np.abs(values))
    return (above - below) / 2


def _has_one_sign(values: Array) -> bool:
    return bool(np.all(values > 0) or np.all(values < 0))

"""The lognormal's error in the ideal-net model, which gives a rate with no fitted constant.

A Haar term with the levels k_j, in the coordinates that it involves, has the order Σ (k_j + 1). In
the model, n = 2^m points integrate every term of order at most m exactly, and the others as
Monte Carlo does. So its variance is (1/n) × the energy of the orders above m. For a product, the
energy by order is the convolution of the factors' sequences 1, D_0, D_1, ….
"""

import math
from collections.abc import Iterable

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.floating_point import with_default_errors
from qmcrate.base.inputs import Array
from qmcrate.base.workers import announce
from qmcrate.exact.plain_energies import log_energies
from qmcrate.integrands.lognormal import Lognormal, require_lognormal
from qmcrate.rates.fit import slope

LARGEST_LOG2_N = 10_000
_REACH = 2
_SECONDS_PER_PAIR = 1e-8


def _enough_levels(sigma: float, m: int) -> int:
    """D_k falls like exp(−(y − 2σ)²/2) at y = √(2 k log 2); go on until it has lost e^−40."""
    y = 2 * sigma + math.hypot(max(math.sqrt(2 * m * math.log(2)) - 2 * sigma, 0), 9)
    return math.ceil(y**2 / (2 * math.log(2)))


def _log_energy_above(g: Lognormal, largest: int) -> Array:
    """Return the log of the energy of the orders above m = 0, …, largest, for g / mean.

    Only positive terms are added, since the total less the lower orders would have no digits.
    """
    require_lognormal(g)
    announce(_SECONDS_PER_PAIR * g.dim * largest**2)
    above = np.full(largest + 1, -np.inf)
    total = 0.0
    for sigma in g.sigma[g.sigma > 0]:
        energies = log_energies(sigma, _enough_levels(sigma, largest))
        own_above = np.logaddexp.accumulate(energies[::-1])[::-1]
        joined = np.logaddexp(above, total + own_above[: largest + 1])
        for order in range(1, largest + 1):
            joined[order:] = np.logaddexp(joined[order:], energies[order - 1] + above[:-order])
        above = joined
        total += sigma**2
    return above


def _checked(log2_n: int, low: int) -> int:
    return inputs.integer("log2_n", log2_n, low, LARGEST_LOG2_N, "it is log₂ n, not n")


def perfect_net_curve(g: Lognormal, log2_n: Iterable[int]) -> Array:
    """Return the model's RMSE of one scramble at each size, like `exact_curve`."""
    sizes = np.array([_checked(m, 0) for m in log2_n], int)
    log_variance = _log_energy_above(g, sizes.max(initial=0))[sizes] - sizes * math.log(2)
    return np.exp((log_variance + g.growth**2) / 2)


@with_default_errors
def perfect_net_rate(g: Lognormal, log2_n: int = 21) -> float:
    """Return the rate that the ideal-net model gives, fitted over log2_n − 2, …, log2_n + 2.

    The model takes a net of 2^m points to be exact for every Haar term of order at most m, and like
    Monte Carlo for the others. Sobol' points obey the model in one dimension, and fall further
    short of it as the dimension grows.

    Parameters
    ----------
    g : Lognormal
        The integrand.
    log2_n : int
        The base-2 logarithm of the number of points, from 2 to 10,000.

    Returns
    -------
    float
        The rate. It has no free constant, is never below ½, and tends to 1 − A*.

    Examples
    --------
    >>> import qmcrate as qr
    >>> g = qr.Lognormal([1.0, 1.0, 1.0])
    >>> [round(qr.perfect_net_rate(g, m), 2) for m in (21, 900)]
    [0.74, 0.95]
    """
    middle = _checked(log2_n, _REACH)
    sizes = range(middle - _REACH, middle + _REACH + 1)
    log_energy = _log_energy_above(g, sizes[-1])[sizes]
    if not g.growth:
        inputs.refuse("g", g, "a Lognormal with some sigma above 0: a constant has no error")
    gain = slope(sizes, np.exp(log_energy - log_energy[0]))
    return (1 + max(float(gain), 0.0)) / 2  # the energy cannot grow, except by rounding

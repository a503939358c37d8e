"""Two ways in which g can depart from its surrogate T, and which a few small scrambles miss.

A jump or a kink leaves an error that falls more slowly than that of a smooth function. And the
remainder R = g − T may be small where a small scramble looks, but grow like a second lognormal
further out. Both are sought on lines through the origin, and the error that each would cause is
estimated, roughly, so that the forecast can warn.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from qmcrate.base.inputs import Array
from qmcrate.evaluation.evaluator import values_of
from qmcrate.exact.curves import relative_curve
from qmcrate.exact.surrogate import Surrogate
from qmcrate.integrands.target import Target
from qmcrate.points.normal import normal_quantile
from qmcrate.proposals.pilot import pilot_tails
from qmcrate.proposals.proposal import Proposal

_LOG2_LINES = 5
_POINTS_ON_A_LINE = 64
_ORDER = 6  # of the differences along a line, which all but vanish for a smooth function
_LEAST_SCALE = 2.5  # at the ends of the lines, of which a few then go beyond 5 in any direction

_LOG2_LEAST_REACH = 8  # for fewer points, the peaks are sought as far out as for these
_BEYOND_THE_FIT = 2.5  # and at least this far beyond μ
_CLIMBS = 8
_MOST_STEPS = 4
_STRAIGHT_OUT = 0.97  # the cosine between y and the gradient at which a climb ends
_SAME_PEAK = 0.7  # the cosine above which two peaks count as one
_LEAST_PEAK = 0.005  # as a share of T's own rise; a lower one may be only rounding
_NUDGE = 1e-2  # for a gradient; a smaller one would magnify a solver's own errors
_AXES_AT_ONCE = 256  # bounds the memory in many dimensions


class Lines(NamedTuple):
    """g at the points s ξ, for evenly spaced s and a few standard normal vectors ξ."""

    scales: Array  # s
    directions: Array  # ξ, of shape (lines, dim)
    values: Array  # of shape (lines, scales), as multiples of E[g]; NaN where g fails


class _Peak(NamedTuple):
    """A point far out at which R grows straight outwards."""

    y: Array
    value: float  # R(y) / E[g]
    slopes: Array  # the gradient of log |R|


def reach(log2_n: int) -> float:
    """Return √(2 log n), about the furthest that n points go in any one direction."""
    return math.sqrt(2 * log2_n * math.log(2))


def sampled_lines(g: Target, surrogate: Surrogate, log2_n: int, seed: int) -> Lines:
    """Evaluate g on lines of which some go as far as n points do, in any given direction."""
    directions = normal_quantile(pilot_tails(g.dim, _LOG2_LINES, seed, index=1))
    scales = np.linspace(-1, 1, _POINTS_ON_A_LINE) * max(reach(log2_n) / 2, _LEAST_SCALE)
    values = np.array([values_of(g, np.outer(scales, xi), strict=False) for xi in directions])
    return Lines(scales, directions, values / surrogate.mean)


def rmse_of_jumps(lines: Lines, log2_n: int) -> float:
    """Return the RMSE that jumps may cause, over E[g]. A kink counts as a small jump."""
    middle = slice(_ORDER // 2, -_ORDER // 2)
    # The logarithm is the smoother, but a jump may lead to 0 or below.
    by_logarithm = np.diff(np.log(lines.values), _ORDER) * lines.values[:, middle]
    differences = np.fmin(np.abs(by_logarithm), np.abs(np.diff(lines.values, _ORDER)))
    heights = np.nan_to_num(differences, posinf=0.0) / math.comb(_ORDER - 1, _ORDER // 2)
    scales = lines.scales[middle]

    # Row k has the highest jump that each ray has met within the kth distance, in falling order.
    half = len(scales) // 2
    rays = np.vstack([heights[:, half:], heights[:, :half][:, ::-1]])
    met = -np.sort(-np.maximum.accumulate(rays, axis=1), axis=0).T
    # If a share q of the rays have crossed a plane by the scale s, its distance is −s Φ⁻¹(q).
    shares = np.minimum(np.arange(1, len(rays) + 1) / len(rays), 0.5)
    beyond = ndtr(np.outer(np.maximum(scales[half:], 1), ndtri(shares)))

    # Only the cells that the jump cuts have an error, and in few dimensions they are few.
    dim = lines.directions.shape[1]
    cut = np.minimum(beyond, np.maximum(beyond * 2 ** (1 - log2_n / dim), 2.0**-log2_n))
    return float(np.max(met * np.sqrt(cut / 2**log2_n)))


def rmse_with_tails(
    g: Target, surrogate: Surrogate, lines: Lines, log2_n: int, proposal: Proposal | None
) -> float:
    """Return the RMSE, over E[g], if R were the sum of the lognormals that touch it far out."""
    of_surrogate = relative_curve(surrogate.mu, [log2_n], proposal)[0]
    variance = of_surrogate**2
    for peak in _peaks(g, surrogate, lines, log2_n):
        mean = peak.value * np.exp(peak.slopes @ (peak.slopes / 2 - peak.y))
        of_tail = np.nan_to_num(mean * relative_curve(peak.slopes, [log2_n], proposal)[0])
        correlation = np.fmax(_unit(peak.slopes) @ _unit(surrogate.mu), 0)  # roughly, of the errors
        variance += 2 * correlation * of_surrogate * of_tail + of_tail**2
    return float(np.sqrt(variance))


def _peaks(g: Target, surrogate: Surrogate, lines: Lines, log2_n: int) -> list[_Peak]:
    """Climb from μ, from where g / T is largest, and then from what the peaks so far leave of R."""
    # R is 0 near μ, where T was fitted, and says nothing there about its growth.
    distance = max(reach(max(log2_n, _LOG2_LEAST_REACH)), surrogate.norm + _BEYOND_THE_FIT)
    rise = np.expm1(distance * surrogate.norm) * np.exp(-(surrogate.norm**2) / 2)

    ends = lines.scales[-1] * np.vstack([-lines.directions, lines.directions])
    at_ends = np.concatenate([lines.values[:, 0], lines.values[:, -1]])
    of_surrogate = _relative_surrogate(ends, surrogate.mu)
    unexplained = np.nan_to_num(at_ends - of_surrogate)
    starts = [surrogate.mu, ends[np.argmax(unexplained / of_surrogate)]]

    peaks: list[_Peak] = []
    for climb in range(_CLIMBS):
        if climb == len(starts):
            highest = unexplained.argmax()
            starts.append(ends[highest])
            unexplained[highest] = -np.inf
        peak = _climbed(g, surrogate, distance * _unit(starts[climb]))
        if peak is None or peak.value < _LEAST_PEAK * rise:
            continue
        if all(_unit(peak.y) @ _unit(other.y) < _SAME_PEAK for other in peaks):
            peaks.append(peak)
            unexplained -= peak.value * np.exp((ends - peak.y) @ peak.slopes)
    return peaks


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)


def _relative_surrogate(y: Array, mu: Array) -> Array:
    """Return T(y) / E[g]."""
    return np.exp(y @ mu - mu @ mu / 2)


def _climbed(g: Target, surrogate: Surrogate, y: Array) -> _Peak | None:
    """Climb |R| on the sphere through y. For a lognormal, one step leads to the peak."""
    for _ in range(_MOST_STEPS):
        if not np.isfinite(y).all():
            break
        value, slopes = _tangent(g, surrogate, y)
        if _unit(slopes) @ _unit(y) > _STRAIGHT_OUT:
            return _Peak(y, value, slopes)
        y = np.linalg.norm(y) * _unit(slopes)
    return None


def _tangent(g: Target, surrogate: Surrogate, y: Array) -> tuple[float, Array]:
    """Return R(y) / E[g], and the gradient of log |R| there."""

    def remainder(points: Array) -> Array:
        relative = values_of(g, points, strict=False) / surrogate.mean
        return relative - _relative_surrogate(points, surrogate.mu)

    value = remainder(y[None])[0]
    nudged = [
        remainder(y + _NUDGE * np.eye(min(_AXES_AT_ONCE, g.dim - first), g.dim, first))
        for first in range(0, g.dim, _AXES_AT_ONCE)
    ]
    return value, np.log(np.concatenate(nudged) / value) / _NUDGE

"""What happens where double precision ends, which no sample can show.

A uniform variable rounds to 1 beyond y = 8.3, and every tail probability underflows beyond y = 38.
A function with a pole there looks bounded, and a good proposal would find the mean of the cut-off
function. So we follow g along a few rays, and extrapolate.
"""

from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from qmcrate.automatic.common.problem import Problem
from qmcrate.automatic.common.state import State
from qmcrate.automatic.step1_search.landscape import NEAR_THE_END, REACH
from qmcrate.base.inputs import Array
from qmcrate.estimates import doubts
from qmcrate.proposals.pilot import Pilot, log_abs

_RADII = np.arange(6.0, REACH + 0.1, 0.5)
_SCREENING_RADIUS = 7.5  # one point on each half-axis, here, picks the rays that are worth a look
_MOST_RAYS = 4
_MOST_DIMENSIONS = 1000  # the screening holds 2 dim² numbers

# Let g grow like v^−p, where v is the tail probability. Its mean exists only for p < 1.
_DIVERGENT_POWER = 0.995  # p is known to about three digits
_HARMLESS_POWER = 0.3  # below this, the function has levelled off by itself


def with_far_tails(problem: Problem, state: State) -> State:
    """Estimate the mass beyond double precision along the axes, or find that it is infinite."""
    if problem.dim > _MOST_DIMENSIONS or not state.plain_pilot.hits.any():
        return state
    typical = _point_of_median_value(state.plain_pilot)
    if state.modes:
        typical = max(state.modes, key=lambda mode: mode.log_mass).centre

    def along_axes(axes: np.ndarray, coordinates: Array) -> Array:
        """Return log |g| at the typical point, with one coordinate replaced in each row."""
        y = np.tile(typical, (len(coordinates), 1))
        y[np.arange(len(coordinates)), axes] = coordinates
        return problem.log_size(y)

    axes = np.tile(np.arange(problem.dim), 2)
    signs = np.repeat([-1.0, 1.0], problem.dim)
    screened = along_axes(axes, signs * _SCREENING_RADIUS)
    log_tail_masses = np.where(screened < np.inf, screened, -np.inf) + log_ndtr(-_SCREENING_RADIUS)
    log_tail_masses[signs * typical[axes] > NEAR_THE_END] = -np.inf  # a climb has found a top there

    leader = state.leader
    log_negligible = (
        log_abs(np.array(problem.negligible_mass(leader.value) / 100)) + leader.log_unit
    )
    log_mass = -np.inf
    for ray in np.argsort(-log_tail_masses)[:_MOST_RAYS]:
        if log_tail_masses[ray] <= log_negligible:
            break
        log_size = along_axes(axes[ray], signs[ray] * _RADII)
        cut_off = _cut_off(log_size)
        log_mass = np.logaddexp(log_mass, _log_mass_beyond(log_size, cut_off))
        if log_mass == np.inf:
            return replace(state, no_mean=doubts.divergent_tail(_RADII[cut_off]))
    return replace(state, log_mass_beyond_precision=float(log_mass))


def _point_of_median_value(sample: Pilot) -> Array:
    hits = sample.at(sample.hits)
    return hits.y[np.argsort(hits.log_size)[len(hits.y) // 2]]


def _cut_off(log_size: Array) -> int:
    """Return the first place on a ray at which g is not finite, or from which it stays the same."""
    frozen_from = np.flatnonzero(log_size != log_size[-1]).max(initial=-1) + 1
    return int(min([frozen_from, *np.flatnonzero(~(log_size < np.inf))]))


def _log_mass_beyond(log_size: Array, cut_off: int) -> float:
    """Fit g = c v^−p just before the cut-off. Beyond it, the integral is c v^(1−p) / (1−p)."""
    last_three = slice(cut_off - 3, cut_off)
    log_g = log_size[last_three]
    if cut_off < 3 or np.isneginf(log_g).any():
        return -np.inf
    log_v = log_ndtr(-_RADII[last_three])
    # Rounding has already spoilt the last value, so the fit takes the two before it.
    power = (log_g[1] - log_g[0]) / (log_v[0] - log_v[1])
    if power >= _DIVERGENT_POWER:
        return np.inf
    if power < _HARMLESS_POWER:
        return -np.inf
    log_c = log_g[1] + power * log_v[1]
    return float(log_c + (1 - power) * log_v[2] - np.log1p(-power))

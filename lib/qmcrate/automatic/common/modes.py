"""A mode of |g| φ with the normal distribution fitted to it, and what a set of modes explains.

The product of |g| and the standard normal density φ is the ideal proposal, up to a constant. Modes
with masses m_k and fitted densities q_k approximate it by Σ m_k q_k.

They *explain* a point if |g| φ is not far above that sum there, however far below it may be. A
point is *within reach* if one of the normals would often sample there, whatever g is.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.proposals.rotated import Rotated

# Limits on the excess of |g| φ over Σ m_k q_k. They differ, so that a climb which starts from an
# unexplained point does not count as explained after its first small step.
LOG_EXPLAINED = math.log(10)
LOG_UNEXPLAINED = math.log(30)


class Mode(NamedTuple):
    normal: Rotated
    log_mass: float  # of the part of E|g| that belongs to it

    @property
    def centre(self) -> Array:
        return self.normal.mu


def log_excess(modes: Sequence[Mode], y: Array, log_size: Array) -> Array:
    """Return log(|g| φ / Σ m_k q_k), given log |g|. It is +∞ with no mode, and NaN if g is 0."""
    parts = [mode.log_mass - mode.normal.log_weight(y) for mode in modes]
    log_fitted = np.logaddexp.reduce(parts, initial=-np.inf)
    with np.errstate(invalid="ignore"):
        return np.where(log_size > -np.inf, log_size - log_fitted, np.nan)


def explained(modes: Sequence[Mode], y: Array, log_size: Array) -> np.ndarray:
    """Return whether the modes account for the value of g at each point."""
    return log_excess(modes, y, log_size) < LOG_EXPLAINED


def distances(modes: Sequence[Mode], y: Array) -> Array:
    """Return the Mahalanobis distance of each point from each mode, shape (points, modes)."""
    return np.column_stack([np.linalg.norm(mode.normal.coordinates(y), axis=1) for mode in modes])


def within_reach(modes: Sequence[Mode], y: Array) -> np.ndarray:
    """Return whether each point lies where one of the fitted normals would often put a point."""
    return distances(modes, y).min(axis=1) < ordinary_distance(y.shape[1])


def ordinary_distance(dim: int) -> float:
    """Return a length that nine in ten standard normal vectors stay below, or more."""
    return math.sqrt(dim) + 1

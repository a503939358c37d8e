"""Haar energies of one factor f(t) = w exp(σ y − σ²/2) of the lognormal integrand.

At level k the interval has 2^k cells. D_k sums the squared Haar coefficients of that level, and
T_k = D_k + D_(k+1) + ⋯ sums the variance within its cells. Cells near each end are taken one by
one. Further in, a cell's share is a smooth function of its position, so their sum is an integral.
"""

import math
from functools import lru_cache

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.base.quadrature import gauss_panels
from qmcrate.proposals.proposal import Proposal

# The end cell is integrated in the depth −log₂ t, down to where |y| = 36.
_DEPTHS = np.append(np.arange(8.0), np.arange(8.0, 961, 4))


def _factor(sigma: float, proposal: Proposal, tails: Array) -> Array:
    y, log_weight = proposal.transform(tails.reshape(-1, 1))
    return np.exp(sigma * y[:, 0] - sigma**2 / 2 + log_weight).reshape(tails.shape)


def _cell_energies(values: Array, weights: Array, signs: Array) -> Array:
    """Return the squared Haar coefficient and the variance of cells of unit width."""
    deviations = values - (values @ weights)[..., None]
    variance = np.sum((deviations * np.sqrt(weights)) ** 2, axis=-1)
    return np.array([(deviations @ (signs * weights)) ** 2, variance])


@lru_cache(maxsize=8192)
def level_energies(
    sigma: float, proposal: Proposal, level: int, fine: bool, splits: int = 1
) -> tuple[float, float]:
    """Return D_k and T_k. Comparing the fine rule with the coarse one estimates their error.

    `splits` cuts each panel into parts, for a weight that is pieced together.
    """
    order, separate = (10, 512) if fine else (8, 256)
    depths, depth_weights = gauss_panels(
        np.union1d(_DEPTHS, np.arange(0, 8 * splits, 1 / splits)), order
    )
    near_end = np.exp2(-depths)
    end_weights = math.log(2) * near_end * depth_weights
    end_weights /= end_weights.sum()  # so that a constant has no variance at all
    if level == 0:
        tails = np.concatenate([-near_end, near_end]) / 2
        values = _factor(sigma, proposal, tails)
        haar, variance = _cell_energies(values, np.tile(end_weights, 2) / 2, np.sign(tails))
        return float(haar), float(variance)

    width, cells = 2.0**-level, 2 ** (level - 1)
    positions = np.arange(1.0, min(cells, separate))
    counts = np.ones_like(positions)
    if cells > separate:
        panels = 2 * splits * math.ceil(math.log2(cells / separate))
        inner, inner_counts = gauss_panels(np.geomspace(separate, cells, panels + 1) - 0.5, order)
        positions, counts = np.append(positions, inner), np.append(counts, inner_counts)
    nodes, weights = gauss_panels(np.linspace(0, 1, 2 * splits + 1), order)
    total = np.zeros(2)
    for side in -width, width:
        values = _factor(sigma, proposal, side * near_end)
        total += _cell_energies(values, end_weights, np.sign(near_end - 0.5))
        values = _factor(sigma, proposal, side * (positions[:, None] + nodes))
        total += _cell_energies(values, weights, np.sign(nodes - 0.5)) @ counts
    return float(width * total[0]), float(width * total[1])

"""The mass that lies where double precision ends, which no sample can show.

A uniform variable rounds to 1 beyond y = 8.3, and every tail underflows beyond y = 38. A function
with a pole there looks bounded, and a good proposal then finds the mean of the cut-off function.
"""

import numpy as np
from scipy.special import log_ndtr

from qmcrate.automatic.summit import NoSummit
from qmcrate.automatic.survey import Survey
from qmcrate.base.inputs import Array
from qmcrate.proposals.pilot import log_abs

_RADII = np.arange(6.0, 37.1, 0.5)
_SCREEN, _MOST_DIMENSIONS, _RAYS = 7.5, 1000, 4
_NO_MEAN = 0.995  # the power of 1/v, which is known to about three digits


def _beyond(values: Array) -> float:
    """Extrapolate g ∝ v^−p, for the tail probability v, from where the values stop or freeze."""
    changes = np.flatnonzero(values != values[-1])
    end = min([*np.flatnonzero(~np.isfinite(values)), changes.max(initial=-1) + 1])
    if end < 3 or not values[end - 3 : end].all():
        return 0.0
    logs, tails = log_abs(values[end - 3 : end - 1]), log_ndtr(-_RADII[end - 3 : end])
    power = (logs[1] - logs[0]) / (tails[0] - tails[1])
    if power >= _NO_MEAN:
        raise NoSummit(
            f"The mean may not exist: the function grows like one over the tail probability as "
            f"far as double precision can follow it, to {_RADII[end]:.0f} standard deviations."
        )
    if power < 0.3:  # it levels off by itself
        return 0.0
    return float(np.exp(logs[1] + tails[1] + (1 - power) * (tails[2] - tails[1])) / (1 - power))


def mass_beyond_precision(survey: Survey, negligible: float) -> float:
    """Estimate it along the axes on which g is largest far out, or raise NoSummit."""
    dim, plain = survey.g.dim, survey.scouts[0]
    if dim > _MOST_DIMENSIONS or not plain.hits.any():
        return 0.0
    typical = plain.y[plain.hits][np.argsort(plain.log_size[plain.hits])[plain.hits.sum() // 2]]

    def moved(axes: np.ndarray, radii: Array) -> Array:
        y = np.tile(typical, (len(radii), 1))
        y[np.arange(len(radii)), axes] = radii
        return survey.values(y)

    axes, ends = np.tile(np.arange(dim), 2), np.repeat([-1.0, 1.0], dim)
    masses = log_abs(moved(axes, _SCREEN * ends)) + log_ndtr(-_SCREEN)
    heavy = [k for k in np.argsort(-masses)[:_RAYS] if np.exp(masses[k]) > negligible / 100]
    return sum(_beyond(moved(axes[k], ends[k] * _RADII)) for k in heavy)

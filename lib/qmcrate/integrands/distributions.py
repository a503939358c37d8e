"""Maps from standard normal vectors to the variables that a reader's function takes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import ndtr

from qmcrate.base import inputs
from qmcrate.base.inputs import Array

Map = Callable[[Array], Array]

_ALLOWED = (
    'None, "uniform", a frozen scipy.stats distribution such as stats.gamma(2), a list with one of '
    "these for each coordinate, or a stats.multivariate_normal"
)
_TINY, _BELOW_ONE = np.finfo(float).tiny, np.nextafter(1.0, 0.0)


def _uniform(y: Array) -> Array:
    return np.clip(ndtr(y), _TINY, _BELOW_ONE)


def _by_quantiles(lower: Map, upper: Map) -> Map:
    """Take each half from its own end, because Φ(y) rounds to 1 beyond y = 8.3."""

    def variables(y: Array) -> Array:
        tails, below = np.maximum(ndtr(-np.abs(y)), _TINY), y < 0
        # SciPy skips a NaN, so each quantile is computed once.
        return np.where(
            below, lower(np.where(below, tails, np.nan)), upper(np.where(below, np.nan, tails))
        )

    return variables


def _independent(distribution: Any, dim: int) -> Map:
    if distribution is None:
        return lambda y: y
    if isinstance(distribution, str):
        word = inputs.choice("distribution", distribution, ("normal", "uniform"))
        return _uniform if word == "uniform" else lambda y: y
    for lower, upper in ("ppf", "isf"), ("icdf", "iccdf"):  # SciPy's two interfaces
        try:
            variables = _by_quantiles(getattr(distribution, lower), getattr(distribution, upper))
            medians = variables(np.zeros((1, dim)))
        except (AttributeError, TypeError, ValueError):
            continue
        if medians.shape == (1, dim) and np.isfinite(medians).all():
            return variables
    inputs.refuse("distribution", distribution, f"{_ALLOWED}, valid and of dimension {dim}")


def _correlated(distribution: Any, dim: int) -> Map:
    """Put the directions of largest variance first, where the points are most even."""
    if distribution.dim != dim:
        inputs.refuse("dim", dim, f"{distribution.dim}, the dimension of the distribution")
    variances, axes = np.linalg.eigh(distribution.cov)
    factor = (axes * np.sqrt(np.maximum(variances, 0)))[:, ::-1].T.copy()
    return lambda y: distribution.mean + y @ factor


def variables_of(distribution: Any, dim: int) -> Map:
    """Return the map from standard normal vectors, shape (n, dim), to this distribution's."""
    if isinstance(distribution, type(stats.multivariate_normal())):
        return _correlated(distribution, dim)
    if not isinstance(distribution, list | tuple):
        return _independent(distribution, dim)
    if len(distribution) != dim:
        inputs.refuse("len(distribution)", len(distribution), f"{dim}, one for each coordinate")
    maps = [_independent(member, 1) for member in distribution]
    return lambda y: np.hstack([one(y[:, j : j + 1]) for j, one in enumerate(maps)])

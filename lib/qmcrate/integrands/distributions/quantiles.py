"""The map x = F⁻¹(Φ(y)), accurate far into both tails.

SciPy's quantile functions are used in the body, |y| ≤ 6, and beyond it for as long as they pass a
round trip through the tail probability. Many fail it, because they compute F⁻¹(1 − q), and 1 − q
rounds to 1 beyond y = 8.3. A table made from the density then takes over. Where that fails too,
the variable is held at its last trusted quantile. The depth of a point is |y|.
"""

import threading
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri_exp

from qmcrate.base.inputs import Array
from qmcrate.integrands.distributions import tails
from qmcrate.integrands.distributions.marginals import LOWER, UPPER, Marginal, Tail, scipy_quantile
from qmcrate.integrands.distributions.quiet import quietly

_Table = tails.IntegratedTail | tails.SummedTail

_TINY = np.finfo(float).tiny
_HUGE = np.finfo(float).max

_BODY = 6.0
_FULL_DEPTH = 37.0  # Φ(−y) underflows soon after, so a tail that gets this far is complete
_ROUND_TRIP_TOLERANCE = 1e-6

# The depths that are checked, in stages, so that a function that has failed is not called further
# out, where it may be very slow. The last depth stands for all at which Φ(−y) underflows.
_STAGES = np.split(np.append(np.arange(_BODY, 37.6, 0.125), np.inf), [24, 72])
_STAGES_FOR_ROOT_FINDERS = np.array([_BODY, 6.5, 7, 8, 9, 12, 16, 20, 25, 31, np.inf])[:, None]


def tail_probability(depth: Array | float) -> Array:
    """Return Φ(−depth), but no less than the smallest normal number."""
    return np.maximum(ndtr(-depth), _TINY)


class _Trusted(NamedTuple):
    """For each column of a tail, the depth to which SciPy is used, and its quantile there."""

    depth: Array
    quantile: Array
    start: Array  # the quantile from which a table would begin


def _trusted_part(tail: Tail) -> _Trusted:
    marginal = tail.marginal
    if marginal.is_discrete and marginal.has_numerical_cdf:
        # SciPy would sum up to the quantile, which for a power law can exhaust the memory.
        start = tail.quantile(np.array([[0.5]]))[0]
    else:
        start = tail.quantile(tail_probability(np.array([[_BODY]])))[0]
    quantile = start.copy()
    depth = np.full(quantile.shape, _BODY)
    # A discrete table has SciPy's own values wherever they are right. And a cdf from quadrature,
    # whose error is absolute, passes the round trip even where it is wrong.
    if marginal.is_discrete or marginal.has_numerical_cdf:
        return _Trusted(depth, quantile, start)

    passing = np.full(quantile.shape, True)
    for stage in _STAGES_FOR_ROOT_FINDERS if marginal.has_numerical_quantiles else _STAGES:
        probabilities = tail_probability(stage[:, None])
        quantiles = tail.quantile(probabilities)
        passed = passing & np.logical_and.accumulate(_round_trips(tail, probabilities, quantiles))
        quantiles = np.broadcast_to(quantiles, passed.shape)
        columns = np.flatnonzero(passed[0])
        last_rows = passed.sum(axis=0)[columns] - 1
        depth[columns] = stage[last_rows]
        quantile[columns] = quantiles[last_rows, columns]
        passing = passed[-1]
        if not passing.any():
            break
    return _Trusted(depth, quantile, start)


def _round_trips(tail: Tail, probability: Array, quantile: Array) -> np.ndarray:
    """Tell where P(T > quantile) is the probability, allowing for the rounding of the quantile."""
    if not hasattr(tail.marginal.standard, "cdf"):  # an object that has nothing but quantiles
        return np.isfinite(quantile)
    rounding = np.maximum(4 * np.spacing(np.abs(quantile)), 4 * _TINY)
    not_too_far = tail.probability(quantile - rounding) >= probability * (1 - _ROUND_TRIP_TOLERANCE)
    far_enough = tail.probability(quantile + rounding) <= probability * (1 + _ROUND_TRIP_TOLERANCE)
    return not_too_far & far_enough


@dataclass(frozen=True)
class _FarTail:
    """The quantiles that replace SciPy's. They are held from the depth `limit`, if it is finite."""

    table: _Table | None
    trusted_depth: float
    trusted_quantile: float
    limit: float = np.inf

    def __call__(self, depth: Array) -> Array:
        if self.table is None:
            return np.full(depth.shape, self.trusted_quantile)
        t = self.table(np.log(tail_probability(depth)))
        # SciPy and the table differ a little, and the map must not step back where they meet.
        has_met = (depth > self.trusted_depth) | np.isclose(t, self.trusted_quantile, 1e-14, 0)
        return np.where(has_met, np.maximum(t, self.trusted_quantile), t)


def _far_tail(tail: Tail, column: int, trusted: _Trusted) -> _FarTail:
    depth = float(trusted.depth[column])
    quantile = float(trusted.quantile[column])
    if len(trusted.depth) > 1:
        tail = tail.narrowed_to(column, len(trusted.depth))

    if not np.isfinite(quantile):  # it overflows even in the body
        depths = np.arange(0, _BODY, 0.125)
        quantiles = _in_column(tail.quantile(tail_probability(depths[:, None])), column)
        return _FarTail(None, depth, np.inf, float(depths[np.isfinite(quantiles)].max(initial=0)))

    end = float(_in_column(tail.end(), column)[0])
    table = _table(tail, column, float(trusted.start[column]), end)
    far_tail = _FarTail(table, depth, quantile)
    limit = max(depth, float(-ndtri_exp(min(table.log_reach, -1)))) if table else depth
    if limit >= _FULL_DEPTH or tails.is_at_end(far_tail(np.array([np.inf]))[0], end):
        return far_tail
    return replace(far_tail, limit=limit)


def _table(tail: Tail, column: int, start: float, end: float) -> _Table | None:
    def log_density(t: Array) -> Array:
        return _in_column(tail.log_density(t[:, None]), column)

    marginal = tail.marginal
    if marginal.has_slow_density:
        return None
    if hasattr(marginal.standard, "xk"):  # rv_discrete(values=...)
        values = tail.side * marginal.standard.xk.astype(float)
        return tails.listed_tail(values, marginal.standard.pk)
    median = float(_in_column(tail.quantile(np.array([[0.5]])), column)[0])
    if marginal.is_discrete:
        return tails.summed_tail(log_density, median, start, end)
    table = tails.integrated_tail(log_density, median, start, end)
    # If the density and SciPy's quantile disagree at the edge of the body, either may be wrong.
    return table if table and abs(-ndtri_exp(table.log_total) - _BODY) < 0.25 else None


def _in_column(values: Array, column: int) -> Array:
    return values[:, column if values.shape[1] > 1 else 0]


class QuantileMap:
    """The map from y, shape (n, dim), to independent variables with this distribution.

    A tail is checked when a point first lies in it beyond the body. The outcome does not depend
    on that point, and threads share it.
    """

    def __init__(self, distribution: Any) -> None:
        self._distribution = distribution
        self._marginal = Marginal.of(distribution)
        self._trusted: dict[int, _Trusted] = {}
        self._far_tails: dict[tuple[int, int], _FarTail] = {}
        self._lock = threading.Lock()

    def __call__(self, y: Array) -> Array:
        depth = np.abs(y)
        probability = tail_probability(depth)
        below = y < 0
        with quietly():
            lower = self._half(LOWER, below, depth, probability)
            upper = self._half(UPPER, ~below, depth, probability)
        return np.clip(np.where(below, lower, upper), -_HUGE, _HUGE)

    def limits(self, side: int, dim: int) -> Array:
        """Return the depth from which each coordinate is held, or infinity if it is not."""
        with quietly():
            trusted = self._trusted_part(side)
            limits = np.full(trusted.depth.shape, np.inf)
            for column in np.flatnonzero(trusted.depth < _FULL_DEPTH):
                limits[column] = self._far_tail(side, int(column)).limit
        return np.broadcast_to(limits, dim)

    def _half(self, side: int, wanted: np.ndarray, depth: Array, probability: Array) -> Array:
        """Return the variables on one side of the median, and NaN on the other."""
        far = wanted & (depth > _BODY)
        if far.any():
            far = self._untrusted(side, far, depth)
        x = scipy_quantile(self._distribution, side, np.where(wanted & ~far, probability, np.nan))
        if not far.any():
            return x
        standard = side * self._far_quantiles(side, far, depth)
        return np.where(far, standard * self._marginal.scale + self._marginal.loc, x)

    def _untrusted(self, side: int, far: np.ndarray, depth: Array) -> np.ndarray:
        """Mark those of the far points at which SciPy's quantile is not to be used."""
        trusted_depth = self._trusted_part(side).depth
        untrusted = far & (depth > trusted_depth)
        # A formula that fails somewhere may also fail between the depths that were checked.
        doubtful = far & ~untrusted & np.isfinite(trusted_depth)
        if doubtful.any() and not self._marginal.has_numerical_quantiles:
            tail = Tail(self._marginal, side)
            rows = doubtful.any(axis=1)
            probability = np.where(doubtful[rows], tail_probability(depth[rows]), np.nan)
            passed = _round_trips(tail, probability, tail.quantile(probability))
            untrusted[rows] |= doubtful[rows] & ~passed
        return untrusted

    def _far_quantiles(self, side: int, far: np.ndarray, depth: Array) -> Array:
        t = np.full(depth.shape, np.nan)
        if len(self._trusted_part(side).depth) == 1:  # all coordinates have the same shapes
            t[far] = self._far_tail(side, 0)(depth[far])
            return t
        for column in np.flatnonzero(far.any(axis=0)):
            rows = far[:, column]
            t[rows, column] = self._far_tail(side, int(column))(depth[rows, column])
        return t

    def _trusted_part(self, side: int) -> _Trusted:
        with self._lock:
            if side not in self._trusted:
                self._trusted[side] = _trusted_part(Tail(self._marginal, side))
            return self._trusted[side]

    def _far_tail(self, side: int, column: int) -> _FarTail:
        trusted = self._trusted_part(side)
        with self._lock:
            if (side, column) not in self._far_tails:
                tail = Tail(self._marginal, side)
                self._far_tails[side, column] = _far_tail(tail, column, trusted)
            return self._far_tails[side, column]

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the tails that are known so far, but not the lock, which cannot be pickled."""
        with self._lock:
            known = {"_trusted": self._trusted.copy(), "_far_tails": self._far_tails.copy()}
        return self.__dict__ | known | {"_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._lock = threading.Lock()

"""A constant on which a function's rare values sit. Tests that measure from 0 would miss them."""

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.estimates.extremes import KEPT, ROUNDING, Extremes
from qmcrate.estimates.value_checks import NO_VARIANCE
from qmcrate.integrands.integrand import Integrand
from qmcrate.integrands.target import Target, is_thread_safe

_ONE_IN = 16  # values on each side lie outside the bulk, or KEPT if that is fewer


def less(values: Array, baseline: float | Array) -> Array:
    """Subtract a baseline, and drop what is only its rounding."""
    excess = values - baseline
    return np.where(np.abs(excess) <= ROUNDING * np.abs(baseline), 0.0, excess)


class PlainExtremes(Extremes):
    """For values with no weight. It also keeps both ends of their range, to find a baseline."""

    def __init__(self) -> None:
        super().__init__()
        self._ends = np.empty(0)  # the lowest and the highest values, increasing

    def add(self, values: Array, count: int | None = None) -> None:
        super().add(values, count)
        if len(ends := self._ends) == 2 * KEPT:
            values = values[(values < ends[KEPT - 1]) | (values > ends[KEPT])]
        with self.lock:
            ends = np.sort(np.append(self._ends, values))
            self._ends = np.delete(ends, slice(KEPT, -KEPT))

    def beyond(self, baseline: float) -> Extremes:
        """Return the extremes of the values less a baseline."""
        excess = Extremes()
        excess.add(less(self._ends, baseline), self.count)
        return excess

    @property
    def _bulk(self) -> tuple[float, float]:
        outside = min(KEPT - 1, self.count // _ONE_IN)
        return float(self._ends[outside]), float(self._ends[-1 - outside])

    @property
    def plateau(self) -> float:
        """The value that nearly all have, or else 0."""
        low, high = self._bulk
        return low if high - low <= ROUNDING * abs(low) else 0.0

    @property
    def baseline(self) -> float:
        """The plateau, or a value far from 0 at which a heavy tail starts; or else 0.

        A narrow range alone is no baseline: exp(y/100) is better left as it is, for a shift.
        """
        low, high = self._bulk
        upwards = self.high - high > low - self.low
        edge = low if upwards else high
        # A tail that crosses 0 stands out only once it is as far beyond it.
        hidden = high - low < abs(edge) * (1 if upwards == (edge > 0) else 2)
        heavy = hidden and self.beyond(edge).tail_index >= NO_VARIANCE
        return self.plateau or (edge if heavy else 0.0)


class Excess(Integrand):
    """The integrand g less a baseline."""

    def __init__(self, g: Target, baseline: float) -> None:
        super().__init__(self._values, g.dim)
        self._g = g
        self._baseline = baseline
        self.thread_safe = is_thread_safe(g)

    def _values(self, y: Array) -> Array:
        return less(self._g.unchecked(y), self._baseline)

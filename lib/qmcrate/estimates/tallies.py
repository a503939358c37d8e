"""The running results of a set of scrambles, for all the outputs at once.

Outputs that are given as logarithms may be far outside the range of double precision. Each is
therefore held in a *unit* of its own, exp(log_unit), which is raised whenever a far larger value
turns up. Any other output has the unit 1.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qmcrate.base.inputs import Array
from qmcrate.estimates.extremes import Extremes
from qmcrate.estimates.outputs import Outputs

LOG_HEADROOM = 200.0  # a value may exceed its unit by this much before the unit is raised
# Relative. A log-likelihood is a long sum, whose rounding is often the same at all nearby points.
ROUNDING_OF_A_LOGARITHM = 2.0**-38
_LOG_FIRST_UNIT = -1e300  # below any value that is not 0
_LOG_UNDERFLOW = -745.0  # a smaller number is 0 in double precision


@dataclass(frozen=True)
class Tallies:
    """An output whose weighted values were not all finite has NaN for its means from then on."""

    means: Array  # means[k, r, m] estimates output k from the first 2^m points of scramble r
    extremes: tuple[Extremes, ...]  # of each output's weighted values
    log_units: Array
    are_logs: bool

    def in_unit(self, output: int, log_unit: float) -> "Tallies":
        """Return the same results, with one output in another unit. Vast ones stay finite."""
        factor = math.exp(min(self.log_units[output] - log_unit, 2 * LOG_HEADROOM))
        means = self.means.copy()
        means[output] *= factor
        extremes = list(self.extremes)
        extremes[output] = extremes[output].times(factor)
        log_units = self.log_units.copy()
        log_units[output] = log_unit
        return replace(self, means=means, extremes=tuple(extremes), log_units=log_units)


class Weigher:
    """Weights one block after another, and keeps the units and any extremes up to date."""

    def __init__(
        self, outputs: Outputs, extremes: Sequence[Extremes], log_units: Array | None = None
    ) -> None:
        self._outputs = outputs
        self._extremes = list(extremes)
        first_units = np.full(outputs.count, _LOG_FIRST_UNIT if outputs.are_logs else 0.0)
        self.log_units = first_units if log_units is None else log_units

    def weighted(self, values: Array, log_weight: Array) -> Array:
        """Return the weighted values of a block in the current units, shape (outputs, points)."""
        amplitude, log_factor = self._outputs.parts(values)
        exponent = np.add(log_factor, log_weight, order="C")
        with np.errstate(over="ignore", invalid="ignore"):
            if self._outputs.are_logs:
                self._make_room(exponent.max(axis=1))
                if self.log_units.any():
                    exponent -= self.log_units[:, None]
                weighted = np.exp(exponent, out=exponent)
            else:  # plain sampling has no weights, whose exponential would cost more than a cheap g
                # This is quicker than `any`, and with weights the first entry usually decides.
                are_all_zero = exponent[0, 0] == 0 and exponent.min() == 0 == exponent.max()
                factor = 1.0 if are_all_zero else np.exp(exponent, out=exponent)
                weighted = np.multiply(amplitude, factor, order="C")
            totals = weighted.sum(axis=1).tolist()
        for output, total in enumerate(totals):
            if not math.isfinite(total):
                weighted[output] = np.nan
            elif self._extremes:
                self._extremes[output].add(weighted[output])
        return weighted

    def converted(self, numbers: Array, log_units: Array) -> Array:
        """Bring numbers, with a row for each output, from earlier units into the current ones."""
        if log_units is self.log_units or not self._outputs.are_logs:
            return numbers
        return (numbers.T * np.exp(log_units - self.log_units)).T

    def tallies(self, means: Array) -> Tallies:
        return Tallies(means, tuple(self._extremes), self.log_units, self._outputs.are_logs)

    def _make_room(self, log_largest: Array) -> None:
        outgrown = np.isfinite(log_largest) & (log_largest - self.log_units > LOG_HEADROOM)
        for output in outgrown.nonzero()[0]:
            factor = np.exp(self.log_units[output] - log_largest[output])
            self._extremes[output] = self._extremes[output].times(factor)
        if outgrown.any():  # otherwise `converted` can see that nothing has changed
            self.log_units = np.where(outgrown, log_largest, self.log_units)


def with_stand_ins(y: Array, log_weight: Array) -> tuple[Array, Array]:
    """Replace the points that are so far out that g may fail, and whose weights cannot matter."""
    if log_weight.min() < _LOG_UNDERFLOW:
        heaviest = log_weight.argmax()
        y[log_weight < min(log_weight[heaviest], 0) + _LOG_UNDERFLOW] = y[heaviest]
    return y, log_weight


def as_logarithm(
    value: float, standard_error: float, half_width: float, log_unit: float
) -> tuple[float, float, tuple[float, float]]:
    """Return the value, the standard error and the interval for the logarithm of a mean."""
    if not value:
        return -np.inf, np.inf, (-np.inf, np.inf)
    log_value = float(np.log(value) + log_unit)
    relative = max(half_width / value, ROUNDING_OF_A_LOGARITHM * abs(log_value))
    low = log_value + float(np.log1p(-relative)) if relative < 1 else -np.inf
    return log_value, standard_error / value, (low, log_value + float(np.log1p(relative)))

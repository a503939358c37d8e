"""How narrow the confidence interval must be."""

import math
from dataclasses import dataclass

from qmcrate.base import inputs
from qmcrate.estimates.extremes import ROUNDING

DEFAULT_RTOL = 1e-3


@dataclass(frozen=True)
class Tolerance:
    """An interval is narrow enough if it meets either the relative or the absolute tolerance."""

    rtol: float = 0.0
    atol: float = 0.0

    def around(self, value: float) -> float:
        """Return the largest half-width that an interval around this value may have."""
        return max(self.rtol * abs(value), self.atol)

    def around_sum(self, baseline: float, rest: float) -> float:
        """Return how well `rest` must be known. It need not beat the rounding of the sum."""
        return max(self.around(baseline + rest), ROUNDING * abs(baseline))

    def times(self, factor: float) -> "Tolerance":
        return Tolerance(factor * self.rtol, factor * self.atol)


def checked_tolerance(rtol: float | None, atol: float | None, log: bool = False) -> Tolerance:
    """Return the tolerance that a user asks for. One of the two may be 0 if the other is not.

    With `log`, `atol` is for the logarithm of the mean, and so is a relative one for the mean.
    """
    if rtol is None and atol is None:
        return Tolerance(rtol=DEFAULT_RTOL)
    relative = _checked("rtol", rtol, other=atol)
    absolute = _checked("atol", atol, other=rtol)
    if log:
        return Tolerance(rtol=max(relative, -math.expm1(-absolute)))
    return Tolerance(relative, absolute)


def _checked(name: str, given: float | None, other: float | None) -> float:
    if given is None or (given == 0 and other):
        return 0.0
    return inputs.number(name, given, above=0)

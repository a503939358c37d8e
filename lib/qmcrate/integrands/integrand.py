"""A function of standard normal vectors, with its dimension."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.inputs import Array


class Integrand:
    """A function from standard normal vectors, shape (n, dim), to real values, shape (n,).

    It is called on blocks of points from several threads at once; pass `workers=1` if it is not
    thread-safe. A wrong shape, a NaN or an infinity raises `ValueError`.

    >>> g = Integrand(lambda y: y[:, 0] * y[:, 1], dim=2)
    >>> g([[2.0, 3.0]])
    array([6.])
    """

    log_slope: Array | None = None
    _failure = "check it for overflow and for operations such as 0/0 or the log of a negative"

    def __init__(self, function: Callable[[Array], Any], dim: int) -> None:
        if not callable(function):
            inputs.refuse("function", function, "callable")
        self._function = function
        self.dim = inputs.dimension("dim", dim)

    def unchecked(self, y: Any) -> Array:
        y = np.asarray(y, dtype=float)
        if y.ndim != 2 or y.shape[1] != self.dim:
            inputs.refuse("y.shape", y.shape, f"(n, {self.dim})")
        with np.errstate(all="ignore"):
            values = np.asarray(self._function(y))
        if values.shape != (len(y),) or values.dtype.kind not in "biuf":
            raise ValueError(
                f"The integrand returned {values.dtype} of shape {values.shape} for points of "
                f"shape {y.shape}: it must return real numbers of shape ({len(y)},)."
            )
        return values.astype(float, copy=False)

    def __call__(self, y: Any) -> Array:
        values = self.unchecked(y)
        failed = np.flatnonzero(~np.isfinite(values))
        if len(failed):
            point = np.array2string(np.asarray(y)[failed[0]], precision=3, threshold=8)
            raise ValueError(
                f"The integrand returned {values[failed[0]]} at y = {point}: {self._failure}."
            )
        return values

    def weighted(self, y: Array, log_weight: Array) -> Array:
        with np.errstate(over="ignore"):
            weight = np.exp(log_weight)
            # Where the weight underflows, y is so extreme that g may fail, and it cannot matter.
            if not weight.all():
                y[weight == 0] = 0.0
            return weight * self(y)

    def __repr__(self) -> str:
        name = getattr(self._function, "__name__", type(self._function).__name__)
        return f"Integrand({name}, dim={self.dim})"

"""The paper's first example (§3.1)."""

import math
from typing import Any

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.inputs import Array
from qmcrate.base.ranges import checked_sigma
from qmcrate.integrands.integrand import Integrand


class Lognormal(Integrand):
    """g(y) = exp(σ·y), with `mean` exp(‖σ‖²/2) and `growth` ‖σ‖, the norm in A*.

    This is the paper's first example. Its input y is a standard normal vector.

    Parameters
    ----------
    sigma : float or array
        The σ_j ≥ 0, one for each dimension. Their norm may be at most 18.

    Examples
    --------
    >>> import qmcrate as qr
    >>> g = qr.Lognormal([0.6, 0.8])
    >>> g.dim, g.growth, round(g.mean, 4)
    (2, 1.0, 1.6487)
    """

    thread_safe = True
    is_smooth = True
    _failure = "it overflowed, so use a smaller sigma"
    _on_normals = ""

    def __init__(self, sigma: Any) -> None:
        self.sigma = self.log_slope = checked_sigma("sigma", sigma)
        super().__init__(self._values, len(self.sigma))
        self.growth = math.hypot(*self.sigma)
        self.mean = math.exp(self.growth**2 / 2)

    @np.errstate(all="ignore")
    def _values(self, y: Array) -> Array:
        return np.exp(y @ self.sigma)

    def __repr__(self) -> str:
        return f"Lognormal({self.sigma.tolist()})"


def require_lognormal(g: Any) -> None:
    """Refuse any other integrand for an exact formula."""
    if not isinstance(g, Lognormal):
        inputs.refuse("g", g, "a Lognormal, because the formula needs a product of known factors")

"""What a proposal needs to know about an integrand."""

from typing import Any, Protocol, runtime_checkable

from qmcrate.base import inputs
from qmcrate.base.inputs import Array


@runtime_checkable
class Target(Protocol):
    """A function of standard normal vectors."""

    dim: int
    log_slope: Array | None  # σ if it is exp(σ·y), which has closed forms and a compiled pass

    def __call__(self, y: Array) -> Array:
        """Return finite values, or raise ValueError."""

    def unchecked(self, y: Array) -> Array:
        """Return values that may be NaN or infinite, for a search that strays far out."""

    def weighted(self, y: Array, log_weight: Array) -> Array:
        """Return w g(y), the transformed integrand g_IS of §4. It may overwrite y."""


def checked_target(g: Any, name: str = "g") -> Target:
    """Refuse a bare function, which has no dimension."""
    if not isinstance(g, Target):
        inputs.refuse(name, g, "an integrand; wrap a function as Integrand(function, dim=...)")
    return g

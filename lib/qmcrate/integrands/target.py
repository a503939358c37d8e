"""What the other folders need to know about an integrand, which may be of a user's own class."""

from collections.abc import Iterable
from typing import Any, Protocol, runtime_checkable

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.inputs import Array
from qmcrate.base.workers import worker_count


@runtime_checkable
class Target(Protocol):
    """A function of standard normal vectors."""

    dim: int
    log_slope: Array | None  # σ if it is exp(σ·y), which has closed forms and a compiled pass

    def __call__(self, y: Array) -> Array:
        """Return finite values, or raise ValueError."""

    def unchecked(self, y: Array) -> Array:
        """Return values that may be NaN or infinite, for a search that strays far out."""


def any_target(g: Any, name: str = "g") -> Target:
    """Refuse a bare function, which has no dimension."""
    if not isinstance(g, Target):
        inputs.refuse(name, g, "an integrand; wrap a function as Integrand(function, dim=...)")
    return g


def checked_target(g: Any, name: str = "g") -> Target:
    """Check the integrand of a routine that needs its values, and not their logarithms."""
    if returns_logarithms(any_target(g, name)):
        allowed = "an integrand without log=True, which only `expectation` and `integrate` take"
        inputs.refuse(name, g, allowed)
    return g


def returns_logarithms(g: Target) -> bool:
    return getattr(g, "is_log", False)


def one_output(values: Array) -> Array:
    """Return an integrand's values to a routine that cannot take several outputs."""
    if np.ndim(values) > 1 and values.shape[1] > 1:
        raise ValueError(
            f"The integrand has {values.shape[1]} outputs, but only `expectation` and `integrate` "
            "take several. Give this routine a function that returns one of them."
        )
    return values


def is_thread_safe(g: Target) -> bool:
    """Return whether g declares that several threads may call it at once."""
    return getattr(g, "thread_safe", False)


def is_smooth(g: Target) -> bool:
    """Return whether g declares that it has no jump, pole or narrow peak for a search to find."""
    return getattr(g, "is_smooth", False)


def threads_for(integrands: Iterable[Target], workers: int | None) -> int:
    """Return the number of threads that may call these integrands at once.

    A user's model may keep a scratch array or write a file, and would then give wrong values in
    threads. So it gets one thread unless the user asks for more.
    """
    if workers is None and not all(map(is_thread_safe, integrands)):
        return 1
    return worker_count(workers)

"""NumPy's floating-point errors: a user's `np.seterr` is for their function, and not for ours.

Our arithmetic lets tiny numbers underflow all the time, so it cannot run under "raise".
"""

from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_DEFAULTS: dict[str, Any] = {"divide": "warn", "over": "warn", "under": "ignore", "invalid": "warn"}
_users_settings: ContextVar[dict[str, Any]] = ContextVar("users_settings", default=_DEFAULTS)


def with_default_errors(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Run a public function under NumPy's default settings, and remember those of its caller."""

    @wraps(function)
    def guarded(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        token = _users_settings.set(users_settings())
        try:
            with np.errstate(**_DEFAULTS):
                return function(*arguments, **options)
        finally:
            _users_settings.reset(token)

    return guarded


def users_settings() -> dict[str, Any]:
    """Return the settings that were in force when the user called us."""
    current = dict(np.geterr())
    return _users_settings.get() if current == _DEFAULTS else current


def without_warnings(settings: dict[str, Any]) -> np.errstate:
    """Keep only "raise". Warnings from the far tails, where we send a function, are noise."""
    modes: dict[str, Any] = {
        kind: "raise" if mode == "raise" else "ignore" for kind, mode in settings.items()
    }
    return np.errstate(**modes)

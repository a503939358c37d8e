"""Silence the warnings of one thread, which `warnings.catch_warnings` can rarely do."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import numpy as np

_is_quiet = ContextVar("is_quiet", default=False)


class _MatchesWhileQuiet(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _is_quiet.get()


class _SilencedWarning(Warning, metaclass=_MatchesWhileQuiet):
    """In a filter, this category matches every warning of a quiet thread, and no other."""


@contextmanager
def quietly() -> Iterator[None]:
    """Ignore warnings and floating-point errors in this thread only."""
    # With this flag, the default of free-threaded Python, `catch_warnings` is safe in threads,
    # and `warnings.filters` has no effect inside it.
    is_by_context = getattr(sys.flags, "context_aware_warnings", False)
    silenced = warnings.catch_warnings(action="ignore") if is_by_context else _filtered()
    with silenced, np.errstate(all="ignore"):
        yield


@contextmanager
def _filtered() -> Iterator[None]:
    """Add to the filters, which all threads share, one that only this thread matches."""
    filters: Any = warnings.filters
    ignore = ("ignore", None, _SilencedWarning, None, 0)
    filters.insert(0, ignore)
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)
        with suppress(ValueError):  # another thread may have reset the filters
            filters.remove(ignore)

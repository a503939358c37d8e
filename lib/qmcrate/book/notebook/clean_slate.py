"""Lets one kernel run several chapters, each as if it were the first."""

import gc
import warnings
from typing import Any

from IPython.core.getipython import get_ipython

from qmcrate.book.notebook.stale_names import stop_watching

_FIRST_FILTERS = list(warnings.filters)  # this module is imported before any chapter has run


def clean_slate() -> None:
    """Forget the variables, the history and the warning filters of the last chapter."""
    shell: Any = get_ipython()
    stop_watching()
    shell.reset(new_session=True)
    gc.collect()
    gc.freeze()  # what is left belongs to the libraries, which later collections need not search
    shell.user_module.__spec__ = None  # the reset deletes it, and spawning a process reads it
    warnings.resetwarnings()  # which also lets a warning that has been shown be shown again
    filters: Any = warnings.filters
    filters.extend(_FIRST_FILTERS)

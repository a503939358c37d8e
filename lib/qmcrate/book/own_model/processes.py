"""Worker processes that have the reader's modules, whether or not Python forks them."""

import os
import sys
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from types import ModuleType
from typing import NamedTuple

from qmcrate.book.own_model.importing import import_again

_SAFE_PATH = "PYTHONSAFEPATH"  # if it is set, a new Python does not look in the working folder


class _Search(NamedTuple):
    """Where this process, and any Python that it starts, look for modules."""

    folders: list[str]
    safe_path: str | None

    def apply(self) -> None:
        sys.path[:] = self.folders
        if self.safe_path is None:
            os.environ.pop(_SAFE_PATH, None)
        else:
            os.environ[_SAFE_PATH] = self.safe_path


@contextmanager
def pool_with(modules: list[ModuleType], processes: int) -> Iterator[Executor]:
    """Yield a pool whose workers have these modules under the same names, as pickle needs."""
    files = {module.__name__: getattr(module, "__file__", None) or "" for module in modules}
    usual = _Search(list(sys.path), os.environ.get(_SAFE_PATH))

    # While a worker starts, a random.py or a scipy.py in the working folder must hide no library.
    here = os.path.realpath(os.getcwd())
    here_last = sorted(sys.path, key=lambda folder: os.path.realpath(folder) == here)
    _Search(here_last, safe_path="1").apply()
    try:
        with ProcessPoolExecutor(processes, initializer=_start, initargs=(usual, files)) as pool:
            yield pool
    finally:
        usual.apply()


def _start(search: _Search, files: dict[str, str]) -> None:
    search.apply()
    for name, file in files.items():
        import_again(name, file)

"""Compiled kernels on disk, outside the installation.

numba's own cache numbers its files through an index that it rewrites with no lock, so two
processes can leave one kernel under another's number. It also checks only a kernel's own file for
edits. Here a file is named after all that decides its contents, is replaced in one step, and
carries a checksum. That needs no lock, which a network file system might not honour.
"""

import hashlib
import inspect
import os
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.serialize import dumps
from platformdirs import user_cache_path

from qmcrate.base.files import PACKAGE, fingerprint, write_atomically
from qmcrate.base.workers import announce_compiling

_TOOLS = sys.version, numba.__version__, llvmlite.__version__, np.__version__
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def _compiled_sources() -> str:
    """Return a digest of every file that holds compiled code."""
    mark = re.compile(rb"qmcrate\.base\.jit|numba")
    return fingerprint(path for path in PACKAGE.rglob("*.py") if mark.search(path.read_bytes()))


_SOURCES_AT_IMPORT = _compiled_sources()


@cache
def cache_folder() -> Path | None:
    """Return the folder for the kernels of this code, or None for a user who has no home."""
    try:
        root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("qmcrate"))
    except RuntimeError:
        return None
    return root.absolute() / f"kernels-{_SOURCES_AT_IMPORT[:16]}"


def _checksum(path: Path, data: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + data).digest()


class KernelCache(NullCache, CompileResultCacheImpl):
    """One function's compiled forms. Any that cannot be read is compiled again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def _path(self, signature: Any, codegen: Any) -> Path:
        if (folder := cache_folder()) is None:
            raise FileNotFoundError("There is no cache folder.")
        function, cpu = self.function, codegen.magic_tuple()
        source = fingerprint([Path(inspect.getfile(function))])
        closure = dumps([cell.cell_contents for cell in function.__closure__ or ()])
        place = function.__module__, function.__code__.co_firstlineno
        key = repr((source, place, closure, signature, cpu, _TOOLS))
        return folder / f"{function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with suppress(OSError):
            path = self._path(sig, target_context.codegen())
            stored = path.read_bytes()
            checksum, data = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == _checksum(path, data):
                signature, payload = pickle.loads(data)
                if signature == sig:  # two types may print alike
                    return self.rebuild(target_context, payload)
        announce_compiling()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with suppress(OSError):
            # An address is good for one process only, and a module imported late may be newer.
            if not cres.library.has_dynamic_globals and _compiled_sources() == _SOURCES_AT_IMPORT:
                path, data = self._path(sig, cres.codegen), dumps((sig, self.reduce(cres)))
                write_atomically(path, _checksum(path, data) + data)

"""Importing a reader's file or module afresh, and saying where in it something went wrong."""

import hashlib
import importlib
import importlib.util
import os
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from qmcrate.base.files import PACKAGE
from qmcrate.base.inputs import Array
from qmcrate.base.refusal import Refusal
from qmcrate.integrands.function import CheckedFunction

# The files that have been loaded since the last fresh import, and what they added to sys.path.
_loaded_files: dict[Path, ModuleType] = {}
_added_folders: list[str] = []
_ALIAS = "qmcrate_integrand_"  # begins the module name of a file that its own name would not find


def _is_ours(file: str) -> bool:
    return Path(file).resolve().is_relative_to(PACKAGE) or file.startswith("<frozen")


def _is_installed(file: str) -> bool:
    path = Path(file).resolve()
    standard = path.is_relative_to(Path(sysconfig.get_path("stdlib")).resolve())
    return standard or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


@contextmanager
def located_errors() -> Iterator[None]:
    """Raise what a reader's code raises as a ValueError that names their file and line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)[1:]
        frames = [frame for frame in frames if not _is_ours(frame.filename)]
        own = [f for f in frames if os.path.isfile(f.filename) and not _is_installed(f.filename)]
        if isinstance(error, SyntaxError):
            place = f"{error.filename}, line {error.lineno}"
            cause = f"SyntaxError: {error.msg}"
        elif own or (frames and isinstance(error, SystemExit)):
            frame = (own or frames)[-1]
            place = f"{frame.filename}, line {frame.lineno}"
            cause = f"{type(error).__name__}: {error}"
        else:
            raise
        if isinstance(error, SystemExit):
            cause = 'it exits the program. Put that under `if __name__ == "__main__":`.'
        raise Refusal(" ".join([f"{place}: {cause}", *getattr(error, "__notes__", ())])) from error


class LocatedFunction(CheckedFunction):
    """A page shows no traceback, so the message itself names the reader's file and line."""

    def __call__(self, x: Array, y: Array | None, find_failing_point: bool) -> Array:
        with located_errors():
            return super().__call__(x, y, find_failing_point)


def _forget(folder: Path) -> None:
    """Drop the reader's own modules from Python's cache, so that their edits count."""
    for name, module in list(sys.modules.items()):
        file = isinstance(module, ModuleType) and vars(module).get("__file__")
        if not (isinstance(file, str) and file.endswith(".py")) or name.endswith("main__"):
            continue
        # A module belongs to the folder if it was imported from there, under its own name.
        top = folder / name.partition(".")[0]
        belongs = Path(file).is_relative_to(top) or Path(file) == top.with_suffix(".py")
        if belongs and not (_is_installed(file) or _is_ours(file)):
            del sys.modules[name]
    importlib.invalidate_caches()


@contextmanager
def _as_a_script(name: str) -> Iterator[None]:
    """Hide the kernel's arguments, and write no bytecode, which a quick edit would not outdate."""
    saved = sys.argv, sys.dont_write_bytecode
    sys.argv = [name]
    sys.dont_write_bytecode = True
    try:
        with located_errors():
            yield
    finally:
        sys.argv, sys.dont_write_bytecode = saved


def _origin(name: str) -> Path | None:
    """Return the file or the folder that importing a top-level name would load."""
    try:
        spec = importlib.util.find_spec(name)
    except ValueError:  # it is loaded, and was not imported
        return None
    place = spec and next(iter(spec.submodule_search_locations or ()), spec.origin)
    return Path(place).resolve() if place else None


def imported_module(name: str, afresh: bool) -> ModuleType:
    """Import a module. With `afresh`, it and its neighbours are read again, as they are now."""
    origin = _origin(name.partition(".")[0])
    if afresh and origin:
        _forget(origin.parent)
        _loaded_files.clear()
    with _as_a_script(name):
        return importlib.import_module(name)


def imported_file(path: Path, afresh: bool) -> ModuleType:
    """Import a file, as part of a package if its relative imports need one."""
    path = path.resolve()
    if not afresh and path in _loaded_files:
        return _loaded_files[path]
    top = path
    while True:
        try:
            _loaded_files[path] = _imported_from(path, top, afresh)
            return _loaded_files[path]
        except ValueError as error:
            relative = isinstance(error.__cause__, ImportError) and "relative import" in str(error)
            if not (relative and top.parent.name.isidentifier()):
                raise
            top = top.parent


def _imported_from(path: Path, top: Path, afresh: bool) -> ModuleType:
    """Import a file that lies in the package `top`, or is `top` itself."""
    folders = list(dict.fromkeys([str(top.parent), str(path.parent)]))
    if afresh:
        for folder in _added_folders + folders:
            _forget(Path(folder))
        sys.path[:] = [folder for folder in sys.path if folder not in _added_folders]
        _added_folders.clear()
        _loaded_files.clear()
    new_folders = [folder for folder in folders if folder not in sys.path]
    _added_folders.extend(new_folders)
    sys.path += new_folders  # at the end, so that a neighbour hides no library

    parts = path.relative_to(top.parent).with_suffix("").parts
    with _as_a_script(str(path)):
        # Under its own name, multiprocessing finds the module again in a new process.
        if not any("." in part for part in parts) and _origin(parts[0]) == top:
            return importlib.import_module(".".join(parts).removesuffix(".__init__"))
        digest = hashlib.sha256(os.fsencode(path)).hexdigest()  # a job can have two such files
        return _executed(_ALIAS + digest[:12], path)


def _executed(name: str, path: Path | str) -> ModuleType:
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    sys.modules[name] = module
    spec.loader.exec_module(module)
    return module


def is_alias(name: str) -> bool:
    """Return whether a module has a name of our making, which no import can find."""
    return name.startswith(_ALIAS)


def import_again(name: str, file: str) -> None:
    """Give a worker a module of its parent, under the same name. A forked one has it already."""
    if name in sys.modules:
        return
    with _as_a_script(file):
        if is_alias(name):
            _executed(name, file)
        else:
            importlib.import_module(name)

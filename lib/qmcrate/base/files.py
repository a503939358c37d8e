"""Where the project's files are, and how to fingerprint and replace them safely."""

import errno
import hashlib
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from platform import python_version

from qmcrate.base.refusal import Refusal

PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the notebooks, pages and results inside the package; a checkout, beside it.
CONTENT = PACKAGE / "content" if (PACKAGE / "content").is_dir() else PACKAGE.parents[1]
SHIPPED_RESULTS = CONTENT / "results"
# The words that stand for a folder of results, wherever a reader can name one.
SHIPPED_FOLDERS = {"shipped": SHIPPED_RESULTS, "second_seed": SHIPPED_RESULTS / "second_seed"}
# What a file system without locks answers. NFS gives the first if its lock service is missing.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP)


def results_folder(name: str) -> Path:
    """Return the folder that a reader has named. One of their own comes before one of ours."""
    path = Path(name).expanduser()
    return path if path.is_dir() else SHIPPED_FOLDERS.get(name, path)


def library_files() -> list[Path]:
    """Return the package's code and data, which are the same in a checkout and in a wheel."""
    return [
        path
        for path in PACKAGE.rglob("[!.]*")
        if path.suffix in (".py", ".pyi", ".toml")
        and not {"content", ".ipynb_checkpoints"} & set(path.relative_to(PACKAGE).parts)
    ]


def fingerprint(paths: Iterable[Path]) -> str:
    """Return a digest of the files' names and contents, wherever their folder is."""
    parts = (path.name.encode() + hashlib.sha256(path.read_bytes()).digest() for path in paths)
    return hashlib.sha256(b"".join(sorted(parts))).hexdigest()


def write_atomically(path: Path, data: bytes) -> None:
    """Replace `path` so that a crash or a full disk leaves either the old file or the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # Machines and containers that share a folder may share a process number too.
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:12]}.partial")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Hold a folder against other qmcrate commands. The lock dies with its process.

    If the file system has no locks, a recent filelock may use a marker file, which a kill can leave
    behind. Otherwise it raises NotImplementedError, or passes on the system's error.
    """
    from filelock import FileLock, Timeout  # slow to import, and `qmcrate --help` needs none

    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise Refusal(
            f"Another qmcrate command is writing to {folder}. Wait for it. If you are sure that "
            f"none is running, delete {folder / '.lock'}."
        ) from None
    except (NotImplementedError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
        raise Refusal(f"The file system of {folder} has no locks. Choose another folder.") from None
    try:
        for leftover in folder.glob(".*.partial"):
            leftover.unlink()
        yield
    finally:
        lock.release()


def versions(*also: str) -> dict[str, str]:
    """Return the versions of Python and of the packages that can change a number."""
    from importlib.metadata import version

    names = ("qmcrate", "numpy", "scipy", "numba", "scikit-fem", *also)
    return {"python": python_version()} | {name: version(name) for name in names}

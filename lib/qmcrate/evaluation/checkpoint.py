"""The file in which a job saves the function's values, so that none has to be computed twice.

It is an SQLite database of plain numbers. SQLite makes every write atomic, and holds a lock that
ends with the process. docs/models.md describes the tables.

The points are not saved, because a resumed job makes them again. A piece is saved under its
position, with a checksum of its points, and is recalled only if both agree. One of its points is
saved in full, so that a later call can test at once that its function is the same.
"""

import json
import math
import os
import sqlite3
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from qmcrate.base import inputs
from qmcrate.base.inputs import Array

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"qmcr")
_DOUBLE = np.dtype("<f8")
_UNSAVED_SECONDS = 0.5  # the most finished work that a kill can lose
_OWN_DISK = (
    "If no run is using it, this file system has no working locks: put the checkpoint on a local "
    "disk."
)

_TABLES = (
    "CREATE TABLE notes (name TEXT PRIMARY KEY, json TEXT, crc INTEGER)",
    "CREATE TABLE pieces (position INTEGER, points INTEGER, checksum REAL, "
    "witnesses BLOB, outputs BLOB, crc INTEGER)",
    "CREATE INDEX by_position ON pieces (position)",
)


class Checkpoint:
    """An open checkpoint. `extent` is the position at which its saved values end."""

    def __init__(self, path: Path, database: sqlite3.Connection, dim: int) -> None:
        self._path = path
        self._database = database
        self._dim = dim
        self._sequence_end = 0  # the position up to which the file has been recalled in order
        self._unsaved_seconds = 0.0
        self._last_commit = time.monotonic()
        (extent,) = database.execute("SELECT max(position + points) FROM pieces").fetchone()
        self.extent = extent or 0

    def note(self, name: str) -> Any:
        """Return the plain data that was kept under a name, or None."""
        row = self._database.execute("SELECT json FROM notes WHERE name = ?", [name]).fetchone()
        return json.loads(row[0]) if row else None

    def keep_note(self, name: str, data: Any) -> None:
        text = json.dumps(data)
        self._write("REPLACE INTO notes VALUES (?, ?, ?)", (name, text), math.inf)

    def save(self, position: int, y: Array, values: Array, witness: int, seconds: float) -> None:
        """Save a piece that took this long to evaluate. Its values are usable in row `witness`."""
        witnesses = np.append(y[witness], values[witness])
        row = (position, len(y), _checksum(y), _as_bytes(witnesses), _as_bytes(values))
        self._write("INSERT INTO pieces VALUES (?, ?, ?, ?, ?, ?)", row, seconds)
        self.extent = max(self.extent, position + len(y))

    def recalled(self, position: int, y: Array) -> list[tuple[slice, Array]]:
        """Return the rows and the values of each saved piece of the block that begins here.

        A later release may put steps of its own between the saved ones, which moves all that
        follows. So the block is also sought where the file's own sequence has got to.
        """
        found = list(self._pieces_at(self._sequence_end, y))
        is_elsewhere = position != self._sequence_end
        if found:
            self._sequence_end += len(y)
        return found + list(self._pieces_at(position, y)) if is_elsewhere else found

    def _pieces_at(self, position: int, y: Array) -> Iterator[tuple[slice, Array]]:
        query = (
            "SELECT position, points, checksum, outputs FROM pieces "
            "WHERE position BETWEEN :first AND :end AND position + points <= :end ORDER BY rowid"
        )
        limits = {"first": position, "end": position + len(y)}
        for start, points, checksum, outputs in self._database.execute(query, limits):
            rows = slice(start - position, start - position + points)
            # Another processor may round the points differently, so they need not be identical.
            if abs(_checksum(y[rows]) - checksum) <= 1e-11 * np.abs(y[rows]).sum():
                yield rows, np.frombuffer(outputs, _DOUBLE).reshape(points, -1)

    def first_witnesses(self) -> Array | None:
        """Return the rows (y, values) that the first piece has in full, if there is a piece."""
        query = "SELECT points, witnesses, length(outputs) FROM pieces WHERE rowid = 1"
        for points, witnesses, length in self._database.execute(query):
            columns = length // (points * _DOUBLE.itemsize)
            return np.frombuffer(witnesses, _DOUBLE).reshape(-1, self._dim + columns)
        return None

    def require_equal(self, values: Array, saved: Array, log_columns: np.ndarray) -> None:
        """Refuse a function that differs at the witnesses by more than a solver's tolerance."""
        if values.shape != saved.shape:
            _refuse(self._path, "belongs to a function with another number of outputs")
        typical = np.quantile(np.abs(saved), 0.25, axis=0, method="lower")  # half may be maxima
        rtol = np.where(log_columns, 1e-9, 1e-6)
        atol = np.where(log_columns, 1e-6, 1e-6 * typical)
        differing = np.argwhere(~np.isclose(values, saved, rtol, atol))
        if len(differing):
            place = tuple(differing[0])
            found = f"it has {saved[place]:.9g} at a point where this one gives {values[place]:.9g}"
            _refuse(self._path, f"belongs to another function, or to other inputs: {found}")

    def _write(self, statement: str, row: tuple[Any, ...], seconds: float) -> None:
        """Add a row. Waiting for the disk is slow, so quick pieces are committed together."""
        self._unsaved_seconds += seconds
        with _explaining_errors(self._path):
            if not self._database.in_transaction:
                self._database.execute("BEGIN")
            self._database.execute(statement, (*row, _crc(row)))
            if max(self._unsaved_seconds, time.monotonic() - self._last_commit) >= _UNSAVED_SECONDS:
                self._database.commit()
                self._unsaved_seconds = 0.0
                self._last_commit = time.monotonic()


def checked_path(checkpoint: Any) -> Path:
    if not isinstance(checkpoint, str | os.PathLike) or not os.fspath(checkpoint):
        inputs.refuse("checkpoint", checkpoint, "the name of a file")
    path = Path(checkpoint).expanduser()
    if path.is_dir():
        inputs.refuse("checkpoint", str(path), "the name of a file, and not of a folder")
    return path


@contextmanager
def opened(path: Path, job: Mapping[str, Any]) -> Iterator[Checkpoint]:
    """Open or create the checkpoint of a job, and commit its last pieces however the job ends.

    `job` holds the `dim`, and the other arguments that must be the same in every call.
    """
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        database = sqlite3.connect(path, timeout=0, isolation_level=None)
    except (OSError, sqlite3.Error) as error:
        raise ValueError(f"The checkpoint {path} cannot be opened: {error}.") from None

    with closing(database):
        with _explaining_errors(path):
            checkpoint = _of_this_job(path, database, job)
        try:
            yield checkpoint
        finally:
            with _explaining_errors(path):
                database.commit()


def _of_this_job(path: Path, database: sqlite3.Connection, job: Mapping[str, Any]) -> Checkpoint:
    """Hold the database against all others, and see that it is a whole checkpoint of this job."""
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    database.execute("BEGIN EXCLUSIVE")
    # A new file is empty, but on some of macOS's file systems SQLite puts the byte "S" in it.
    if path.stat().st_size == 0 or (path.stat().st_size == 1 and path.read_bytes() == b"S"):
        _create_tables(database)
    else:
        _verify(database, path)

    checkpoint = Checkpoint(path, database, job["dim"])
    if not checkpoint.extent:  # with no values in it, it belongs to no job yet
        checkpoint.keep_note("job", job)
    # The files of version 0.3 do not name their routine.
    for name, value in ({"routine": "expectation"} | checkpoint.note("job")).items():
        if job[name] != value:
            then = _setting(name, value)
            now = _setting(name, job[name])
            _refuse(path, f"belongs to another job: it was written with {then}, not {now}")
    return checkpoint


def _setting(name: str, value: Any) -> str:
    if name == "weight":
        return "a weight or likelihood" if value else "a plain mean"
    return f"`{value}`" if name == "routine" else f"{name} = {value}"


def _create_tables(database: sqlite3.Connection) -> None:
    database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
    database.execute(f"PRAGMA user_version = {FORMAT}")
    for statement in _TABLES:
        database.execute(statement)


def _verify(database: sqlite3.Connection, path: Path) -> None:
    if _pragma(database, "application_id") != _APPLICATION_ID:
        _refuse(path, "is not a checkpoint of qmcrate")
    if _pragma(database, "user_version") > FORMAT:
        _refuse(path, "was written by a later release of qmcrate, which you need to read it")

    schema = [text for (text,) in database.execute("SELECT sql FROM sqlite_master") if text]
    size = _pragma(database, "page_count") * _pragma(database, "page_size")
    is_whole = path.stat().st_size == size and _pragma(database, "integrity_check") == "ok"
    rows = (
        row for table in ("notes", "pieces") for row in database.execute(f"SELECT * FROM {table}")
    )
    if not is_whole or tuple(schema) != _TABLES or any(_crc(row[:-1]) != row[-1] for row in rows):
        _refuse(path, "is damaged, so its work cannot be used")


@contextmanager
def _explaining_errors(path: Path) -> Iterator[None]:
    """Turn an error of SQLite's into one that names the file, and says what became of the work."""
    try:
        yield
    except (sqlite3.Error, UnicodeDecodeError) as error:
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith("SQLITE_BUSY"):
            fault = f"is in use by another run. Wait for that run to end. {_OWN_DISK}"
        elif name.endswith("LOCK"):
            fault = f"cannot be locked ({error}). {_OWN_DISK}"
        elif name.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_IOERR", "SQLITE_FULL")):
            fault = (
                f"cannot be written ({error}). The disk may be full, or the file or its folder "
                "read-only. The work that was saved before is safe: mend the cause or copy the "
                "file elsewhere, and the same call goes on from it."
            )
        else:
            _refuse(path, f"is damaged, or is no checkpoint ({error}), so its work cannot be used")
        raise ValueError(f"The checkpoint {path} {fault}") from None


def _refuse(path: Path, fault: str) -> NoReturn:
    raise ValueError(
        f"The checkpoint {path} {fault}. It has been left as it is. To start afresh, name another "
        "file, or delete this one."
    ) from None


def _pragma(database: sqlite3.Connection, name: str) -> Any:
    return database.execute(f"PRAGMA {name}").fetchone()[0]


def _as_bytes(array: Array) -> bytes:
    return array.astype(_DOUBLE).tobytes()


def _checksum(y: Array) -> float:
    """Return a sum of the coordinates with irregular factors, so that any change shows in it."""
    points, dim = y.shape
    return float(np.cos(np.arange(points)) @ y @ np.cos(np.arange(dim) + 0.5)) + 0.0


def _crc(row: tuple[Any, ...]) -> int:
    """SQLite checks the structure of its file, but not the contents."""
    crc = 0
    for field in row:
        crc = zlib.crc32(field if isinstance(field, bytes) else repr(field).encode(), crc)
    return crc

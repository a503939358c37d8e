"""`qmcrate sweep`: one chapter for each of several values of its parameters."""

import hashlib
import json
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from qmcrate.base.export import csv_bytes, plain_data
from qmcrate.base.files import exclusive, fingerprint, results_folder, write_atomically
from qmcrate.base.refusal import Refusal
from qmcrate.base.workers import duration
from qmcrate.book.commands.chapters import Chapter, inputs_key
from qmcrate.book.commands.execute import execute_in
from qmcrate.book.commands.kernels import Kernel
from qmcrate.book.commands.parameter_files import as_name
from qmcrate.book.commands.run import checked_overrides, require_writable, run
from qmcrate.book.commands.run_files import read_results, table_file

Report = Callable[[str], None]

SWEEP_FILE = "sweep.csv"
_STAMP = ".finished"  # in a run's folder; it holds a digest of all that the run depends on
_MOST_RUNS = 10_000


class Point(NamedTuple):
    """One run of a sweep, with its parameters as they were read."""

    varied: dict[str, Any]
    overrides: dict[str, Any]  # these include the varied ones

    @property
    def name(self) -> str:
        return as_name(self.varied)


def grid(
    chapter: Chapter, fixed: Mapping[str, Any], lists: Mapping[str, Sequence[Any]]
) -> list[Point]:
    """Return every combination of the values, or refuse the first one that is not allowed."""
    if "show_stored" in chapter.parameters and "results" not in {*fixed, *lists}:
        fixed = {"show_stored": False, **fixed}  # also in a run that happens to have the defaults
    points: dict[str, Point] = {}
    for values in product(*lists.values()):
        overrides = checked_overrides(chapter, {**fixed, **dict(zip(lists, values, strict=True))})
        point = Point({name: overrides[name] for name in lists}, overrides)
        if point.name in points:
            raise Refusal(f"--vary gives {_in_words(point.varied)} twice. Give each value once.")
        points[point.name] = point
        if len(points) > _MOST_RUNS:
            raise Refusal(f"--vary gives more than {_MOST_RUNS:,} runs, which is the limit.")
    return list(points.values())


def _in_words(parameters: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in parameters.items())


def sweep(
    chapter: Chapter, points: list[Point], folder: Path, kernel: Kernel, report: Report = print
) -> int:
    """Bring every run up to date, write the tables that join them, and count the failures."""
    require_writable(folder, chapter)
    _refuse_other_runs(chapter, points, folder)
    waiting = [point for point in points if not _is_finished(chapter, point, folder)]
    report(f"{len(points) - len(waiting)} of {len(points)} runs are done already.")
    for point in waiting:
        _check_start(chapter, point, kernel)

    errors: dict[str, str] = {}
    with exclusive(folder):
        start = time.perf_counter()
        try:
            for done, point in enumerate(waiting):
                left = (time.perf_counter() - start) / max(done, 1) * (len(waiting) - done)
                estimate = f" (about {duration(left)} to go)" if done else ""
                report(f"Run {done + 1} of {len(waiting)}: {_in_words(point.varied)}{estimate}")
                if error := _run(chapter, point, folder, kernel, lambda s: report(f"  {s}")):
                    errors[point.name] = error
        finally:
            _write_tables(chapter, points, folder, errors)
    earlier = {path.parent.name for path in folder.glob(f"*/{_STAMP}")}
    if unlisted := sorted(earlier - {point.name for point in points}):
        report(
            f"The tables leave out these earlier runs, which are kept: {', '.join(unlisted)}. "
            "To have them in the tables too, add their values to --vary."
        )
    return len(errors)


def _refuse_other_runs(chapter: Chapter, points: list[Point], folder: Path) -> None:
    """A run's folder is named after the varied values alone, so it may hold another sweep's."""
    for point in points:
        if earlier := read_results(folder / point.name):
            wanted = plain_data(_all_parameters(chapter, point))
            others = {
                name: value
                for name, value in earlier["parameters"].items()
                if wanted.get(name, value) != value
            }
            is_this_chapter = earlier["chapter"] == chapter.name
            if others or not is_this_chapter:
                what = f"with {_in_words(others)}" if is_this_chapter else "of another chapter"
                raise Refusal(
                    f"{folder / point.name} holds a run {what}, and is left as it is. Choose "
                    "another folder with --out."
                )


def _all_parameters(chapter: Chapter, point: Point) -> dict[str, Any]:
    return checked_overrides(chapter, chapter.defaults | point.overrides)


def _digest(chapter: Chapter, point: Point) -> str:
    """Cover the code, the parameters, and the files of the reader's that they name."""
    files = []
    for name in "integrand", "log_likelihood":
        files.append(Path(str(point.overrides.get(name, "")).rpartition(":")[0]).expanduser())
    if "results" in point.overrides:
        files += results_folder(point.overrides["results"]).glob("*.npz")
    own_files = fingerprint(path for path in files if path.is_file())
    parameters = json.dumps(point.overrides, sort_keys=True)
    return hashlib.sha256(f"{inputs_key(chapter.path)}{own_files}{parameters}".encode()).hexdigest()


def _is_finished(chapter: Chapter, point: Point, folder: Path) -> bool:
    with suppress(OSError):
        is_current = (folder / point.name / _STAMP).read_text() == _digest(chapter, point)
        return is_current and read_results(folder / point.name) is not None
    return False


def _check_start(chapter: Chapter, point: Point, kernel: Kernel) -> None:
    """Execute the cells in which a chapter refuses what it cannot finish."""
    try:
        execute_in(kernel, chapter, point.overrides, chapter.cells_of_the_start(), is_quiet=True)
    except Refusal as refusal:
        raise Refusal(f"Nothing was run, because of {_in_words(point.varied)}. {refusal}") from None


def _run(chapter: Chapter, point: Point, folder: Path, kernel: Kernel, report: Report) -> str:
    """Return why the run failed, if it did."""
    digest = _digest(chapter, point)
    stamp = folder / point.name / _STAMP
    stamp.unlink(missing_ok=True)
    try:
        run(chapter, point.overrides, folder / point.name, kernel, report)
    except Refusal as refusal:
        report(f"FAILED: {refusal}")
        kernel.restart()  # it may have died, or have been left in any state
        return str(refusal)
    write_atomically(stamp, digest.encode())
    return ""


def _write_tables(
    chapter: Chapter, points: list[Point], folder: Path, errors: Mapping[str, str]
) -> None:
    """Write a row for each run, and each of the chapter's tables with the rows of all the runs."""
    summary = []
    joined: dict[str, list[dict[str, Any]]] = {}
    for point in points:
        results = read_results(folder / point.name)
        parameters = _all_parameters(chapter, point)
        row = {"run": point.name, **point.varied, "status": "not run"}
        if results and _is_finished(chapter, point, folder):
            unsupported = [each["name"] for each in results["conclusions"] if not each["holds"]]
            row |= {"status": "done", **results["values"], "unsupported": " ".join(unsupported)}
            for name, rows in results["tables"].items():
                labels = {"run": point.name, **point.varied}
                joined.setdefault(name, []).extend(labels | each for each in rows)
        elif point.name in errors:
            row["status"] = "failed"
        summary.append(plain_data(row | {"error": errors.get(point.name)} | parameters))
    for name, rows in joined.items():
        write_atomically(folder / table_file(name), csv_bytes(rows))
    write_atomically(folder / SWEEP_FILE, csv_bytes(summary))

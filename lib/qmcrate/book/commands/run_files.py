"""The files that a reader takes away from a run. docs/runs.md describes them."""

import json
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from qmcrate.base.export import csv_bytes, json_bytes
from qmcrate.base.files import versions, write_atomically
from qmcrate.book.notebook.scraps import figures_in, results_in

FORMAT = 1
RESULTS_FILE = "results.json"


def table_file(name: str) -> str:
    return f"tables/{name}.csv"


def figure_file(name: str) -> str:
    return f"figures/{name}.pdf"


def write_run_files(notebook: Any, chapter: str, folder: Path) -> dict[str, Any]:
    """Write the tables and figures of an executed notebook, then results.json, and return that."""
    results = results_in(notebook)
    for name, rows in results["tables"].items():
        write_atomically(folder / table_file(name), csv_bytes(rows))
    for name, pdf in figures_in(notebook).items():
        write_atomically(folder / figure_file(name), pdf)
    content = {"format": FORMAT, "chapter": chapter, "versions": versions("matplotlib"), **results}
    write_atomically(folder / RESULTS_FILE, json_bytes(content))
    return content


def read_results(folder: Path) -> dict[str, Any] | None:
    """Return what results.json holds, or None if there is no such file of ours."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        content = json.loads((folder / RESULTS_FILE).read_bytes())
        if content["format"] == FORMAT and {"chapter", "parameters", "tables"} <= content.keys():
            return content
    return None


def make_room(folder: Path, chapter: str, report: Callable[[str], None]) -> None:
    """Remove the files of an earlier run of this chapter, lest they be taken for the new run's.

    Any other results.json is kept, under a new name.
    """
    earlier = read_results(folder)
    if earlier and earlier["chapter"] == chapter:
        (folder / RESULTS_FILE).unlink()
        ours = {file(name) for name in earlier["tables"] for file in (table_file, figure_file)}
        for path in [*folder.glob(table_file("*")), *folder.glob(figure_file("*"))]:
            if path.relative_to(folder).as_posix() in ours:
                path.unlink()
    elif (folder / RESULTS_FILE).exists():
        names = (folder / f"results-{number}.json" for number in count(1))
        kept = (folder / RESULTS_FILE).rename(next(path for path in names if not path.exists()))
        report(f"{folder} had a {RESULTS_FILE} that is not of this chapter. It is now {kept}.")

"""`qmcrate run`: one chapter with the reader's parameters."""

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import nbformat

from qmcrate.base.files import write_atomically
from qmcrate.base.inputs import refuse
from qmcrate.base.refusal import Refusal
from qmcrate.book.commands.chapters import Chapter
from qmcrate.book.commands.execute import execute_in
from qmcrate.book.commands.kernels import Kernel
from qmcrate.book.commands.render import render_alone
from qmcrate.book.commands.renderer import waiting_renderer
from qmcrate.book.commands.run_files import make_room, write_run_files
from qmcrate.book.commands.staging import linked_to_files, put_the_run_first, tally
from qmcrate.book.notebook import notices
from qmcrate.book.notebook.parameters import (
    as_typed,
    changes_in,
    read_parameters,
    shows_stored_run,
)

_AFTER_THE_RESULTS = "## Exercises"


def checked_overrides(chapter: Chapter, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the given parameters as the plain values that they mean."""
    values = read_parameters(chapter.defaults, given)
    return {name: as_typed(name, values[name]) for name in given}


def run(
    chapter: Chapter,
    overrides: Mapping[str, Any],
    folder: Path,
    kernel: Kernel,
    report: Callable[[str], None] = print,
) -> None:
    """Execute a chapter, and write its notebook, its files and its page."""
    require_writable(folder, chapter)
    changes = changes_in(overrides, chapter.defaults)
    source = chapter.read().cells
    cells = _readers_run_first(source, shows_stored_run(changes)) if changes else source
    with waiting_renderer() as renderer:  # which loads its imports while the chapter runs
        notebook = execute_in(kernel, chapter, overrides, cells)
        make_room(folder, chapter.name, report)
        write_atomically(folder / chapter.path.name, nbformat.writes(notebook).encode())
        results = write_run_files(notebook, chapter.name, folder)
        for line in *_boxed_results(notebook), *conclusion_lines(results["conclusions"]):
            report(line)

        staged = linked_to_files(notebook, address="")
        if changes:
            put_the_run_first(staged, changes, results, omits_stored=len(cells) < len(source))
        render_alone(staged, chapter.name, folder, renderer)


def _readers_run_first(cells: list[Any], shows_stored: bool) -> list[Any]:
    """Drop the cells that are tagged `stored`, or move them behind the reader's own results."""
    stored = [cell for cell in cells if "stored" in cell.metadata.get("tags", [])]
    others = [cell for cell in cells if cell not in stored]
    if not shows_stored or not stored:
        return others
    end = next(k for k, cell in enumerate(others) if cell.source.startswith(_AFTER_THE_RESULTS))
    return others[:end] + stored + others[end:]


def conclusion_lines(conclusions: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """Yield what the terminal says of some conclusions."""
    if conclusions:
        yield tally(conclusions)
    for conclusion in conclusions:
        if not conclusion["holds"]:
            yield f"- {notices.headline(conclusion)} ({conclusion['name']})"
            yield from (f"    {failure}" for failure in conclusion["failed"])


def default_folder(name: str, settings: Any) -> Path:
    """Return a folder for these settings, so that a run with others does not overwrite it."""
    tag = hashlib.sha256(repr(settings).encode()).hexdigest()[:6]
    return Path("qmcrate-runs", f"{name}-{tag}")


def require_writable(folder: Path, chapter: Chapter) -> None:
    """Refuse now what would otherwise fail after the work is done."""
    target = (folder / chapter.path.name).resolve()
    if target == chapter.path.resolve():
        raise Refusal(f"--out {folder} would overwrite the chapter itself. Choose another folder.")
    existing = next(parent for parent in target.parents if parent.exists())
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        refuse("--out", str(folder), "a folder that can be written")


def _boxed_results(notebook: Any) -> list[str]:
    """Return the text of each `Page.box`."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return [output.metadata.words for output in outputs if "words" in output.get("metadata", {})]

"""Run a notebook with papermill."""

import logging
import os
import sys
from collections.abc import Mapping
from typing import Any

import papermill
from nbclient.exceptions import DeadKernelError
from nbformat.v4 import new_code_cell, new_notebook

from qmcrate.base.refusal import Refusal
from qmcrate.book.commands.chapters import Chapter
from qmcrate.book.commands.kernels import Kernel, new_kernel

_SPECIFICATION = {"name": "python3", "display_name": "Python 3", "language": "python"}
_CLEAN_SLATE = "from qmcrate.book.notebook.clean_slate import clean_slate; clean_slate()"


def execute(chapter: Chapter, parameters: Mapping[str, Any], strict: bool) -> Any:
    """Return the notebook as a new kernel executes it, or refuse and name the cell that failed.

    `strict` runs it as the book's build does. Otherwise warnings and progress go to the terminal.
    """
    with new_kernel(is_for_the_book=strict) as kernel:
        return execute_in(kernel, chapter, parameters)


def execute_in(
    kernel: Kernel,
    chapter: Chapter,
    parameters: Mapping[str, Any],
    cells: list[Any] | None = None,
    is_quiet: bool = False,
) -> Any:
    """Do the same in a kernel that may have run other chapters, perhaps with only some `cells`.

    Their variables are gone, but the library stays loaded, with all that it has computed.
    """
    source = chapter.read()
    before = [new_code_cell(_CLEAN_SLATE)] if kernel.is_for_the_book or kernel.is_used else []
    to_run = [*before, *(source.cells if cells is None else cells)]

    def place(index: int) -> str:
        number = _number_in(source, to_run, index, parameters)
        return f"{chapter.name}, cell {number}"

    is_watched = not (kernel.is_for_the_book or is_quiet)
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        executed = papermill.execute_notebook(
            new_notebook(cells=to_run, metadata={**source.metadata, "kernelspec": _SPECIFICATION}),
            None,
            dict(parameters),
            progress_bar=is_watched and sys.stderr.isatty(),
            stderr_file=sys.stderr if is_watched else None,
            km=kernel,
        )
    except papermill.PapermillExecutionError as error:
        has_own_words = error.ename in ("Refusal", "ValueError")
        cause = error.evalue if has_own_words else f"{error.ename}: {error.evalue}"
        raise Refusal(f"{place(error.cell_index)}: {cause}") from None
    except DeadKernelError:
        raise Refusal(f"{chapter.name}: its kernel died, perhaps for lack of memory.") from None

    for index, warning in _take_out_warnings(executed):
        if kernel.is_for_the_book:
            _report(f"{place(index)} warned: {warning}")
    del executed.cells[: len(before)]
    return executed


def _number_in(source: Any, cells: list[Any], index: int, parameters: Mapping[str, Any]) -> int:
    """Count cells as the source does, without the one that papermill adds after the parameters."""
    tags = [tag for cell in cells[:index] for tag in cell.metadata.get("tags", [])]
    follows_added_cell = bool(parameters) and "parameters" in tags
    cell = cells[index - 1 if follows_added_cell else index]
    return next((k for k, each in enumerate(source.cells, start=1) if each.id == cell.id), 0)


def _take_out_warnings(notebook: Any) -> list[tuple[int, str]]:
    """Remove what the cells wrote to standard error, and return it with each cell's index."""
    warnings = []
    for index, cell in enumerate(notebook.cells):
        for output in list(cell.get("outputs", [])):
            if output.get("name") == "stderr":
                cell.outputs.remove(output)
                warnings.append((index, output.text))
    return warnings


def _report(warning: str) -> None:
    """Fail in CI. A reader may have a newer library that warns, and should still get the book."""
    if os.environ.get("CI"):
        raise Refusal(warning)
    print(warning, file=sys.stderr)

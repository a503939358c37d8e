"""The notebooks, in the order of the table of contents."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from qmcrate.base.files import (
    CONTENT,
    PACKAGE,
    SHIPPED_RESULTS,
    fingerprint,
    library_files,
    versions,
)
from qmcrate.book.notebook.declarations import Declared, declared_by, refuse_unknown

# Besides the numerics, these packages can change a notebook's outputs.
EXECUTING = "matplotlib", "pywavelets", "papermill"
# This code starts and renders the chapters, but has no part in what they compute.
_NOT_IN_CHAPTERS = "cli.py", "released", "book/commands", "book/extensions"


class Chapter(NamedTuple):
    path: Path

    @property
    def name(self) -> str:
        return self.path.stem

    def read(self) -> Any:
        import nbformat  # slow to import, so `qmcrate list` reads plain JSON

        return nbformat.read(self.path, as_version=4)

    def cells_of_the_start(self) -> list[Any]:
        """Return the parameters, and the next code cell, which refuses what cannot be finished."""
        return [cell for cell in self.read().cells if cell.cell_type == "code"][:2]

    @property
    def title(self) -> str:
        opening = "".join(json.loads(self.path.read_bytes())["cells"][0]["source"])
        return opening.splitlines()[0].lstrip("# ")

    @property
    def parameters(self) -> dict[str, Declared]:
        return declared_by(self.path)

    @property
    def defaults(self) -> dict[str, Any]:
        return {name: declared.default for name, declared in self.parameters.items()}


def inputs_key(notebook: Path, results: Path = SHIPPED_RESULTS) -> str:
    """Return a digest of all that can change a notebook's outputs. Its parameters are in it."""
    unused = [PACKAGE / part for part in _NOT_IN_CHAPTERS]
    files = [path for path in library_files() if not any(map(path.is_relative_to, unused))]
    if b"page.results" in notebook.read_bytes():
        files += [*results.glob("*.npz"), *results.glob("*.json"), *SHIPPED_RESULTS.rglob("*.json")]
    return fingerprint([notebook, *files]) + json.dumps(versions(*EXECUTING))


def pages(content: Path) -> list[Path]:
    """Return the source of each page in the table of contents."""
    toc = yaml.safe_load((content / "_toc.yml").read_text(encoding="utf-8"))
    names = [toc["root"], *(entry["file"] for part in toc["parts"] for entry in part["chapters"])]
    prose = (content / f"{name}.md" for name in names)
    return [path if path.exists() else path.with_suffix(".ipynb") for path in prose]


def chapters() -> dict[str, Chapter]:
    """Return the parameterised notebooks by name."""
    return {path.stem: Chapter(path) for path in pages(CONTENT) if path.parent.name == "notebooks"}


def find_chapter(name: str) -> Chapter:
    """Return a chapter by its name, with or without the folder and the ending."""
    stem = Path(name).name.removesuffix(".ipynb")
    known = chapters()
    refuse_unknown("notebook", stem, known)
    return known[stem]

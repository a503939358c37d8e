"""The names that a notebook declares. `qmcrate list` reads them without loading the numerics."""

import ast
import difflib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from qmcrate.base.files import CONTENT
from qmcrate.base.refusal import Refusal

BUILDING = "QMCRATE_BUILDING"  # set for the kernels of a build, where defaults must give the book
RESULTS = "QMCRATE_BUILDING_FROM"  # set for them too, if the stored results are a reader's


class Declared(NamedTuple):
    default: Any
    meaning: str


def declared_in(source: str) -> dict[str, Declared]:
    """Read the lines `name = default  # meaning` of a parameters cell."""
    lines = source.splitlines()
    declared = {}
    for node in ast.parse(source).body:
        if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name):
            try:
                default = ast.literal_eval(node.value)
            except ValueError:
                default = ast.unparse(node.value)
            meaning = lines[node.lineno - 1].partition("  # ")[2]
            declared[node.targets[0].id] = Declared(default, meaning)
    return declared


def declared_by(notebook: Path) -> dict[str, Declared]:
    """Read the parameters cell of a notebook, if it has one."""
    for cell in json.loads(notebook.read_bytes())["cells"]:
        if "parameters" in cell["metadata"].get("tags", []):
            return declared_in("".join(cell["source"]))
    return {}


def declared_by_chapter(name: str) -> dict[str, Declared]:
    """Return the parameters of one of the book's chapters, and none if it has no such chapter."""
    path = CONTENT / "notebooks" / f"{name}.ipynb"
    return declared_by(path) if path.is_file() else {}


def refuse_unknown(kind: str, name: str, known: Iterable[str]) -> None:
    """Refuse a name that is not among the known ones, and suggest the nearest."""
    known = list(known)
    if name not in known:
        folded = {candidate.lower(): candidate for candidate in known}
        nearest = difflib.get_close_matches(name.lower(), folded, n=1)
        hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
        raise Refusal(f"There is no {kind} {name!r}.{hint} The {kind}s are {', '.join(known)}.")

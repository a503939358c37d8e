"""The tables of the page "Versions and run times"."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from qmcrate.base.workers import duration
from qmcrate.book.studies import store
from qmcrate.book.studies.plans import STUDIES


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))


def fill_in_versions(
    page: Path, packages: dict[str, str], executed: list[Path], results: Path
) -> None:
    """Replace the placeholders in a copy of book/versions.md."""
    times = []
    for path in executed:
        seconds = json.loads(path.read_bytes())["metadata"]["qmcrate"]["seconds"]
        times.append((f"`{path.stem}`", duration(seconds)))
    runs = []
    for study in STUDIES:
        for run in store.load(results, study).runs:
            used = ", ".join(f"{name} {version}" for name, version in run["versions"].items())
            runs.append((f"`{study}`", f"{run['units']:,}", duration(run["core_seconds"]), used))
    text = page.read_text(encoding="utf-8").format(
        packages=_table(("Package", "Version"), packages.items()),
        notebooks=_table(("Notebook", "Time"), times),
        studies=_table(("Study", "Units", "Processor time", "Versions"), runs),
    )
    page.write_text(text, encoding="utf-8")

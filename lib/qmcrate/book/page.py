"""What a notebook uses to read its parameters and to write its computed prose."""

import inspect
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from IPython.display import display
from matplotlib.figure import Figure

from qmcrate.base.files import SHIPPED_RESULTS
from qmcrate.book.parameters import HEADING, declared_in, read_parameters
from qmcrate.report.claims.rule import Claim
from qmcrate.report.markup import figure_html, plain_text, table_html
from qmcrate.report.verdict_tables import measurement_row, verdict_row
from qmcrate.studies.results import Results

_INJECTED = "# Parameters\n"  # how papermill starts the cell that it adds


def _names(cells_run: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return the declared and the injected names. papermill itself only warns of a misspelling."""
    for position in reversed(range(len(cells_run))):
        if cells_run[position].startswith(HEADING):
            added = [cell for cell in cells_run[position:] if cell.startswith(_INJECTED)]
            return list(declared_in(cells_run[position])), list(declared_in("\n".join(added)))
    return [], []


class Page:
    """One page of the book. `prefix` starts the numbers of its figures and tables."""

    def __init__(self, prefix: str, namespace: Mapping[str, Any]) -> None:
        self._prefix, self._counts = prefix, Counter[str]()
        declared, injected = _names(namespace.get("In", []))
        values = read_parameters(
            *({name: namespace[name] for name in part} for part in (declared, injected))
        )
        self.parameters = SimpleNamespace(**values)
        if injected:
            rows = [{"parameter": name, "read as": plain_text(values[name])} for name in injected]
            self.table(rows, "The parameters that this run changes.")

    @cached_property
    def sizes(self) -> list[int]:
        """The values of log₂ n from `log2_n_min` to `log2_n_max`."""
        return list(range(self.parameters.log2_n_min, self.parameters.log2_n_max + 1))

    def options(self, *names: str) -> dict[str, Any]:
        """Return some parameters as keyword arguments."""
        return {name: getattr(self.parameters, name) for name in names}

    @property
    def sampling(self) -> dict[str, Any]:
        return self.options("scrambles", "repetitions", "seed")

    @property
    def field(self) -> dict[str, Any]:
        return self.options("nu", "length", "order", "gamma")

    @cached_property
    def results(self) -> Results:
        """The stored results: those shipped, or the folder in the parameter `results`."""
        folder = getattr(self.parameters, "results", None)
        return Results(Path(folder).expanduser() if folder else SHIPPED_RESULTS)

    def _number(self, kind: str) -> str:
        self._counts[kind] += 1
        return f"{self._prefix}–{self._counts[kind]}"

    def say(self, markdown: str) -> None:
        """Show prose that holds computed numbers. A user's own text belongs in a table."""
        display({"text/markdown": inspect.cleandoc(markdown)}, raw=True)

    def figure(self, figure: Figure, caption: str, *, alt: str) -> None:
        display({"text/html": figure_html(figure, self._number("figure"), caption, alt)}, raw=True)

    def table(self, rows: Iterable[Mapping[str, Any]], caption: str) -> None:
        display({"text/html": table_html(list(rows), self._number("table"), caption)}, raw=True)

    def verdicts(self, claims: Iterable[Claim], caption: str = "", linked: bool = False) -> None:
        """Show claims with their verdicts; `linked` is for pages in the folder book/."""
        rows = (verdict_row(claim, linked) for claim in claims)
        self.table(rows, caption or "Verdicts at this chapter's parameters.")

    def measurements(self, claims: Iterable[Claim]) -> None:
        """Show what a live run measures of some claims. A reader's run never judges the paper."""
        caption = "Measured at this chapter's parameters. The verdicts are on the scorecard."
        self.table(map(measurement_row, claims), caption)

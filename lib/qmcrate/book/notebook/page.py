"""What a notebook uses to read its parameters, and to show and record its results."""

import inspect
import os
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from IPython.display import display
from matplotlib.figure import Figure

from qmcrate.base.export import plain_data
from qmcrate.base.files import SHIPPED_RESULTS, results_folder
from qmcrate.base.refusal import Refusal
from qmcrate.book.claims.catalogue import Claim
from qmcrate.book.display import markup
from qmcrate.book.display.images import drawn_points, figure_html, figure_pdf
from qmcrate.book.display.rows import Column, Row, data_rows, rows_of
from qmcrate.book.display.sliders import Sliders
from qmcrate.book.display.verdict_tables import verdict_row
from qmcrate.book.notebook import notices, scraps
from qmcrate.book.notebook.cells import Cells
from qmcrate.book.notebook.conditions import failures
from qmcrate.book.notebook.declarations import BUILDING, RESULTS, declared_by_chapter
from qmcrate.book.notebook.parameters import (
    HEADING,
    as_typed,
    changes_in,
    read_parameters,
    shows_stored_run,
)
from qmcrate.book.notebook.powers import with_powers_of_ten
from qmcrate.book.notebook.stale_names import watch
from qmcrate.book.studies.results import Results

Rows = Iterable[Mapping[str, Any]]


def _parameters(values: Mapping[str, Any], cells: Cells) -> Any:
    """Return the values as attributes, which refuse to be read once they are out of date."""

    class Parameters(SimpleNamespace):
        def __getattribute__(self, name: str) -> Any:
            if name in values:
                cells.refuse_stale()
            return super().__getattribute__(name)

        def __getattr__(self, name: str) -> Any:
            raise AttributeError(
                f"There is no parameter {name!r}. Run the parameters cell, which must keep its "
                f"line “{HEADING}”, and then the cells below it."
            )

    return Parameters(**values)


class Page:
    """One page of the book. `prefix` starts the numbers of its figures and tables.

    With `plain_names`, each parameter's variable is replaced by the value that was meant: "2 1"
    becomes [2.0, 1.0]. Visible cells can then use the variables as a script would, and
    `stale_names` guards them. `chapter` is the name of the book's notebook, whose defaults tell
    which parameters a reader has changed. `about` is "stored" for a page with no run of its own.

    Each value, table, figure and conclusion has a `name`, under which `scraps` records it. Readers'
    programs use those names, so they never change.
    """

    def __init__(
        self,
        prefix: str,
        namespace: dict[str, Any],
        plain_names: bool = False,
        *,
        chapter: str = "",
        about: str = "run",
    ) -> None:
        self._prefix = prefix
        self._about = about
        self._cells = Cells(namespace.get("In", []))  # IPython's list of the cells that have run
        self._stored_cell: int | None = None
        self._conclusions: dict[str, dict[str, Any]] = {}

        declared, injected = self._cells.parameter_names()
        defaults = {name: namespace[name] for name in declared}
        values = read_parameters(defaults, {name: namespace[name] for name in injected})
        typed = {name: as_typed(name, value) for name, value in values.items()}
        self.parameters = _parameters(values, self._cells)
        if plain_names:
            watch([*values, "page", "p"])
            namespace |= typed

        if books_own := declared_by_chapter(chapter):
            changes = changes_in(typed, {name: each.default for name, each in books_own.items()})
        else:
            changes = {name: typed[name] for name in injected}
        self.is_changed = bool(changes)
        self._shows_stored = shows_stored_run(changes)
        self._is_the_book = BUILDING in os.environ and RESULTS not in os.environ and not injected
        notice = notices.changed_parameters(changes) if changes else ""
        self._record(scraps.PARAMETERS, scraps.PARAMETERS, plain_data(typed), notice)

    @property
    def sizes(self) -> list[int]:
        """The values of log₂ n from `log2_n_min` to `log2_n_max`."""
        return list(range(self.parameters.log2_n_min, self.parameters.log2_n_max + 1))

    def options(self, *names: str) -> dict[str, Any]:
        """Return some parameters as keyword arguments."""
        return {name: getattr(self.parameters, name) for name in names}

    @property
    def sampling(self) -> dict[str, Any]:
        """The keyword arguments of `convergence`."""
        return self.options("scrambles", "repetitions", "seed")

    @property
    def field(self) -> dict[str, Any]:
        """The keyword arguments of `MaternField`."""
        return self.options("nu", "length", "order", "gamma")

    @cached_property
    def results(self) -> Results:
        """The stored results: those of the parameter `results`, of this build, or of the book."""
        if folder := getattr(self.parameters, "results", None):
            return Results(results_folder(folder))
        return Results(Path(os.environ.get(RESULTS, SHIPPED_RESULTS)))

    def stored_part(self) -> bool:
        """Mark the running cell as resting on the stored run, and return whether to compute it."""
        self._stored_cell = self._cells.position
        if not self._shows_stored:
            self._show("html", notices.STORED_PART_LEFT_OUT)
        elif self.is_changed:
            self._show("html", notices.STORED_PART)
        return self._shows_stored

    def _number(self, kind: str) -> str:
        return f"{self._prefix}–{self._cells.number(kind)}"

    def _show(self, kind: str, content: str, **metadata: str) -> None:
        self._cells.refuse_stale()
        display({f"text/{kind}": content}, raw=True, metadata=metadata)

    def _record(self, kind: str, name: str, data: Any, html: str = "", **more: Any) -> None:
        self._cells.refuse_stale()
        content, metadata = scraps.output(kind, name, data, html, **more)
        display(content, raw=True, metadata=metadata)

    def values(self, **values: Any) -> None:
        """Record main results: numbers, lists of them, or rates. This shows nothing."""
        for name, value in data_rows([values])[0].items():
            self._record(scraps.VALUE, name, value)

    def say(self, markdown: str) -> None:
        """Show prose that holds computed numbers. A user's own text belongs in `box` or `table`."""
        self._show("markdown", with_powers_of_ten(inspect.cleandoc(markdown)))

    def code(self, python: str) -> None:
        """Show Python that the notebook has put together, or has read from a user's file."""
        longest = max(map(len, re.findall("`+", python)), default=0)
        fence = "`" * max(longest + 1, 3)  # so that nothing in the code can end the block
        self._show("markdown", f"{fence}python\n{python}\n{fence}")

    def finding(self, words: str, *, holds: Any, name: str = "", claim: str = "") -> str:
        """Return words that state a result, if the conditions that make them true hold.

        `holds` is a list from `need`. If one fails, so does the book's build. Any other run gets no
        words, and a notice of what failed. That names the result by `claim`, a sentence with none
        of the run's numbers, or else by the words themselves.
        """
        failed = failures(holds)
        words = with_powers_of_ten(words)
        text = " ".join(((claim or words) if failed else words).split())
        if failed and self._is_the_book:
            raise Refusal(f"This conclusion no longer holds: {' '.join([text, *failed])}")
        is_stored = self._stored_cell == self._cells.position
        conclusion = {
            "name": name or f"conclusion_{self._cells.number('conclusion')}",
            "text": text,
            "holds": not failed,
            "about": "stored" if is_stored else self._about,
            "failed": failed,
        }
        self._conclusions[str(conclusion["name"])] = conclusion
        notice = notices.unsupported(conclusion) if failed else ""
        so_far = list(self._conclusions.values())
        self._record(scraps.CONCLUSIONS, scraps.CONCLUSIONS, so_far, notice)
        return "" if failed else inspect.cleandoc(words)

    def conclude(self, markdown: str, *, holds: Any, name: str = "", claim: str = "") -> None:
        """Show a paragraph that is guarded as a `finding` is."""
        if words := self.finding(markdown, holds=holds, name=name, claim=claim):
            self.say(words)

    def box(self, headline: str, *paragraphs: str) -> None:
        """Set a result off from the page. It is not markup, and `qmcrate run` prints it too."""
        words = "\n".join([headline, *paragraphs])
        self._show("html", markup.box(headline, *map(markup.paragraph, paragraphs)), words=words)

    def figure(
        self,
        figure: Figure,
        caption: str,
        *,
        alt: str,
        fold: str = "",
        name: str = "",
        data: Rows | Mapping[str, Any] | None = None,
        is_main: bool = False,
    ) -> None:
        """Show a numbered figure. With `fold`, it stays folded under those words.

        `data` is rows or columns. It is needed only if the labelled curves are not all that the
        figure shows. The figure that `is_main` heads the page of a run with changed parameters.
        """
        wrap = partial(markup.folded, summary=fold)
        self._figure(figure, caption, alt, name, wrap, data, is_main)

    def sliders(self, sliders: Sliders, caption: str, *, alt: str, name: str = "") -> None:
        """Show a numbered figure with sliders. Where no script runs, it is a still."""
        self._figure(sliders.still(), caption, alt, name, wrap=sliders.around)

    def _figure(
        self,
        figure: Figure,
        caption: str,
        alt: str,
        name: str,
        wrap: Callable[[str], str],
        data: Any = None,
        is_main: bool = False,
    ) -> None:
        number = self._number("figure")
        name = name or f"figure-{number}"
        if isinstance(data, Mapping):
            data = rows_of(data)
        rows = data_rows(drawn_points(figure) if data is None else data)
        html = wrap(figure_html(figure, number, caption, alt, markup.downloads({})))
        self._record(scraps.FIGURE, name, rows, html, pdf=figure_pdf(figure), is_main=is_main)

    def table(
        self,
        rows: Rows,
        caption: str,
        *,
        fold: str = "",
        name: str = "",
        columns: Mapping[str, Column] | None = None,
        data: Rows | None = None,
    ) -> None:
        """Show a numbered table. With `fold`, it stays folded under those words.

        The rows hold unrounded numbers under stable names, and `columns` says what stands under
        each heading. A table whose headings depend on the parameters gives its `data` apart.
        """
        shown = [Row(row, columns) if columns else row for row in rows]
        number = self._number("table")
        name = name or f"table-{number}"
        recorded = data_rows(shown if data is None else data)
        html = markup.table_html(shown, number, caption, markup.embedded_csv(name, recorded))
        self._record(scraps.TABLE, name, recorded, markup.folded(html, fold))

    def claims(self, claims: Iterable[Claim], title: str, *, name: str, is_brief: bool) -> None:
        """Show a folded part of the scorecard. A brief one leaves the evidence to its file."""
        rows = [verdict_row(claim, linked=True) for claim in claims]
        if is_brief:
            for row in rows:
                del row["evidence"]
        caption = "The file has the evidence." if is_brief else "Each link leads to the evidence."
        self.table(rows, caption, fold=title, name=name)

    def claims_as_file(self, claims: Iterable[Claim], words: str, *, name: str) -> None:
        """Link to a part of the scorecard that is not worth a table. `words` are HTML."""
        rows = data_rows(verdict_row(claim, linked=True) for claim in claims)
        html = f'<p class="table-as-file">{words} {markup.embedded_csv(name, rows)}</p>'
        self._record(scraps.TABLE, name, rows, html)

    def verdicts(
        self,
        claims: Iterable[Claim],
        caption: str = "",
        linked: bool = False,
        *,
        fold: str = "",
        name: str = "",
    ) -> None:
        """Show claims with their verdicts; `linked` is for pages in the folder book/."""
        caption = caption or "Verdicts at this chapter's parameters."
        if not linked:
            caption += " ✓* needs a setting of ours, and ‡ marks a rule set after seeing data."
        self.table((verdict_row(claim, linked) for claim in claims), caption, fold=fold, name=name)

"""Prepare an executed notebook for rendering: link it to its files, and say whose run it shows."""

from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

from qmcrate.book.commands.run_files import RESULTS_FILE, figure_file, table_file
from qmcrate.book.display import markup
from qmcrate.book.notebook import notices, scraps


def linked_to_files(notebook: Any, address: str) -> Any:
    """Return a copy without the data, which links to their files. `address` starts each link."""
    copy = nbformat.from_dict(notebook)
    for output in scraps.outputs_of(copy, *scraps.KINDS):
        html = markup.with_downloads(output.data["text/html"], _links(output, address))
        output.data = {"text/html": html}
    _remove_outputs(copy, lambda output: output.get("data") == {"text/html": ""})
    if any(scraps.outputs_of(copy, scraps.TABLE, scraps.FIGURE)):
        link = markup.downloads({RESULTS_FILE: address + RESULTS_FILE})
        words = f'<p class="all-numbers">Download this page’s numbers: {link}</p>'
        copy.cells.append(_showing(words))
    return copy


def _links(output: Any, address: str) -> dict[str, str]:
    notes = scraps.notes_of(output)
    links = {"PDF": address + figure_file(notes["name"])} if notes["kind"] == scraps.FIGURE else {}
    return links | {"CSV": address + table_file(notes["name"])}


def _remove_outputs(notebook: Any, is_unwanted: Callable[[Any], bool]) -> None:
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if not is_unwanted(output)]


def _showing(*html: str) -> Any:
    outputs = [new_output("display_data", {"text/html": each}) for each in html]
    source = "pass"  # a cell with no code would not be rendered
    return new_code_cell(source, outputs=outputs, metadata={"tags": ["remove-input"]})


def put_the_run_first(
    staged: Any, changes: Mapping[str, Any], results: Mapping[str, Any], omits_stored: bool
) -> None:
    """Open the page with the reader's parameters, figure and conclusions.

    The book's own summary is about other numbers, so it is folded away.
    """
    # The notebook's own notice of the parameters would say the same again.
    _remove_outputs(staged, lambda output: scraps.notes_of(output).get("kind") == scraps.PARAMETERS)
    for cell in staged.cells:
        tags = cell.metadata.get("tags", [])
        if "parameters" in tags:  # its defaults would be taken for this run's values
            tags.append("hide-input")
            cell.metadata["mystnb"] = {"code_prompt_show": "Show the default parameters"}
        elif "injected-parameters" in tags:
            cell.source = cell.source.replace("# Parameters", "# The parameters that you gave", 1)
    opening = [
        notices.parameter_list(changes),
        "<p>The numbers, figures and conclusions are yours, unless they are marked as stored. The "
        "headings and explanations are the book's, and assume its default parameters.</p>",
    ]
    if omits_stored:
        opening.append(
            "<p>The sections that rest on the book's stored run are left out, because these "
            "parameters do not affect them. To see them, add <code>-p show_stored true</code>.</p>"
        )
    figures = [
        output.data["text/html"]
        for output in scraps.outputs_of(staged, scraps.FIGURE)
        if scraps.notes_of(output)["is_main"]
    ]
    run = _showing(
        markup.box("This page is about your run, with these parameters changed:", *opening),
        *figures[:1],
        _conclusions_in_brief(results["conclusions"]),
    )
    title, _, summary = staged.cells[0].source.partition("\n")
    fold = "The book's summary of this chapter, which is about its default parameters"
    summary = f"<details><summary>{fold}</summary>\n\n{summary.strip()}\n\n</details>"
    staged.cells[:1] = [new_markdown_cell(title), run, new_markdown_cell(summary)]


def flag_unsupported(staged: Any, conclusions: Sequence[Mapping[str, Any]]) -> None:
    """List under the title what a reader's stored results do not support, if there is any."""
    if not all(conclusion["holds"] for conclusion in conclusions):
        title, _, summary = staged.cells[0].source.partition("\n")
        notice = _showing(_conclusions_in_brief(conclusions))
        staged.cells[:1] = [new_markdown_cell(title), notice, new_markdown_cell(summary)]


def put_under_the_summary(staged: Any, markdown: str) -> None:
    """Add a cell after the first one, or just before its first section if it has one."""
    summary, heading, rest = staged.cells[0].source.partition("\n## ")
    parts = [summary, markdown, (heading + rest).lstrip()]
    staged.cells[:1] = [new_markdown_cell(part) for part in parts if part]


def tally(conclusions: Sequence[Mapping[str, Any]]) -> str:
    held = sum(conclusion["holds"] for conclusion in conclusions)
    return f"Conclusions that hold with these numbers: {held} of {len(conclusions)}."


def _conclusions_in_brief(conclusions: Sequence[Mapping[str, Any]]) -> str:
    if not conclusions:
        return ""
    items = [
        f'<a href="#{notices.anchor_of(each)}">{escape(notices.headline(each))}</a> '
        + escape(" ".join(each["failed"]))
        for each in conclusions
        if not each["holds"]
    ]
    return markup.box(tally(conclusions), markup.bullets(items))

"""How the outputs of a notebook carry its results, in the form that the package scrapbook reads.

A *scrap* is a named piece of data inside an output. `Page` writes them with `output`, and the
commands read them back with `results_in` and `figures_in`.
"""

import base64
from collections.abc import Iterator
from typing import Any

from qmcrate.base.export import columns_of

_SCRAP = "application/scrapbook.scrap.json+json"
_PDF = "application/pdf"
_OURS = "qmcrate"  # our key in the metadata of an output

# The kinds of scrap. There is one scrap of each of the first two kinds, under the kind's name.
PARAMETERS = "parameters"
CONCLUSIONS = "conclusions"
VALUE = "value"
TABLE = "table"
FIGURE = "figure"
KINDS = PARAMETERS, CONCLUSIONS, VALUE, TABLE, FIGURE

_OF_A_CONCLUSION = "name", "text", "holds", "about", "failed"


def output(
    kind: str, name: str, data: Any, html: str, pdf: bytes = b"", **notes: Any
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the content and the metadata of an output that shows `html` and carries plain data."""
    content: dict[str, Any] = {"text/html": html}
    if data is not None:  # scrapbook cannot hold it
        content[_SCRAP] = {"name": name, "data": data, "encoder": "json", "version": 1}
    if pdf:
        content[_PDF] = base64.b64encode(pdf).decode()
    if kind in (TABLE, FIGURE):
        notes["columns"] = columns_of(data)  # a saved notebook has its keys sorted
    return content, {_OURS: {"kind": kind, "name": name, **notes}}


def notes_of(output: Any) -> dict[str, Any]:
    """Return an output's kind, its name and any further notes, or nothing if it has no scrap."""
    return output.get("metadata", {}).get(_OURS, {})


def outputs_of(notebook: Any, *kinds: str) -> Iterator[Any]:
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if notes_of(output).get("kind") in kinds:
                yield output


def _data(notebook: Any, *kinds: str) -> dict[str, Any]:
    """Return the scraps of some kinds by name. A later one replaces an earlier one."""
    found = {}
    for output in outputs_of(notebook, *kinds):
        notes = notes_of(output)
        data = output.data.get(_SCRAP, {}).get("data")
        if "columns" in notes:
            data = [{column: row[column] for column in notes["columns"]} for row in data]
        found[notes["name"]] = data
    return found


def results_in(notebook: Any) -> dict[str, Any]:
    """Return the entries of results.json that an executed notebook holds."""
    conclusions = _data(notebook, CONCLUSIONS).get(CONCLUSIONS, [])
    return {
        "parameters": _data(notebook, PARAMETERS).get(PARAMETERS, {}),
        "values": _data(notebook, VALUE),
        "tables": _data(notebook, TABLE, FIGURE),
        "conclusions": [{key: each[key] for key in _OF_A_CONCLUSION} for each in conclusions],
    }


def figures_in(notebook: Any) -> dict[str, bytes]:
    """Return each figure's PDF by its name."""
    outputs = outputs_of(notebook, FIGURE)
    return {notes_of(output)["name"]: base64.b64decode(output.data[_PDF]) for output in outputs}

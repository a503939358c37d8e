"""What a page says about a run that is not the book's own."""

from collections.abc import Mapping
from html import escape
from typing import Any

from qmcrate.book.display import markup

STORED_PART = (
    '<p class="qmcrate-stored"><i>From the stored run. Your parameters do not affect this.</i></p>'
)
STORED_PART_LEFT_OUT = (
    '<p class="qmcrate-stored"><i>This part rests on the stored run, which your parameters do not '
    "affect, so it is left out. To see it, set <code>show_stored</code> to true.</i></p>"
)


def changed_parameters(changes: Mapping[str, Any]) -> str:
    return markup.box(
        "This run changes the book's parameters.",
        parameter_list(changes),
        markup.paragraph(
            "The opening summary is about the book's own run. The figures, tables and conclusions "
            "below are about yours, unless they are marked as coming from the stored run."
        ),
    )


def parameter_list(changes: Mapping[str, Any]) -> str:
    return markup.bullets(
        f"<code>{escape(name)} = {escape(str(value))}</code>" for name, value in changes.items()
    )


def headline(conclusion: Mapping[str, Any]) -> str:
    """Name a conclusion that does not hold."""
    source = "the stored results" if conclusion["about"] == "stored" else "this run"
    return f"Not supported by {source}: “{conclusion['text']}”"


def unsupported(conclusion: Mapping[str, Any]) -> str:
    """Return the notice that takes the place of a conclusion."""
    return markup.box(
        headline(conclusion),
        markup.bullets(map(escape, conclusion["failed"])),
        anchor=anchor_of(conclusion),
    )


def anchor_of(conclusion: Mapping[str, Any]) -> str:
    return f"unsupported-{conclusion['name']}"

"""Divides the HTML of a page into the passages that a search can lead to."""

import itertools
import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

_PASSAGE = re.compile(r'<(h[1-4]|p|li|dt|tr|figcaption|summary|div(?= class="highlight"))\b[^>]*>')
# The frames of sliders and embedded files would take longer to parse than all the text.
_DATA = re.compile(r' (?:data-sliders="|href="data:)[^"]*"')
_VOID = {"area", "br", "col", "hr", "img", "input", "source", "wbr"}
# The classes and identifiers of what a reader does not search for.
_LEFT_OUT = {
    "all-numbers",
    "downloads",
    "headerlink",
    "hide",  # folded code
    "label",  # of a citation
    "run-this-notebook",
    "toctree-wrapper",
}


@dataclass
class Passage:
    """`text` keeps each formula as TeX, between \\( and \\). `links` are as the page has them."""

    anchor: str
    tag: str
    text: str = ""
    links: list[str] = field(default_factory=list)


def with_anchors(html: str) -> str:
    """Give an identifier to each passage that lacks one.

    >>> with_anchors('<p>One</p><p id="two">Two</p><pre>')
    '<p id="passage-1">One</p><p id="two">Two</p><pre>'
    """
    numbers = itertools.count(1)

    def anchored(tag: re.Match[str]) -> str:
        if ' id="' in tag[0]:
            return tag[0]
        return f'{tag[0][:-1]} id="passage-{next(numbers)}">'

    return _PASSAGE.sub(anchored, html)


def passages_in(html: str) -> list[Passage]:
    """Return the passages of HTML that has its anchors. Text belongs to the innermost one."""
    reader = _Reader()
    reader.feed(_DATA.sub("", html))
    for passage in reader.passages:
        passage.text = " ".join(passage.text.split())
    return [passage for passage in reader.passages if passage.text]


class _Reader(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.passages: list[Passage] = []
        # Each open element, with the passage that its text goes to, if any.
        self._open: list[tuple[str, Passage | None]] = [("", Passage("", ""))]

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in _VOID:
            return
        attributes = {name: value or "" for name, value in attrs}
        names = {*attributes.get("class", "").split(), attributes.get("id", "")}
        is_displayed_formula = tag == "div" and "math" in names
        passage = self._open[-1][1]
        if passage is None or names & _LEFT_OUT or is_displayed_formula:
            passage = None
        elif _PASSAGE.match(self.get_starttag_text() or ""):
            passage = Passage(attributes["id"], tag)
            self.passages.append(passage)
        elif tag in ("td", "th") and passage.text:
            passage.text += " · "
        elif tag == "a":
            passage.links.append(attributes.get("href", ""))
        self._open.append((tag, passage))

    def handle_endtag(self, tag: str) -> None:
        if any(name == tag for name, _ in self._open):
            while self._open.pop()[0] != tag:
                pass

    def handle_data(self, data: str) -> None:
        if passage := self._open[-1][1]:
            passage.text += data

"""Lays a figure out and saves it as vector graphics, without the work that Matplotlib repeats."""

import copy
import io
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import matplotlib
import numpy as np
from fontTools import subset
from matplotlib.artist import Artist
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

_MOST_MARKS = 2000  # one artist with more of them is lighter as an image
_MARKS = PathCollection, LineCollection, ContourSet
_IMAGE_DPI = {"pdf": 200, "svg": 150}
_SVG_STYLE: Any = {
    "svg.fonttype": "path",  # an <img> cannot count on the reader's fonts
    "svg.hashsalt": "qmcrate",  # so that the same run gives the same file
}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
# A font's tables for placing glyphs. A PDF places each glyph itself.
_LAYOUT_TABLES = "GSUB", "GPOS", "GDEF", "MATH", "kern"

_COORDINATES = re.compile(r'(?<= )(?:d|x|y)="[^"]*"|translate\([^)]*\)')
_BEYOND_HUNDREDTHS = re.compile(r"(?<=\.\d\d)\d+")
_UNUSED = re.compile(r'<\?xml.*?>|<!DOCTYPE.*?>|<!--.*?-->|(?<=<g) id="\w+_\d+"', re.DOTALL)

_parse_formula = MathTextParser.parse
_subset_font = subset.Subsetter.subset
_formulas: dict[tuple[Any, ...], Any] = {}
_glyph_lists: dict[int, tuple[list[str], Any]] = {}  # by the font's checksum


def _parse_once(parser: Any, text: str, dpi: float = 72, prop: Any = None, **options: Any) -> Any:
    """Matplotlib parses a label such as 2¹⁰ anew for each file. Here all figures share it."""
    kind = getattr(parser, "_output_type", parser)
    key = kind, text, dpi, prop.copy() if prop else None, *options.items()
    if key not in _formulas:
        _formulas[key] = _parse_formula(parser, text, dpi, prop, **options)
    return _formulas[key]


def _subset_glyphs_only(subsetter: Any, font: Any) -> None:
    """Reading the layout tables would take longer than all the rest."""
    for table in _LAYOUT_TABLES:
        if table in font:
            del font[table]
    _recall_glyph_lists(font)
    _subset_font(subsetter, font)


def _recall_glyph_lists(font: Any) -> None:
    """Give a font its glyphs' names and codes, which are read only for the first figure."""
    key = font["head"].checkSumAdjustment
    if key not in _glyph_lists:
        font["cmap"].ensureDecompiled()
        _glyph_lists[key] = font.getGlyphOrder(), font["cmap"]
    names, codes = _glyph_lists[key]
    font.setGlyphOrder(list(names))
    # Subsetting replaces each table's dictionary, so shallow copies protect the originals.
    font["cmap"] = copy.copy(codes)
    font["cmap"].tables = [copy.copy(table) for table in codes.tables]


@contextmanager
def as_vectors(figure: Figure) -> Iterator[None]:
    """Within this, a layout measures text as the files will draw it, and no formula twice."""
    canvas = figure.canvas
    dpi = figure.dpi
    try:
        FigureCanvasSVG(figure)
        figure.set_dpi(72)
        with patch.object(MathTextParser, "parse", _parse_once):
            yield
    finally:
        figure.set_dpi(dpi)
        figure.set_canvas(canvas)


def _saved(figure: Figure, kind: str, metadata: dict[str, Any]) -> bytes:
    """The white ground keeps the colours true in the dark theme."""
    file = io.BytesIO()
    figure.savefig(file, format=kind, dpi=_IMAGE_DPI[kind], facecolor="white", metadata=metadata)
    return file.getvalue()


def pdf_of(figure: Figure) -> bytes:
    """The file holds no date, so that the same run gives the same file."""
    with patch.object(subset.Subsetter, "subset", _subset_glyphs_only):
        return _saved(figure, "pdf", {"CreationDate": None})


def svg_of(figure: Figure) -> bytes:
    with matplotlib.rc_context(_SVG_STYLE), ExitStack() as undo:
        for artist in _dense_artists(figure):
            undo.callback(artist.set_rasterized, artist.get_rasterized())
            artist.set_rasterized(True)
        return _shortened(_saved(figure, "svg", _NO_METADATA).decode()).encode()


def _dense_artists(figure: Figure) -> Iterator[Artist]:
    for ax in figure.axes:
        for line in ax.lines:
            has_marks = line.get_marker() not in ("", " ", "None", "none")
            if has_marks and np.size(line.get_xdata()) > _MOST_MARKS:
                yield line
        for collection in ax.collections:
            marks = max(np.shape(collection.get_offsets())[0], len(collection.get_paths()))
            # As vectors, the cells of a coloured mesh would have white seams.
            is_mesh = not isinstance(collection, _MARKS) and collection.get_array() is not None
            if is_mesh or marks > _MOST_MARKS:
                yield collection


def _shortened(svg: str) -> str:
    """Drop comments, indentation and the digits that place a mark closer than 0.01 pt.

    >>> _shortened('<g id="line2d_1">\\n  <use x="1.23456" transform="scale(0.015625)"/>\\n</g>')
    '<g><use x="1.23" transform="scale(0.015625)"/></g>'
    """
    svg = _UNUSED.sub("", svg)
    svg = _COORDINATES.sub(lambda found: _BEYOND_HUNDREDTHS.sub("", found[0]), svg)
    return " ".join(svg.split()).replace("> <", "><")

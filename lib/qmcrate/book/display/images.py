"""The forms that a finished figure takes: an image for the page, a PDF, and its data."""

import io
import math
from typing import Any
from unittest.mock import patch

import numpy as np
from fontTools import subset
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from qmcrate.book.display.markup import captioned_image


def _label_in_one_style(axis: Axis) -> None:
    """On a short logarithmic axis, write 0.006 and 0.01, and never 6 × 10⁻³ beside 10⁻²."""
    if axis.get_scale() != "log" or type(axis.get_major_locator()) is not LogLocator:
        return
    axis.set_minor_locator(NullLocator())
    low, high = sorted(axis.get_view_interval())
    if math.floor(math.log10(high)) <= math.ceil(math.log10(low)):  # one power of 10 at most
        steps = LogLocator(subs=(1, 2, 5)) if high > 5 * low else MaxNLocator(5)
        axis.set_major_locator(steps)
        axis.set_major_formatter("{x:g}" if 1e-4 < low < 1e4 else "{x:.1e}")


def _saved(figure: Figure, kind: str, **options: Any) -> bytes:
    """The white ground keeps the colours true in the dark theme."""
    if layout := figure.get_layout_engine():  # savefig would draw the figure twice to do this
        for ax in figure.axes:
            for axis in ax.xaxis, ax.yaxis:
                _label_in_one_style(axis)
        figure.set_dpi(150)
        layout.execute(figure)
        figure.set_layout_engine(None)
    file = io.BytesIO()
    figure.savefig(file, format=kind, facecolor="white", **options)
    return file.getvalue()


def figure_html(figure: Figure, number: str, caption: str, alt: str, links: str = "") -> str:
    """Return a captioned image."""
    width = round(100 * figure.get_figwidth())
    return captioned_image(_saved(figure, "png", dpi="figure"), width, number, caption, alt, links)


class _WithoutLayoutTables(subset.Options):
    """A PDF places each glyph itself. Cutting these tables down would take half of the time."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "kern"]


def figure_pdf(figure: Figure) -> bytes:
    """Return vector graphics. They hold no date, so that the same run gives the same file."""
    with patch.object(subset, "Options", _WithoutLayoutTables):
        return _saved(figure, "pdf", dpi=200, metadata={"CreationDate": None})


def drawn_points(figure: Figure) -> list[dict[str, Any]]:
    """Return a row for each point of each labelled curve.

    A label that starts with an underscore is in no legend, but names its curve here.
    """
    rows = []
    for panel, ax in enumerate(figure.axes, start=1):
        axes = {"x_axis": ax.get_xlabel(), "y_axis": ax.get_ylabel()}
        for line in ax.lines:
            label = str(line.get_label())
            is_guide = line.get_transform() != ax.transData  # such as a line across the panel
            if not is_guide and not label.startswith("_child"):  # Matplotlib's name for no label
                curve = {"panel": panel, "curve": label.removeprefix("_")}
                rows += [curve | {"x": x, "y": y} | axes for x, y in np.array(line.get_xydata())]
    return rows

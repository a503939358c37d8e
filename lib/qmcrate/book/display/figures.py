"""The book's plot style, and the marks that many figures share."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FixedLocator, NullLocator
from scipy.optimize import isotonic_regression

from qmcrate.book.display.method_styles import BLUE as BLUE
from qmcrate.book.display.method_styles import COLOURS, GREY, PALETTE
from qmcrate.book.display.method_styles import GREEN as GREEN
from qmcrate.book.display.method_styles import ORANGE as ORANGE
from qmcrate.book.display.method_styles import PURPLE as PURPLE
from qmcrate.book.display.method_styles import SKY as SKY
from qmcrate.book.display.method_styles import VERMILION as VERMILION
from qmcrate.book.display.method_styles import method_style as method_style
from qmcrate.rates.study import Errors

MARKERS = "osD^vP"
BOX_LEVELS = {
    "minimum": 0,
    "lower_quartile": 0.25,
    "median": 0.5,
    "upper_quartile": 0.75,
    "centile_99_9": 0.999,
}
_MOST_TICKS = 7
_INK = 0.8  # a label is darker than its line, since pale letters are hard to read
_LABEL_SPACING = 0.068  # of the height of the axes

_STYLE: Any = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # or else each drawing measures all the ticks again, to place the title
    "figure.constrained_layout.h_pad": 0.08,
    "grid.color": "#e8e8e8",
    "font.size": 9.5,
    "legend.fontsize": 8.5,
    "legend.framealpha": 0.85,
    "legend.edgecolor": "#cccccc",  # so that its symbols are not taken for data
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # many publishers refuse the default, Type 3
}


def panels(count: int = 1, columns: int = 2, height: float = 3.2) -> tuple[Figure, Any]:
    """Return a figure as wide as the page, and its axes: one, or a list of `count`."""
    # Artists read the settings until the figure is saved, so no context would last long enough.
    matplotlib.rcdefaults()  # drops the reader's matplotlibrc
    matplotlib.rcParams.update(_STYLE)
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(7.6 if count > 1 else 6.2, height * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    return figure, axes[0] if count == 1 else axes


def size_axes(ax: Axes, log2_n: Sequence[int], ylabel: str = "RMSE", title: str = "") -> None:
    """Make the axes logarithmic, with n in powers of two."""
    # An error of exactly 0 leaves nothing to draw.
    if not any(np.any(np.asarray(line.get_ydata()) > 0) for line in ax.lines):
        ax.set(xlim=(2.0 ** min(log2_n), 2.0 ** (max(log2_n) + 0.1)), ylim=(1e-18, 1))
    ax.set_xscale("log", base=2)
    ax.set(yscale="log", xlabel="points n", ylabel=ylabel, title=title)
    set_ticks(ax.xaxis, 2, few_of(range(min(log2_n), max(log2_n) + 1)))


def few_of(ticks: Sequence[int]) -> list[int]:
    """Return evenly spaced ticks, few enough that their labels have room."""
    step = max(math.ceil(len(ticks) / _MOST_TICKS), 1)
    return list(ticks[::step])


def set_ticks(axis: Axis, base: int, exponents: Sequence[int]) -> None:
    """Mark a logarithmic axis at these powers of its base, and nowhere else."""
    axis.set_major_locator(FixedLocator([float(base) ** exponent for exponent in exponents]))
    axis.set_minor_locator(NullLocator())


def curve(ax: Axes, log2_n: Any, values: Any, label: str, method: str = "", **style: Any) -> None:
    """Draw values against n, in the colour of a method. Zeros have no place on a log axis."""
    values = np.where(np.asarray(values) > 0, values, np.nan)
    style = {"marker": "o", "color": COLOURS.get(method or label)} | style
    ax.plot(2.0 ** np.asarray(log2_n), values, label=label, **style)


def label_lines(ax: Axes) -> None:
    """Write each line's label beside its right end, in its colour. Call it after all else."""
    ax.get_ylim()  # makes Matplotlib settle the limits
    to_axes = ax.transData + ax.transAxes.inverted()
    ends = []
    for line in ax.lines:
        points = to_axes.transform(np.asarray(line.get_xydata(), float))
        points = points[np.isfinite(points).all(axis=1)]
        if len(points) and not str(line.get_label()).startswith("_"):
            ends.append((np.clip(points[points[:, 0].argmax(), 1], 0, 1), line))
    ends.sort(key=lambda end: end[0])
    # The heights that are nearest to the ends, among those that keep the labels apart.
    spacing = _LABEL_SPACING * np.arange(len(ends))
    heights = isotonic_regression([height for height, _ in ends] - spacing).x
    heights = np.maximum(heights, _LABEL_SPACING / 2) + spacing  # none goes among the ticks
    for height, (_, line) in zip(heights, ends, strict=True):
        ax.annotate(
            str(line.get_label()),
            (1.0, height),
            xycoords="axes fraction",
            xytext=(2, 0),
            textcoords="offset points",
            color=tuple(_INK * np.array(to_rgb(line.get_color()))),
            fontsize=9,
            va="center",
        )


def boxes(ax: Axes, errors: Errors, method: str) -> None:
    """Draw the paper's box plot: quartiles, and whiskers from the minimum to the 99.9th centile."""
    n = 2.0 ** np.asarray(errors.log2_n)
    colour = COLOURS[method]
    least, lower, median, upper, top = np.quantile(errors.rmse, [*BOX_LEVELS.values()], 0)
    # Axes.boxplot makes seven artists for each box, which takes seconds for a page of these.
    left, right = n / 1.19, n * 1.19
    corners = np.transpose([[left, right, right, left], [lower, lower, upper, upper]])
    ax.add_collection(
        PolyCollection(list(corners), facecolor=(colour, 0.3), edgecolor=colour, label=method)
    )
    ax.hlines(median, left, right, colour, linewidth=0.9)
    ax.vlines(np.tile(n, 2), np.append(least, upper), np.append(lower, top), colour, linewidth=0.9)
    rows, columns = np.nonzero(errors.rmse > top)
    ax.plot(n[columns], errors.rmse[rows, columns], "d", markersize=2, color=GREY, fillstyle="none")


def on_square(figure: Figure, ax: Axes, values: Any, title: str, signed: bool = True) -> None:
    """Draw values at the points of a square grid on [−1, 1]², with x₁ varying fastest."""
    side = math.isqrt(np.size(values))
    largest = np.abs(values).max()
    colours: Any = {"cmap": "RdBu_r", "vmin": -largest, "vmax": largest} if signed else {}
    grid = np.reshape(values, (side, side))
    image = ax.imshow(
        grid, origin="lower", extent=(-1, 1, -1, 1), interpolation="bilinear", **colours
    )
    ax.set(title=title, xticks=[-1, 0, 1], yticks=[-1, 0, 1], xlabel="$x_1$", ylabel="$x_2$")
    ax.grid(False)
    figure.colorbar(image, ax=ax, shrink=0.75)

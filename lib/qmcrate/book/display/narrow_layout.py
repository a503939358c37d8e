"""Rearranges any figure for a phone, and then puts everything back.

Shrinking a figure would make its labels too small. So its panels are stacked in a figure as narrow
as the screen, and its legends are set in as many columns as fit.
"""

import math
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from matplotlib.artist import getp
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Bbox

# Lengths are in inches.
WIDTH = 4.0
_SMALLEST_FONT = 8.5  # points, which are 10.5 pixels on a screen that is 390 wide
_LEAST_PANEL_HEIGHT = 2.2
_SQUARE_HEIGHT = {1: 2.8, 2: 2.0}  # by the number of columns
_PANEL_WIDTH = 3.3  # without its vertical axis
_LARGEST_SHARE_COVERED = 0.45  # of the figure's width, by a legend that stays inside its panel
_LINE = 0.19  # the height of a line of text
_BELOW_THE_AXIS = 4.0  # in units of the legend's font; it clears the ticks and the axis's name


@contextmanager
def narrowed(figure: Figure) -> Iterator[bool]:
    """Lay the figure out for a phone, and yield whether that worked.

    Afterwards the figure needs its own layout again.
    """
    with ExitStack() as undo:
        if _can_be_stacked(figure):
            _rearrange(figure, undo)
            yield _fits(figure)
        else:
            yield False


def _can_be_stacked(figure: Figure) -> bool:
    """Panels that were placed by hand, or in subfigures, have no order in which to stack them."""
    if figure.subfigs or figure.get_figwidth() <= WIDTH or not figure.axes:
        return False
    return all(ax.get_subplotspec() or _explained_by(ax) for ax in figure.axes)


def _rearrange(figure: Figure, undo: ExitStack) -> None:
    panels = _panels(figure)
    columns = _columns(figure, panels)
    height = _stack(figure, panels, columns, undo)
    _move_colour_bars(figure, undo)
    if columns == 1:
        for ax in _subplots(figure):
            _label_shared_axis(ax, undo)
    _keep_text_legible(figure, columns, undo)
    height += _refit_legends(figure, len(panels) == 1, undo)
    height += _LINE * figure.get_suptitle().count("\n")
    size = figure.get_figwidth(), figure.get_figheight()
    undo.callback(figure.set_size_inches, size, forward=False)
    figure.set_size_inches(WIDTH, height, forward=False)


def _fits(figure: Figure) -> bool:
    """Run the layout. Matplotlib warns if the labels leave no room for a panel."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ConstrainedLayoutEngine(h_pad=0.1).execute(figure)
    return not any("collapsed" in str(warning.message) for warning in caught)


def _change(artist: Any, undo: ExitStack, **properties: Any) -> None:
    undo.callback(artist.set, **{name: getp(artist, name) for name in properties})
    artist.set(**properties)


def _subplots(figure: Figure) -> list[Axes]:
    return [ax for ax in figure.axes if ax.get_subplotspec()]


def _panels(figure: Figure) -> list[list[Axes]]:
    """Return the axes in each place of the grid, in reading order. Twins share a place."""
    places: dict[Any, list[Axes]] = {}
    for ax in _subplots(figure):
        places.setdefault(ax.get_subplotspec(), []).append(ax)

    def corner(place: Any) -> tuple[float, float]:
        box = place.get_position(figure)
        return -round(box.y1, 2), box.x0

    return [places[place] for place in sorted(places, key=corner)]


def _explained_by(colour_bar: Axes) -> list[Axes]:
    """Return the panels to which a colour bar belongs, or none for any other axes."""
    return getattr(colour_bar, "_colorbar_info", {}).get("parents", [])


def _are_squares(panels: list[list[Axes]]) -> bool:
    return all(axes[0].get_aspect() != "auto" for axes in panels)


def _columns(figure: Figure, panels: list[list[Axes]]) -> int:
    """Panels that were small already stand in pairs, unless each has a colour bar."""
    if len(panels) < 4 or len(figure.axes) >= 2 * len(panels):
        return 1
    in_a_row = min(getp(axes[0], "gridspec").ncols for axes in panels)
    return 2 if in_a_row >= (3 if _are_squares(panels) else 4) else 1


def _stack(figure: Figure, panels: list[list[Axes]], columns: int, undo: ExitStack) -> float:
    """Move the panels to a new grid, and return the height that it needs."""
    rows = math.ceil(len(panels) / columns)
    grid = GridSpec(rows, columns, figure)
    old_rows = max(getp(axes[0], "gridspec").nrows for axes in panels)
    for place, axes in enumerate(panels):
        for ax in axes:
            undo.callback(_place, ax, ax.get_position(original=True))
            undo.callback(ax.set_subplotspec, getp(ax, "subplotspec"))
            ax.set_subplotspec(grid[place])
    height = figure.get_figheight() / old_rows
    if len(panels) == 1:
        return height
    if _are_squares(panels):
        return rows * _SQUARE_HEIGHT[columns]
    return rows * max(0.9 * height, _LEAST_PANEL_HEIGHT / columns)


def _move_colour_bars(figure: Figure, undo: ExitStack) -> None:
    """The layout would leave room for the whole gap between a bar and its panels."""
    for bar in figure.axes:
        if panels := _explained_by(bar):
            around = Bbox.union([ax.get_position(original=True) for ax in panels])
            undo.callback(_place, bar, bar.get_position(original=True))
            _place(bar, around.shrunk(0.5, 0.5).anchored("C", around))


def _place(ax: Axes, box: Bbox) -> None:
    ax.set_position(box)
    ax.set_in_layout(True)  # which setting a position turns off


def _label_shared_axis(ax: Any, undo: ExitStack) -> None:
    """A panel that relied on its neighbour's ticks and name now needs its own."""
    if not ax.yaxis.get_visible() or ax.yaxis.get_label_position() == "right":
        return
    siblings = ax.get_shared_y_axes().get_siblings(ax)
    if len(siblings) > 1 and not ax.yaxis.get_tick_params().get("labelleft", True):
        undo.callback(ax.tick_params, axis="y", labelleft=False)
        ax.tick_params(axis="y", labelleft=True)
    if not ax.get_ylabel():
        _change(ax, undo, ylabel=max((other.get_ylabel() for other in siblings), key=len))


def _keep_text_legible(figure: Figure, columns: int, undo: ExitStack) -> None:
    for text in figure.findobj(Text):
        if float(text.get_fontsize()) < _SMALLEST_FONT:
            _change(text, undo, fontsize=_SMALLEST_FONT)
    for text in figure.texts:
        _break_lines(text, WIDTH - 0.2, undo)
    for ax in _subplots(figure):
        for text in ax.title, ax.xaxis.label:
            _break_lines(text, _PANEL_WIDTH / columns, undo)


def _break_lines(text: Text, width: float, undo: ExitStack) -> None:
    """Matplotlib's own wrapping comes after the layout, which then leaves too little room."""
    _change(text, undo, wrap=False)
    words = text.get_text()
    if "$" not in words and (needed := _inches(text)) > width:
        longest = max(map(len, words.splitlines()))
        letters = max(1, math.floor(0.95 * longest * width / needed))
        _change(text, undo, text=textwrap.fill(words, letters))


def _inches(artist: Any) -> float:
    return artist.get_window_extent().width / artist.figure.dpi


def _refit_legends(figure: Figure, is_single: bool, undo: ExitStack) -> float:
    """Replace each legend that no longer fits, and return the height that this adds."""
    rows = 0
    for old in list(figure.legends):
        is_on_top = old.get_window_extent().y0 > figure.bbox.height / 2
        place: Any = "outside upper center" if is_on_top else "outside lower center"
        entries, columns = _entries(old, WIDTH - 0.1)
        new = figure.legend(**entries, ncols=columns, loc=place)
        rows += _swap(old, new, columns, undo)
    for ax in _subplots(figure):
        legend = ax.get_legend()
        if legend is None or not legend.get_visible() or _can_stay(legend, is_single):
            continue
        entries, columns = _entries(legend, _PANEL_WIDTH)
        below: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}
        new = Legend(ax, **entries, **below, ncols=columns, borderaxespad=_BELOW_THE_AXIS)
        ax.add_artist(new).set_clip_on(False)
        rows += _swap(legend, new, columns, undo)
    return rows * _LINE


def _can_stay(legend: Any, is_single: bool) -> bool:
    """A panel of several keeps about its width. A single one shrinks under its legend."""
    limit = _LARGEST_SHARE_COVERED * WIDTH if is_single else _PANEL_WIDTH
    return max(map(_inches, legend.get_texts()), default=0) + 0.45 <= limit


def _entries(legend: Legend, width: float) -> tuple[dict[str, Any], int]:
    """Return the arguments of a like legend, and the number of columns that fit in `width`."""
    texts = legend.get_texts()
    column = max(map(_inches, texts), default=0) + 0.55  # with the sample and the gaps
    entries = {
        "handles": legend.legend_handles,
        "labels": [text.get_text() for text in texts],
        "title": legend.get_title().get_text(),
        "columnspacing": 1.0,
    }
    return entries, max(1, min(len(texts), math.floor(width / column)))


def _swap(old: Legend, new: Legend, columns: int, undo: ExitStack) -> int:
    """Show the new legend in the place of the old, and return its number of rows."""
    _change(old, undo, visible=False, in_layout=False)
    undo.callback(new.remove)
    return math.ceil(len(new.get_texts()) / columns)

import base64
import re

import numpy as np
import pytest
from matplotlib.text import Text

from qmcrate.book.display import figures, images, saving
from qmcrate.book.display.narrow_layout import narrowed
from qmcrate.book.display.saving import as_vectors

LONG_TITLE = "A title that is far too long for one line on a phone, and so has to be broken in two"


def with_a_legend_and_a_shared_axis():
    figure, axes = figures.panels(3, columns=3)
    for ax in axes:
        for k in range(4):
            ax.plot([1, 2], [k, 1], label=f"the method number {k}")
    for ax in axes[1:]:
        ax.sharey(axes[0])
        ax.tick_params(labelleft=False)
    axes[0].set_ylabel("error")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle(LONG_TITLE)
    return figure


def with_one_colour_bar():
    figure, axes = figures.panels(6, columns=3, height=2.2)
    for ax in axes:
        image = ax.imshow(np.eye(3))
    figure.colorbar(image, ax=axes, label="value")
    return figure


def with_a_colour_bar_each():
    figure, axes = figures.panels(6, columns=3, height=2.2)
    for ax in axes:
        figures.on_square(figure, ax, np.arange(9.0), "a field")
    return figure


def with_a_twin_an_inset_and_small_words():
    figure, ax = figures.panels()
    ax.plot([1, 2], label="a name that would cover most of a narrow panel")
    ax.legend(fontsize=7)
    ax.twinx().set_ylabel("cost")
    ax.inset_axes((0.6, 0.2, 0.3, 0.3)).plot([1, 0])
    ax.text(0.2, 1.5, "a remark", fontsize=6)
    return figure


DRAWINGS = [
    with_a_legend_and_a_shared_axis,
    with_one_colour_bar,
    with_a_colour_bar_each,
    with_a_twin_an_inset_and_small_words,
]


def drawings_in(html):
    return [base64.b64decode(data) for data in re.findall('base64,([^"]*)', html)]


@pytest.mark.parametrize("draw", DRAWINGS)
def test_the_narrow_form_holds_everything_in_legible_letters(draw):
    figure = draw()
    figure.set_layout_engine(None)
    with as_vectors(figure), narrowed(figure) as fits:
        assert fits
        drawn = figure.get_tightbbox()
        assert drawn.x0 > -0.02
        assert drawn.x1 < 4.02
        assert min(text.get_fontsize() for text in figure.findobj(Text)) >= 8.5


def test_stacked_panels_keep_the_legend_and_the_title_and_get_their_own_axis():
    figure = with_a_legend_and_a_shared_axis()
    with as_vectors(figure), narrowed(figure):
        (legend,) = (legend for legend in figure.legends if legend.get_visible())
        assert len(legend.get_texts()) == 4
        assert figure.get_suptitle().split() == LONG_TITLE.split()
        assert len({ax.get_position().x0 for ax in figure.axes}) == 1
        assert all(ax.get_ylabel() == "error" and ax.get_yticklabels() for ax in figure.axes)


@pytest.mark.parametrize("draw", DRAWINGS)
def test_drawing_the_narrow_form_leaves_no_trace_in_the_wide_one(draw, monkeypatch):
    _, wide = drawings_in(images.figure_html(draw(), "1", "", ""))
    monkeypatch.setattr("qmcrate.book.display.narrow_layout._can_be_stacked", lambda _: False)
    assert drawings_in(images.figure_html(draw(), "1", "", "")) == [wide]


def test_a_figure_that_cannot_be_narrow_is_shown_wide_without_a_warning(recwarn):
    figure, ax = figures.panels()
    ax.set_yticks([0], ["a label that takes up the whole width of a phone by itself, and more"])
    assert len(drawings_in(images.figure_html(figure, "1", "", ""))) == 1
    assert not recwarn.list


@pytest.mark.parametrize(("points", "is_an_image"), [(500, False), (50_000, True)])
def test_only_dense_marks_become_an_image(points, is_an_image):
    figure, ax = figures.panels()
    ax.plot(*np.random.default_rng(0).random((2, points)), ".")
    for svg in drawings_in(images.figure_html(figure, "1", "", "")):
        assert (b"<image" in svg) == is_an_image


def test_a_coloured_mesh_becomes_an_image():
    figure, ax = figures.panels()
    ax.tripcolor([0, 1, 0, 1], [0, 0, 1, 1], [0, 1, 2, 3])
    assert all(b"<image" in svg for svg in drawings_in(images.figure_html(figure, "1", "", "")))


def test_a_pdf_has_the_same_fonts_whatever_was_drawn_before_it(monkeypatch):
    def pdf_with(title):
        figure, ax = figures.panels()
        ax.set_title(title)
        return images.figure_pdf(figure)

    pdf_with("abc")
    after_another = pdf_with("xyz ‖σ‖")
    monkeypatch.setattr(saving, "_recall_glyph_lists", lambda font: None)
    assert after_another == pdf_with("xyz ‖σ‖")

"""Run in a chapter's kernel, this makes a figure fail if one of its curves leaves the axes."""

import itertools

import numpy as np

from qmcrate.book.notebook.page import Page

SLACK = 0.005  # of the length of an axis


def share_along(values, low, high, is_log):
    values = np.asarray(values, float).ravel()
    if is_log:
        values, low, high = np.log(values[values > 0]), np.log(low), np.log(high)
    return (values - low) / (high - low)


def require_inside(what, values, low, high, is_log):
    shares = share_along(values, low, high, is_log)
    if np.any(np.abs(shares[np.isfinite(shares)] - 0.5) > 0.5 + SLACK):
        span = np.nanmin(values), np.nanmax(values)
        raise AssertionError(f"{what} spans {span}, and its axis only {low, high}")


def check_figure(figure, name):
    for ax in figure.axes:
        for line in ax.lines:
            if line.get_transform() == ax.transData:
                x, y = np.array(line.get_xydata()).T
                what = f"{name}: {line.get_label()}"
                require_inside(what, x, *ax.get_xlim(), ax.get_xscale() == "log")
                require_inside(what, y, *ax.get_ylim(), ax.get_yscale() == "log")


def check_frames(sliders, name):
    for values in itertools.product(*(slider.values for slider in sliders.sliders)):
        for curve in sliders.frame(*values)[0]:
            for axis, along in zip(sliders.panels[curve.panel], (curve.x, curve.y), strict=True):
                require_inside(f"{name}{values}: {curve.name}", along, *axis[1:3], bool(axis.base))


def guarded(method, check):
    def show(page, drawing, *arguments, **options):
        method(page, drawing, *arguments, **options)
        check(drawing, options["name"])

    return show


if not hasattr(Page, "is_guarded"):
    Page.is_guarded = True
    Page.figure = guarded(Page.figure, check_figure)
    Page.sliders = guarded(Page.sliders, check_frames)

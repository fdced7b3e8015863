"""Draw the figures of a report as SVG, without pyplot and whatever the user's matplotlib style."""

import io
import warnings
from typing import Any

import matplotlib
import matplotlib.figure
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from evworkbench.plots.style import tidy
from evworkbench.report.parts import Figure

_RC_PARAMS: Any = {
    "font.size": 9,
    "svg.fonttype": "none",  # text stays text, which the browser draws in its own fonts
    "svg.hashsalt": "evworkbench",  # with no date either, equal reports are equal files
}
_NO_METADATA = {"Date": None, "Creator": None, "Format": None, "Type": None}
_MISSING_GLYPH = "Glyph .* missing|Matplotlib currently does not support"

_WIDE_INCHES = 7.2
_NARROW_INCHES = 4.2
_POINTS_PER_INCH = 72
# In points, at that font size.
_DIGIT_WIDTH = 5.8
_LINE_HEIGHT = 16
_Y_TICK_PADDING = 10
_X_TICK_PADDING = 4
_TICK_SPACING = 1.6  # the least distance between ticks, in widths of a label


def figure_as_svg(figure: Figure) -> bytes:
    """Draw a figure of a report, and return it as an SVG document."""
    with (
        matplotlib.style.context("default"),
        matplotlib.rc_context(_RC_PARAMS),
        warnings.catch_warnings(),
    ):
        # It does not matter which characters matplotlib's font lacks, since it draws none.
        warnings.filterwarnings("ignore", _MISSING_GLYPH)
        width = _WIDE_INCHES if figure.wide else _NARROW_INCHES
        canvas = matplotlib.figure.Figure(figsize=(width, figure.height))
        ax = canvas.add_subplot()
        tidy(ax)
        ax.locator_params(nbins=8 if figure.wide else 6)
        figure.draw(ax=ax)

        if _is_simple(canvas, ax):
            _estimate_layout(canvas, ax)
        else:
            canvas.tight_layout(pad=0.8)
            canvas.set_layout_engine(None)  # or saving would lay it out again
        document = io.BytesIO()
        canvas.savefig(document, format="svg", metadata=_NO_METADATA)
    return document.getvalue()


def _is_simple(canvas: matplotlib.figure.Figure, ax: Axes) -> bool:
    """Return whether a figure has one pair of axes, and nothing outside them but their labels."""
    legend = ax.get_legend()
    has_legend_above = legend is not None and legend.get_bbox_to_anchor().y0 > ax.bbox.y0
    return len(canvas.axes) == 1 and not ax.child_axes and not has_legend_above


def _estimate_layout(canvas: matplotlib.figure.Figure, ax: Axes) -> None:
    """Make room for the labels from the lengths of their texts.

    Measuring them, as ``tight_layout`` does, takes as long as drawing the whole figure.
    """
    width, height = _POINTS_PER_INCH * canvas.get_size_inches()
    y_ticks_width = _widest_tick_label(ax.yaxis) + _Y_TICK_PADDING
    x_ticks_height = _LINE_HEIGHT + _X_TICK_PADDING
    x_label_width = _widest_tick_label(ax.xaxis)

    locator = ax.xaxis.get_major_locator()
    if isinstance(locator, MaxNLocator) and x_label_width > 2 * _LINE_HEIGHT:
        # Long labels would overlap, so use fewer ticks.
        locator.set_params(nbins=int((width - y_ticks_width) / (_TICK_SPACING * x_label_width)))

    right_margin = max(_LINE_HEIGHT, x_label_width / 2)  # the last label may overhang by half
    canvas.subplots_adjust(
        left=(y_ticks_width + _LINE_HEIGHT) / width,
        bottom=(x_ticks_height + _LINE_HEIGHT) / height,
        right=(width - right_margin) / width,
        top=(height - _LINE_HEIGHT) / height,
    )
    below_ticks = offset_copy(ax.transAxes, canvas, y=-x_ticks_height, units="points")
    left_of_ticks = offset_copy(ax.transAxes, canvas, x=-y_ticks_width, units="points")
    ax.xaxis.set_label_coords(0.5, 0, below_ticks)
    ax.yaxis.set_label_coords(0, 0.5, left_of_ticks)


def _widest_tick_label(axis: Axis) -> float:
    """Estimate the width of the longest tick label, in points."""
    labels = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
    return _DIGIT_WIDTH * max((len(label) for label in labels), default=0)

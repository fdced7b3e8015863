"""A report as one HTML page."""

import base64
import io
import itertools
import warnings
from collections.abc import Sequence
from os import PathLike
from typing import Any

import matplotlib
import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib import figure, style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from evworkbench.analysis.result import AnalysisResult
from evworkbench.io.output import check_output, write_atomically
from evworkbench.plots.style import tidy
from evworkbench.report.content import content
from evworkbench.report.parts import Figure, Part, Report

# Text stays text, in the reader's own fonts, and a fixed salt makes equal reports equal files.
_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "evworkbench", "font.size": 9}
_LETTER, _LINE = 5.8, 16  # points: the width of a digit, and the height of a label with its space


def write(result: AnalysisResult, path: str | PathLike[str]) -> None:
    check_output(path, inputs=result.source.paths)
    write_atomically(path, render(content(result)), inputs=result.source.paths)


def render(report: Report) -> str:
    """The page, with its styles and figures inside it."""
    environment = Environment(
        loader=PackageLoader("evworkbench.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = environment.get_template("report.html")
    with style.context("default"), matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        # The browser draws the text, so it does not matter which letters matplotlib's font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        return template.render(report=report, image=_image, runs=_runs)


def _runs(parts: Sequence[Part]) -> list[tuple[str, list[Part]]]:
    """The parts in runs of one kind, so that neighbouring figures can share a row."""
    grouped = itertools.groupby(parts, key=lambda part: type(part).__name__)
    return [(kind, list(run)) for kind, run in grouped]


def _image(part: Figure) -> str:
    """A figure as a data address. Inside an img element, nothing in it can run."""
    page = figure.Figure((7.2 if part.wide else 4.2, part.height))
    ax = page.add_subplot()
    tidy(ax)
    ax.locator_params(nbins=8 if part.wide else 6)
    part.draw(ax=ax)
    _lay_out(page, ax)
    text = io.BytesIO()
    page.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(text.getvalue()).decode()


def _lay_out(page: figure.Figure, ax: Axes) -> None:
    """Make room for the labels. Measuring them all would take as long as drawing the figure."""
    legend, (width, height) = ax.get_legend(), 72 * page.get_size_inches()
    above = legend and legend.get_bbox_to_anchor().y0 > ax.bbox.y0
    if above or len(page.axes) > 1 or ax.child_axes:  # more than a plain frame
        page.tight_layout(pad=0.8)
        page.set_layout_engine(None)  # or saving would draw it twice
        return
    left, below, across = _widest(ax.yaxis) + 10, _LINE + 4, _widest(ax.xaxis)
    if isinstance(locator := ax.xaxis.get_major_locator(), MaxNLocator) and across > 2 * _LINE:
        locator.set_params(nbins=int((width - left) / (1.6 * across)))
    corners = left + _LINE, below + _LINE, width - max(_LINE, across / 2), height - _LINE
    page.subplots_adjust(*(corners / np.array([width, height] * 2)))
    ax.xaxis.set_label_coords(0.5, 0, offset_copy(ax.transAxes, page, 0, -below, "points"))
    ax.yaxis.set_label_coords(0, 0.5, offset_copy(ax.transAxes, page, -left, 0, "points"))


def _widest(axis: Axis) -> float:
    """Of its tick labels, in points."""
    labels = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
    return _LETTER * max(map(len, labels), default=0)

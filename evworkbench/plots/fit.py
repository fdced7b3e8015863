"""The four diagnostic plots of a tail model, as in Coles (2001), section 3.3.5."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from evworkbench.errors import InputError
from evworkbench.plots.style import (
    BLUE,
    GREY,
    INK,
    axes,
    interval_name,
    log_x_axis,
    new_panels,
    plain,
)

_BAND_STYLE: dict[str, Any] = {"alpha": 0.15, "linewidth": 0}
# A very wide or infinite interval would flatten the curve and the data. So the y axis extends
# beyond them by at most this multiple of their range.
_MAX_EXTENSION = 1.5


def plot_return_levels(
    curve: pd.DataFrame,
    points: pd.DataFrame | None,
    label: str,
    unit: str = "years",
    alpha: float = 0.05,
    ax: Axes | None = None,
    colours: tuple[str, str] = (BLUE, INK),
) -> Axes:
    """Plot a return level curve with its interval, and the data at their plotting positions.

    ``curve`` is indexed by period, and has the columns level, lower and upper. ``points`` has the
    columns period and level. ``colours`` are those of the curve and of the points.
    ``points.attrs["moved"]`` is true if the points were adjusted to other covariates.
    """
    ax = axes(ax)
    curve_colour, point_colour = colours
    bottom, top = _level_limits(curve, points)
    # An infinite limit cannot be drawn, so the band is cut off well outside the axes.
    height = top - bottom
    band = curve[["lower", "upper"]].clip(bottom - height, top + height)
    ax.fill_between(
        curve.index,
        band["lower"],
        band["upper"],
        color=curve_colour,
        label=interval_name(alpha),
        **_BAND_STYLE,
    )
    ax.plot(curve.index, curve["level"], color=curve_colour, label="Fitted")
    if points is not None:
        name = "Observed, adjusted to this climate" if points.attrs.get("moved") else "Observed"
        ax.plot(
            points["period"], points["level"], "o", color=point_colour, markersize=3, label=name
        )

    ax.set(xlabel=f"Return period ({unit})", ylabel=plain(label), ylim=(bottom, top))
    log_x_axis(ax, (1, 3))
    is_increasing = curve["level"].iloc[-1] > curve["level"].iloc[0]
    ax.legend(loc="upper left" if is_increasing else "upper right", frameon=False)
    return ax


def _level_limits(curve: pd.DataFrame, points: pd.DataFrame | None) -> tuple[float, float]:
    """Return limits of the y axis that show the curve, the points and most of the interval."""
    levels = curve["level"]
    if points is not None:
        levels = pd.concat([levels, points["level"]])
    levels = levels[np.isfinite(levels)]
    lowest = levels.min()
    highest = levels.max()
    extension = _MAX_EXTENSION * (highest - lowest)
    bottom = max(lowest - extension, np.fmin(lowest, curve["lower"].min()))
    top = min(highest + extension, np.fmax(highest, curve["upper"].max()))
    if top == bottom:  # every level is at a bound
        return bottom - 1, top + 1
    margin = 0.04 * (top - bottom)
    return bottom - margin, top + margin


def plot_diagnostics(panels: dict[str, dict[str, Any]], ax: Any = None) -> Any:
    """Draw the four plots on four axes, given the arguments of each under its key in `PANELS`."""
    if ax is None:
        ax = new_panels(2, 2, (9, 7))
    if np.size(ax) != len(PANELS):
        raise InputError("ax must hold four axes, such as those of plt.subplots(2, 2).")
    for (name, panel), panel_ax in zip(PANELS.items(), np.ravel(ax), strict=True):
        panel.draw(**panels[name], ax=panel_ax)
        panel_ax.set_title(panel.title)
    return ax


def _quantile_plot(table: pd.DataFrame, label: str, ax: Axes) -> Axes:
    _draw_against_diagonal(table, ax)
    ax.set(xlabel=f"Fitted: {plain(label)}", ylabel=f"Observed: {plain(label)}")
    return ax


def _probability_plot(table: pd.DataFrame, ax: Axes) -> Axes:
    _draw_against_diagonal(table, ax)
    ax.set(xlabel="Empirical probability", ylabel="Fitted probability")
    return ax


def _draw_against_diagonal(table: pd.DataFrame, ax: Axes) -> None:
    """Draw the column observed against expected, with a band from lower to upper."""
    ax.plot(table["expected"], table["expected"], color=BLUE)
    ax.plot(table["expected"], table["observed"], "o", color=INK, markersize=3)
    # The limits are taken before the band is drawn, since it is very wide in the tail.
    bottom, top = ax.get_ylim()
    ax.fill_between(table["expected"], table["lower"], table["upper"], color=BLUE, **_BAND_STYLE)
    margin = 0.05 * (top - bottom)
    ax.set_ylim(bottom - margin, top + margin)


def _density_plot(
    edges: np.ndarray, heights: np.ndarray, curve: pd.DataFrame, label: str, ax: Axes
) -> Axes:
    ax.stairs(heights, edges, color=GREY)
    ax.fill_between(curve.index, curve["lower"], curve["upper"], color=BLUE, **_BAND_STYLE)
    ax.plot(curve.index, curve["density"], color=BLUE)
    ax.set(xlabel=plain(label), ylabel="Density")
    return ax


class DiagnosticPlot(NamedTuple):
    """The title of a diagnostic plot, and the function that draws it."""

    title: str
    draw: Callable[..., Axes]


PANELS = {
    "return_levels": DiagnosticPlot("Return level plot", plot_return_levels),
    "quantile": DiagnosticPlot("Quantile plot", _quantile_plot),
    "probability": DiagnosticPlot("Probability plot", _probability_plot),
    "density": DiagnosticPlot("Density plot", _density_plot),
}

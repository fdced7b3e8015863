"""A forest plot of the extremal index, with a row for each estimator."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from evworkbench.plots.style import BLUE, GREY, ORANGE, axes, interval_name, legend_above


def plot_forest(table: pd.DataFrame, alpha: float, ax: Axes | None = None) -> Axes:
    """Plot the columns theta, lower and upper. A row with ``warnings`` has an open marker."""
    n_rows = len(table)
    ax = axes(ax, (6.4, 1.4 + 0.22 * n_rows))
    table = table.assign(row=np.arange(n_rows))
    has_estimate = table["theta"].notna()
    has_warning = table["warnings"] != ""
    _draw_estimates(ax, table[has_estimate & ~has_warning], "Estimate", BLUE, fill=BLUE)
    _draw_estimates(ax, table[has_estimate & has_warning], "With a warning", ORANGE, fill="white")
    for row in table.loc[~has_estimate, "row"]:
        ax.text(0.01, row, "no estimate", color=GREY, fontsize="small", verticalalignment="center")
    median = table["theta"].median()
    ax.axvline(median, color=GREY, linestyle="--", linewidth=1, zorder=1, label="Median")

    ax.set_yticks(table["row"], table.index)
    ax.set_xlabel(f"Extremal index, with {interval_name(alpha)}")
    ax.set(xlim=(-0.02, 1.02), ylim=(n_rows - 0.4, -0.6))  # the first row is at the top
    legend_above(ax, 3)
    return ax


def _draw_estimates(ax: Axes, table: pd.DataFrame, label: str, colour: str, fill: str) -> None:
    if table.empty:
        return
    rows = table["row"]
    ax.hlines(rows, table["lower"], table["upper"], color=colour)
    ax.plot(
        table["theta"], rows, "o", color=colour, markerfacecolor=fill, markersize=5, label=label
    )

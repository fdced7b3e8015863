"""Diagnostics of the local dependence condition D(k)."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from evworkbench.plots.style import BLUE, GREY, ORANGE, RED, axes, legend_beside, ordered_colours

_AXIS_LABELS = {
    "p": "Proportion of anti-D(k) events",
    "d": "Exceedances followed by\nk - 1 non-exceedances",
    "p_cycles": "Proportion of anti-D(2) events in the cycles",
    "d_cycles": "Downcrossings of the cycles",
}


def plot_proportions(table: pd.DataFrame, best: int | None, ax: Axes | None = None) -> Axes:
    """Plot the columns p, p_cycles and chance against k, and circle the chosen k."""
    ax = axes(ax)
    k = table.index
    ax.plot(k, table["p"], "o-", color=BLUE, label="Series")
    ax.plot(k, table["p_cycles"], "s:", color=ORANGE, markersize=4, label="Cycles of k - 1 values")
    if table["chance"].notna().any():
        ax.plot(k, table["chance"], "--", color=GREY, label="Series: expected by chance")
    if best is not None:
        label = f"Smallest k not rejected: {best}"
        proportion = table["p"][best]
        ax.plot(best, proportion, "o", color=RED, fillstyle="none", markersize=14, label=label)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="k", ylabel=_AXIS_LABELS["p"], ylim=(0, None))
    ax.legend(frameon=False)
    return ax


def plot_paths(paths: pd.DataFrame, quantity: str, ax: Axes | None = None) -> Axes:
    """Plot a quantity against the number of values used, given a column for each k."""
    ax = axes(ax)
    paths = paths.dropna(axis=1, how="all")
    n_paths = paths.shape[1]
    for (k, path), colour in zip(paths.items(), ordered_colours(n_paths), strict=True):
        ax.plot(path.index, path, ".-", color=colour, markersize=3, linewidth=1, label=f"k = {k}")
    ax.set(xlabel="Number of values used", ylabel=_AXIS_LABELS[quantity], ylim=(0, None))
    if n_paths > 0:
        legend_beside(ax)
    return ax

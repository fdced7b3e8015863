"""The proportions of anti-D(k) events."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from evworkbench.plots.style import BLUE, GREY, ORANGE, RED, axes

_LABELS = {
    "p": "Proportion of anti-D(k) events",
    "d": "Exceedances followed by k - 1 quiet values",
    "p_cycles": "Proportion of anti-D(2) events in the cycles",
    "d_cycles": "Downcrossings of the cycles",
}


def plot_proportions(table: pd.DataFrame, best: int | None, ax: Axes | None = None) -> Axes:
    """Draw ``p`` and ``p_cycles`` against k, beside ``chance``."""
    ax, k = axes(ax), table.index
    ax.plot(k, table["p"], "o-", color=BLUE, label="Series")
    ax.plot(k, table["p_cycles"], "s:", color=ORANGE, markersize=4, label="Cycles of k - 1 values")
    if table["chance"].notna().any():
        ax.plot(k, table["chance"], "--", color=GREY, label="Series: expected by chance")
    if best is not None:
        text, p = f"Smallest k not rejected: {best}", table["p"][best]
        ax.plot(best, p, "o", color=RED, fillstyle="none", markersize=14, label=text)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="k", ylabel=_LABELS["p"], ylim=(0, None))
    ax.legend(frameon=False)
    return ax


def plot_paths(paths: pd.DataFrame, quantity: str, ax: Axes | None = None) -> Axes:
    """Draw a quantity against the length of the series; ``paths`` has a column for each k."""
    ax, paths = axes(ax), paths.dropna(axis=1, how="all")
    shades = colormaps["viridis"](np.linspace(0, 0.9, paths.shape[1]))
    for (k, path), shade in zip(paths.items(), shades, strict=True):
        ax.plot(path.index, path, ".-", color=shade, markersize=3, linewidth=1, label=f"k = {k}")
    ax.set(xlabel="Number of values used", ylabel=_LABELS[quantity], ylim=(0, None))
    if paths.shape[1]:
        ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return ax

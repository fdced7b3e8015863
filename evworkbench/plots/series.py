"""A series of any length."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from evworkbench.plots.style import BLUE, RED, axes, plain

_COLUMNS = 800


def plot_series(
    time: np.ndarray,
    values: np.ndarray,
    xlabel: str,
    ylabel: str,
    threshold: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the least and greatest value in each narrow column of time, so no extreme is lost."""
    ax = axes(ax, (9, 3))
    if values.size <= 300:
        ax.plot(time, values, "o", color=BLUE, markersize=3)
    else:
        count = min(_COLUMNS, values.size // 2)
        edges = np.linspace(time.min(), time.max(), count + 1)
        column = np.searchsorted(edges[1:-1], time)
        low, high = np.full((2, count), np.nan)
        np.fmin.at(low, column, values)
        np.fmax.at(high, column, values)
        ax.plot(np.repeat(edges[:-1], 2), np.column_stack((low, high)).ravel(), color=BLUE, lw=0.6)
    if threshold is not None:
        ax.axhline(threshold, color=RED, linestyle="--", lw=1, label=f"Threshold: {threshold:.4g}")
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
    ax.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(ScalarFormatter(useOffset=False))
    ax.set(xlabel=plain(xlabel), ylabel=plain(ylabel))
    return ax

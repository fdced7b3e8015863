"""Forecasts of the value at risk, and the days that violated them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from evworkbench.plots.style import BLUE, INK, ORANGE, RED, axes, plain

_ROW = 0.06  # of the axes' height


def plot_backtest(
    observed: pd.Series,
    levels: pd.DataFrame,
    violations: pd.DataFrame,
    probability: float,
    ax: Axes | None = None,
) -> Axes:
    """Draw the series and a line for each column of levels, over a row of ticks for each."""
    ax, days = axes(ax, (9, 4.4)), observed.index
    if isinstance(days, pd.PeriodIndex):
        days = days.to_timestamp()
    elif days.dtype.kind not in "iufM":
        days = pd.RangeIndex(len(days))
    ax.plot(days, observed, ".", color="#B0B0B0", markersize=2, rasterized=True)
    rows = _ROW * (np.arange(levels.shape[1], 0, -1) - 0.3)
    for name, colour, row in zip(levels, (BLUE, ORANGE, RED, INK), rows, strict=True):
        hits = violations[name].to_numpy()
        label, front = f"{name}: {hits.sum()}", 3 if colour == BLUE else 2
        ax.plot(days, levels[name], color=colour, linewidth=0.8, label=label, zorder=front)
        ax.plot(
            days[hits], np.full(hits.sum(), row), "|", c=colour, transform=ax.get_xaxis_transform()
        )
    low, high = ax.get_ylim()
    ticks = [tick for tick in ax.get_yticks() if low <= tick <= high]
    strip = rows[0] + _ROW / 2
    ax.set(yticks=ticks, ylim=(low - (high - low) * strip / (1 - strip), high))
    ax.set_ylabel(plain(observed.name))
    ax.margins(x=0.01)
    title = (
        f"{100 * probability:g}% value at risk, and its violations (ticks): "
        f"{probability * len(days):.1f} expected"
    )
    ax.legend(title=title, frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    return ax

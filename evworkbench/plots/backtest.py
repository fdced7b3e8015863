"""Forecasts of the value at risk, and the days that violated them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from evworkbench.plots.style import BLUE, INK, ORANGE, RED, axes, legend_above, plain

_MODEL_COLOURS = (BLUE, ORANGE, RED, INK)
# The height of one row of ticks, as a proportion of the height of the axes.
_ROW_HEIGHT = 0.06


def plot_backtest(
    observed: pd.Series,
    levels: pd.DataFrame,
    violations: pd.DataFrame,
    probability: float,
    ax: Axes | None = None,
) -> Axes:
    """Plot a series with each model's forecasts, above a row of ticks for its violations.

    ``levels`` and ``violations`` have a column for each model, of which the first is drawn on top.
    """
    ax = axes(ax, (9, 4.4))
    days = _plottable_times(observed.index)
    ax.plot(days, observed, ".", color="#B0B0B0", markersize=2, rasterized=True)

    n_models = levels.shape[1]
    for i, name in enumerate(levels):
        colour = _MODEL_COLOURS[i]
        violation_days = days[violations[name].to_numpy()]
        label = f"{name}: {len(violation_days)}"
        zorder = 3 if i == 0 else 2
        ax.plot(days, levels[name], color=colour, linewidth=0.8, label=label, zorder=zorder)
        heights = np.full(len(violation_days), _ROW_HEIGHT * (n_models - i - 0.3))
        ax.plot(violation_days, heights, "|", color=colour, transform=ax.get_xaxis_transform())

    _make_room_below(ax, _ROW_HEIGHT * (n_models + 0.2))
    ax.set_ylabel(plain(observed.name))
    ax.margins(x=0.01)
    title = (
        f"{100 * probability:g}% value at risk, and its violations (ticks): "
        f"{probability * len(days):.1f} expected"
    )
    legend_above(ax, 2, title=title)
    return ax


def _plottable_times(index: pd.Index) -> pd.Index:
    """Return dates or numbers, with positions in place of any other labels."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.dtype.kind in "iufM":
        return index
    return pd.RangeIndex(len(index))


def _make_room_below(ax: Axes, proportion: float) -> None:
    """Extend the y axis downwards, so that a proportion of it has no data and no tick labels."""
    bottom, top = ax.get_ylim()
    ax.set_yticks([tick for tick in ax.get_yticks() if bottom <= tick <= top])
    extension = (top - bottom) * proportion / (1 - proportion)
    ax.set_ylim(bottom - extension, top)

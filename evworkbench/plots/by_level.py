"""The extremal index against the level."""

import pandas as pd
from matplotlib.axes import Axes

from evworkbench.plots.curve import plot_curve
from evworkbench.plots.style import RED

_MAX_QUANTILE_LABELS = 8


def plot_by_level(
    table: pd.DataFrame, automatic: float, label: str, alpha: float = 0.05, ax: Axes | None = None
) -> Axes:
    """Plot theta and its interval against the level, with the quantiles on a second axis.

    ``table`` has the columns level, quantile, theta, lower and upper. ``automatic`` is the single
    estimate of theta, and ``label`` names the series.
    """
    curve = table.set_index("level").rename(columns={"theta": "estimate"})
    ax = plot_curve(curve, f"Level of {label}", "Extremal index", alpha=alpha, ax=ax)
    ax.axhline(automatic, color=RED, linestyle=":", label=f"Automatic estimate: {automatic:#.2g}")

    # The highest quantiles of a light tail lie close together, so each part of the axis gets only
    # one label.
    part_of_axis = pd.cut(table["level"], _MAX_QUANTILE_LABELS)
    ticks = table.groupby(part_of_axis, observed=True).first()
    percentages = [f"{100 * quantile:g}" for quantile in ticks["quantile"]]
    top_axis = ax.secondary_xaxis("top")
    top_axis.set_xticks(ticks["level"], percentages, fontsize="small")
    top_axis.set_xlabel("Quantile (%)", fontsize="small")
    ax.set_ylim(0, 1.03)
    ax.legend(frameon=False)
    return ax

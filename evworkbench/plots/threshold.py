"""The information matrix test, or theta, over a grid of thresholds and run lengths."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter

from evworkbench.plots.style import GREY, RED, axes, plain

_MOST_NAMED = 10


def plot_grid(
    table: pd.DataFrame,
    column: str,
    best: tuple[float, int] | None,
    limits: tuple[float, float],
    series: str,
    run: str,
    ax: Axes | None = None,
) -> Axes:
    """Draw a column against the threshold. ``limits`` are the statistics that pass and reject."""
    ax, groups = axes(ax, (7.2, 4.2)), table.groupby("k")
    shades = colormaps["viridis"](np.linspace(0, 0.9, groups.ngroups))
    every = -(-groups.ngroups // _MOST_NAMED)
    for i, (k, rows) in enumerate(groups):
        label = None if i % every else f"{run} = {k}"
        ax.plot(rows["threshold"], rows[column], ".-", color=shades[i], lw=1, ms=3, label=label)
    if column == "statistic":
        ax.axhline(limits[1], color=GREY, linestyle="--", linewidth=1, label="Rejected above")
        ax.axhspan(0, limits[0], color=GREY, alpha=0.2, linewidth=0, label="Small enough")
        ax.set_yscale("symlog", linthresh=0.1)
        ax.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        ax.set(ylabel="Information matrix statistic", ylim=(0, None))
    else:
        ax.set(ylabel="Extremal index", ylim=(0, 1.02))
    if best is not None:
        value = table[column][(table["threshold"] == best[0]) & (table["k"] == best[1])].iloc[0]
        label = f"Best: {best[0]:.4g}, {run} = {best[1]}"
        ax.plot(best[0], value, "o", color=RED, fillstyle="none", ms=12, clip_on=False, label=label)
    ax.set_xlabel(f"Threshold ({plain(series)})")
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
    return ax

"""The information matrix test, or the extremal index, over thresholds and run lengths."""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter

from evworkbench.plots.style import GREY, RED, axes, legend_beside, ordered_colours, plain

_MAX_RUN_LENGTHS_IN_LEGEND = 10


def plot_grid(
    table: pd.DataFrame,
    column: str,
    best: tuple[float, int] | None,
    limits: tuple[float, float],
    series: str,
    run: str,
    ax: Axes | None = None,
) -> Axes:
    """Plot the column "statistic" or "theta" against the threshold, with a line for each k.

    ``best`` is the chosen threshold and k. ``limits`` holds the largest statistic that may be
    chosen, and the critical value of the test. ``series`` and ``run`` are the names of the series
    and of the run length.
    """
    ax = axes(ax, (7.2, 4.2))
    by_run_length = table.groupby("k")
    colours = ordered_colours(by_run_length.ngroups)
    legend_stride = math.ceil(by_run_length.ngroups / _MAX_RUN_LENGTHS_IN_LEGEND)
    for i, (k, rows) in enumerate(by_run_length):
        ax.plot(
            rows["threshold"],
            rows[column],
            ".-",
            color=colours[i],
            linewidth=1,
            markersize=3,
            label=f"{run} = {k}" if i % legend_stride == 0 else None,
        )

    if column == "statistic":
        _draw_test_limits(ax, *limits)
    else:
        ax.set(ylabel="Extremal index", ylim=(0, 1.02))
    if best is not None:
        threshold, k = best
        is_best = (table["threshold"] == threshold) & (table["k"] == k)
        ax.plot(
            threshold,
            table.loc[is_best, column].iloc[0],
            "o",
            color=RED,
            fillstyle="none",
            markersize=12,
            clip_on=False,
            label=f"Chosen: {threshold:.4g}, {run} = {k}",
        )
    ax.set_xlabel(f"Threshold ({plain(series)})")
    legend_beside(ax, fontsize="small")
    return ax


def _draw_test_limits(ax: Axes, largest_accepted: float, critical_value: float) -> None:
    ax.axhline(critical_value, color=GREY, linestyle="--", linewidth=1, label="Critical value")
    ax.axhspan(0, largest_accepted, color=GREY, alpha=0.2, linewidth=0, label="Selection region")
    # The statistic spans several orders of magnitude, and may be zero.
    ax.set_yscale("symlog", linthresh=0.1)
    ax.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    ax.set(ylabel="Information matrix statistic", ylim=(0, None))

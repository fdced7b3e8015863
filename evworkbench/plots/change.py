"""Return levels in two climates, and through the seasons."""

import calendar
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from evworkbench.plots.fit import plot_return_levels
from evworkbench.plots.style import BLUE, GREY, INK, RED, axes, interval_name, legend_above, plain


def plot_contrast(
    climates: list[tuple[str, dict[str, Any]]], level: float | None, ax: Axes | None
) -> Axes:
    """Plot the return level curves of two climates, and optionally the level of an event.

    Each climate is a name and the arguments of `plot_return_levels`.
    """
    ax = axes(ax)
    y_limits: list[float] = []
    legend_lines = []
    for (name, panel), colour in zip(climates, (RED, BLUE), strict=True):
        n_earlier_lines = len(ax.lines)
        plot_return_levels(**panel, ax=ax, colours=(colour, colour))
        y_limits.extend(ax.get_ylim())
        curve_line = ax.lines[n_earlier_lines]
        curve_line.set_label(plain(name))
        legend_lines.append(curve_line)
    if level is not None:
        event_line = ax.axhline(level, color=INK, linestyle=":", label=f"Event: {level:g}")
        y_limits.append(level)
        legend_lines.append(event_line)

    margin = 0.02 * (max(y_limits) - min(y_limits))
    ax.set_ylim(min(y_limits) - margin, max(y_limits) + margin)
    levels = panel["curve"]["level"]
    is_increasing = levels.iloc[-1] > levels.iloc[-2]
    ax.legend(
        handles=legend_lines, loc="lower right" if is_increasing else "upper right", frameon=False
    )
    return ax


def plot_seasons(
    months: pd.DataFrame,
    annual: float,
    peaks: pd.Series,
    period: float,
    label: str,
    alpha: float,
    ax: Axes | None,
) -> Axes:
    """Plot each month's return level, with the annual one and the observed peaks.

    ``months`` is indexed by abbreviated month, and has the columns level, lower and upper.
    ``peaks`` is indexed by the fraction of the year.
    """
    ax = axes(ax)
    month_names = list(calendar.month_abbr)[1:]
    ax.plot(12 * peaks.index, peaks, "o", color=GREY, markersize=2, alpha=0.5, label="Peaks")
    has_level = months["level"].notna()
    for name in months.index[~has_level]:
        ax.text(
            month_names.index(name) + 0.5,
            0.5,
            "no level",
            transform=ax.get_xaxis_transform(),
            rotation=90,
            ha="center",
            va="center",
            color=GREY,
        )
    months = months[has_level]
    ax.errorbar(
        [month_names.index(name) + 0.5 for name in months.index],
        months["level"],
        yerr=np.abs(months[["lower", "upper"]].to_numpy().T - months["level"].to_numpy()),
        fmt="o",
        color=BLUE,
        label=f"Monthly {period:g}-year level, {interval_name(alpha)}",
    )
    ax.axhline(annual, color=RED, linestyle="--", label=f"Annual {period:g}-year level")
    ax.set_xticks(np.arange(12) + 0.5, month_names)
    ax.set(xlim=(0, 12), ylabel=plain(label))
    legend_above(ax, 3, fontsize="small", columnspacing=1)
    return ax

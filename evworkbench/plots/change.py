"""Levels in two climates, and through the seasons."""

import calendar
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from evworkbench.plots.fit import plot_return_levels
from evworkbench.plots.style import BLUE, GREY, INK, RED, axes, plain


def plot_contrast(
    climates: list[tuple[str, dict[str, Any]]], level: float | None, ax: Axes | None
) -> Axes:
    """Each climate has a name and the arguments of ``plot_return_levels``."""
    ax, limits, lines = axes(ax), [] if level is None else [level], []
    for (name, panel), colour in zip(climates, (RED, BLUE), strict=True):
        first = len(ax.lines)
        limits += plot_return_levels(**panel, ax=ax, colours=(colour, colour)).get_ylim()
        lines.append(ax.lines[first])
        lines[-1].set_label(plain(name))
    if level is not None:
        lines.append(ax.axhline(level, color=INK, linestyle=":", label=f"The event: {level:g}"))
    margin = 0.02 * (max(limits) - min(limits))
    ax.set_ylim(min(limits) - margin, max(limits) + margin)
    rising = panel["curve"]["level"].diff().iloc[-1] > 0
    ax.legend(handles=lines, loc="lower right" if rising else "upper right", frameon=False)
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
    """``months`` has level, lower and upper by name; ``peaks`` is indexed by the season."""
    ax, names = axes(ax), list(calendar.month_abbr)[1:]
    middles = [names.index(name) + 0.5 for name in months.index]
    ax.plot(12 * peaks.index, peaks, "o", color=GREY, markersize=2, alpha=0.5, label="Peaks")
    errors = np.abs(months[["lower", "upper"]].to_numpy().T - months["level"].to_numpy())
    monthly = f"Each month's {period:g}-year level, {100 * (1 - alpha):g}% interval"
    ax.errorbar(middles, months["level"], errors, fmt="o", color=BLUE, label=monthly)
    ax.axhline(annual, color=RED, linestyle="--", label="The year's")
    ax.set_xticks(np.arange(12) + 0.5, names)
    ax.set(xlim=(0, 12), ylabel=plain(label))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize="small")
    return ax

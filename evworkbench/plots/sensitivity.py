"""One return level under several choices of tuning."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from evworkbench.plots.style import BLUE, GREY, RED, axes, plain


def plot_sensitivity(table: pd.DataFrame, label: str, ax: Axes | None = None) -> Axes:
    """``table`` has level, lower and upper for each variant. Its first row is the answer."""
    ax, rows = axes(ax), np.arange(len(table))
    level, ends = table["level"], table[["lower", "upper"]]
    # One very wide interval would squeeze the rest, so it ends in an arrow.
    widths = (ends["upper"] - ends["lower"]).to_numpy()
    reach = 1.5 * np.median(widths[np.isfinite(widths)]) if np.isfinite(widths).any() else 0
    shown = ends.clip(level.min() - reach, level.max() + reach)
    colours = [RED] + [BLUE] * (len(table) - 1)
    ax.hlines(rows, shown["lower"], shown["upper"], colors=colours)
    ax.scatter(level, rows, color=colours, s=20, zorder=3)
    for end, marker in (("lower", "<"), ("upper", ">")):
        cut = ((shown[end] != ends[end]) & ends[end].notna()).to_numpy()
        ax.plot(shown[end][cut], rows[cut], marker, color=BLUE, markersize=5)
    ax.axvline(level.iloc[0], color=GREY, linestyle=":", linewidth=1)
    ax.set_yticks(rows, [plain(name) for name in table.index])
    ax.set(xlabel=plain(label), ylim=(len(table) - 0.5, -0.5))
    return ax

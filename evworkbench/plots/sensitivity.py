"""One return level under several choices of tuning."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from evworkbench.plots.style import BLUE, GREY, RED, axes, plain

# One very wide interval would squeeze the others. So an interval ends in an arrow where it extends
# beyond all the estimates by this multiple of the median width.
_MAX_EXTENSION = 1.5


def plot_sensitivity(table: pd.DataFrame, label: str, ax: Axes | None = None) -> Axes:
    """Plot the columns level, lower and upper of each variant. The first row is the answer."""
    ax = axes(ax)
    rows = np.arange(len(table))
    levels = table["level"]
    limits = table[["lower", "upper"]]
    extension = _MAX_EXTENSION * _median_width(limits)
    shown_limits = limits.clip(levels.min() - extension, levels.max() + extension)

    colours = [RED] + [BLUE] * (len(table) - 1)
    ax.hlines(rows, shown_limits["lower"], shown_limits["upper"], colors=colours)
    ax.scatter(levels, rows, color=colours, s=20, zorder=3)
    for side, arrow in (("lower", "<"), ("upper", ">")):
        is_cut = ((shown_limits[side] != limits[side]) & limits[side].notna()).to_numpy()
        ax.plot(shown_limits[side][is_cut], rows[is_cut], arrow, color=BLUE, markersize=5)
    ax.axvline(levels.iloc[0], color=GREY, linestyle=":", linewidth=1)

    ax.set_yticks(rows, [plain(name) for name in table.index])
    ax.set(xlabel=plain(label), ylim=(len(table) - 0.5, -0.5))  # the first row is at the top
    return ax


def _median_width(limits: pd.DataFrame) -> float:
    """Return the median width of the finite intervals, or 0 if there is none."""
    widths = (limits["upper"] - limits["lower"]).to_numpy()
    finite_widths = widths[np.isfinite(widths)]
    return float(np.median(finite_widths)) if finite_widths.size > 0 else 0.0

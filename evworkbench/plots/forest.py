"""Estimates of theta with their intervals, one method to a row."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from evworkbench.plots.style import BLUE, GREY, ORANGE, axes


def plot_forest(table: pd.DataFrame, alpha: float, ax: Axes | None = None) -> Axes:
    """Draw theta, lower and upper for each row. Rows with ``warnings`` get an open marker."""
    ax, rows = axes(ax, (6.4, 1.4 + 0.22 * len(table))), np.arange(len(table))
    found, doubtful = table["theta"].notna(), table["warnings"] != ""
    for chosen, colour, face, label in (
        (found & ~doubtful, BLUE, BLUE, "Estimate"),
        (found & doubtful, ORANGE, "white", "With a warning"),
    ):
        if chosen.any():
            part = table[chosen]
            ax.hlines(rows[chosen], part["lower"], part["upper"], color=colour)
            ax.plot(part["theta"], rows[chosen], "o", color=colour, mfc=face, ms=5, label=label)
    for row in rows[~found]:
        ax.text(0.01, row, "no estimate", color=GREY, fontsize="small", va="center")
    ax.axvline(table["theta"].median(), color=GREY, ls="--", lw=1, zorder=1, label="Median")
    ax.set_yticks(rows, table.index)
    ax.set(
        xlabel=f"Extremal index, with {100 * (1 - alpha):g}% interval",
        xlim=(-0.02, 1.02),
        ylim=(len(table) - 0.4, -0.6),
    )
    ax.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return ax

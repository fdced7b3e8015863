"""Theta against the level."""

import pandas as pd
from matplotlib.axes import Axes

from evworkbench.plots.curve import plot_curve
from evworkbench.plots.style import RED


def plot_by_level(
    table: pd.DataFrame, automatic: float, label: str, alpha: float = 0.05, ax: Axes | None = None
) -> Axes:
    """Draw ``theta`` between ``lower`` and ``upper`` against ``level``, with the quantiles."""
    curve = table.set_index("level").rename(columns={"theta": "estimate"})
    ax = plot_curve(curve, f"Level of {label}", "Extremal index", alpha=alpha, ax=ax)
    ax.axhline(automatic, color=RED, linestyle=":", label=f"Automatic estimate: {automatic:#.2g}")
    top = ax.secondary_xaxis("top")
    # One label in each eighth of the axis, as the top quantiles of a light tail lie close.
    marked = table.groupby(pd.cut(table["level"], 8), observed=True).first()
    top.set_xticks(marked["level"], [f"{100 * q:g}" for q in marked["quantile"]], fontsize="small")
    top.set_xlabel("Quantile (%)", fontsize="small")
    ax.set_ylim(0, 1.03)
    ax.legend(frameon=False)
    return ax

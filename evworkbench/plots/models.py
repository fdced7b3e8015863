"""The level and the weight of each model in an average."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from evworkbench.plots.style import BLUE, GREY, INK, RED, axes, plain


def plot_models(
    models: pd.DataFrame, levels: pd.DataFrame, label: str, ax: Axes | None = None
) -> Axes:
    """``models`` has model, extremes, weight, level, lower and upper, for the last ``levels``."""
    answer, label = levels.iloc[-1], f"{levels.index[-1]:g}-year level: {label}"
    ax, counts = axes(ax), models["extremes"].to_numpy(dtype=float)
    ax.axhspan(answer["lower"], answer["upper"], color=RED, alpha=0.1, linewidth=0)
    ax.axhline(answer["level"], color=RED, label="The average")
    kinds = models.groupby("model", sort=False)
    for (kind, part), colour, marker in zip(kinds, (BLUE, INK), "oD", strict=False):
        ax.vlines(part["extremes"], part["lower"], part["upper"], color=colour, linewidth=1)
        ax.plot(part["extremes"], part["level"], marker, color=colour, markersize=4, label=kind)
    # The highest thresholds' intervals would flatten the rest. The bars get the lowest quarter.
    shown = np.append(models["level"].dropna(), answer[["lower", "upper"]])
    low, span = shown.min(), np.ptp(shown) or 1.0
    ax.set(xscale="log", xlabel="Number of extremes fitted", ylabel=plain(label))
    ax.set_ylim(low - 0.6 * span, low + 1.4 * span)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda count, _: f"{count:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False, ncols=3)

    bars, most = ax.twinx(), models["weight"].max()
    bars.bar(counts, models["weight"], 0.15 * counts, color=GREY, alpha=0.5)
    bars.set(ylim=(0, 4.5 * most), yticks=[0, most])
    bars.set_ylabel("Weight", loc="bottom")
    bars.yaxis.set_major_formatter(PercentFormatter(1, 0))
    bars.spines[["top", "left", "right"]].set_visible(False)
    return ax

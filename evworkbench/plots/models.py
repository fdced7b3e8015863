"""The return level and the weight of each model in a Bayesian model average."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from evworkbench.plots.style import BLUE, GREY, INK, RED, axes, legend_above, log_x_axis, plain

# The colour and marker of each kind of model, in order of appearance.
_KIND_STYLES = ((BLUE, "o"), (INK, "D"))


def plot_models(
    models: pd.DataFrame, levels: pd.DataFrame, label: str, ax: Axes | None = None
) -> Axes:
    """Plot each model's level and weight against its number of extremes.

    ``levels`` holds the averaged return levels. ``models`` has the columns model, extremes and
    weight, and level, lower and upper for the last period in ``levels``.
    """
    ax = axes(ax)
    average = levels.iloc[-1]
    ax.axhspan(average["lower"], average["upper"], color=RED, alpha=0.1, linewidth=0)
    ax.axhline(average["level"], color=RED, label="Model average")
    by_kind = models.groupby("model", sort=False)
    for (kind, rows), (colour, marker) in zip(by_kind, _KIND_STYLES, strict=False):
        ax.vlines(rows["extremes"], rows["lower"], rows["upper"], color=colour, linewidth=1)
        ax.plot(rows["extremes"], rows["level"], marker, color=colour, markersize=4, label=kind)

    # The limits ignore the models' own intervals, since those of the highest thresholds would
    # flatten the rest. They leave room at the bottom for the weights.
    visible = np.append(models["level"].dropna(), average[["lower", "upper"]])
    span = np.ptp(visible) or 1.0
    ax.set_ylim(visible.min() - 0.6 * span, visible.min() + 1.4 * span)
    ax.set_xlabel("Number of extremes fitted")
    ax.set_ylabel(plain(f"{levels.index[-1]:g}-year level: {label}"))
    log_x_axis(ax, (1, 2, 5))
    legend_above(ax, 3)
    _draw_weights(ax, models)
    return ax


def _draw_weights(ax: Axes, models: pd.DataFrame) -> None:
    """Draw the weights as bars in the lowest quarter of the axes, with a scale on the right."""
    counts = models["extremes"].to_numpy(dtype=float)
    largest = models["weight"].max()
    weight_ax = ax.twinx()
    # Widths in proportion to the position look equal on a logarithmic axis.
    weight_ax.bar(counts, models["weight"], width=0.15 * counts, color=GREY, alpha=0.5)
    weight_ax.set(ylim=(0, 4.5 * largest), yticks=[0, largest])
    weight_ax.set_ylabel("Weight", loc="bottom")
    weight_ax.yaxis.set_major_formatter(PercentFormatter(xmax=1, decimals=0))
    weight_ax.spines[["top", "left", "right"]].set_visible(False)

"""A parameter's prior against its posterior."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from evworkbench.plots.style import BLUE, GREY, ORANGE, axes, plain


def plot_prior_posterior(
    draws: np.ndarray,
    prior: pd.Series,
    interval: tuple[float, float],
    label: str,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Axes:
    """``prior`` is a density indexed by value, and is empty for an improper prior."""
    ax = axes(ax)
    # A histogram, unlike a kernel estimate, is true to a posterior piled against a bound.
    counts, edges = np.histogram(draws, 40, tuple(np.quantile(draws, [0.0005, 0.9995])))
    heights = counts / (draws.size * np.diff(edges))
    ax.stairs(heights, edges, fill=True, color=BLUE, alpha=0.6, label="Posterior")
    if len(prior):
        ax.plot(prior.index, prior, color=ORANGE, linewidth=2, label="Prior")
    text = f"{100 * (1 - alpha):g}% interval: {interval[0]:.3g} to {interval[1]:.3g}"
    ax.axvspan(*interval, color=GREY, alpha=0.15, linewidth=0, zorder=0, label=text)
    # The top leaves room for the legend, and cuts off a prior that is infinite at a bound.
    top = max(heights.max(), prior.quantile(0.95) if len(prior) else 0)
    ax.set(xlabel=plain(label), ylabel="Density", ylim=(0, 1.3 * top))
    ax.legend(loc="upper center", ncols=3, frameon=False, fontsize="small")
    return ax

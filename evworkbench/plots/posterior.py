"""A parameter's prior against its posterior, and a record against its posterior's predictions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from evworkbench.errors import InputError
from evworkbench.plots.style import BLUE, GREY, ORANGE, RED, axes, plain, tidy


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


def plot_predictive_check(
    statistics: Mapping[str, tuple[float, np.ndarray, float]], ax: ArrayLike | None = None
) -> np.ndarray:
    """Each statistic is its observed value, its predicted values, and the p-value."""
    count = len(statistics)
    if ax is None:
        from matplotlib import pyplot

        size = (2.2 * count + 0.6, 2.6)
        ax = pyplot.subplots(1, count, figsize=size, layout="constrained", squeeze=False)[1]
        for each in np.ravel(ax):
            tidy(each)
    panels = np.ravel(ax)
    if panels.size != count:
        raise InputError(f"There are {count} statistics to plot, so ax must hold {count} axes.")
    for panel, (name, (seen, drawn, pvalue)) in zip(panels, statistics.items(), strict=True):
        low, high = np.quantile(drawn, [0.001, 0.99], method="nearest")
        whole = drawn.dtype.kind == "i"
        step = max((high - low) // 30, 1) if whole else (high - low) / 30 or 1
        edges = np.arange(low - step / 2 + whole * (step + 1) % 2 / 2, high + step, step)
        panel.stairs(*np.histogram(drawn, edges), fill=True, color=BLUE, alpha=0.6)
        panel.axvline(seen, color=RED, linewidth=2)
        chance = f"p = {pvalue:.2g}" if pvalue >= 0.001 else "p < 0.001"
        ends = min(low, seen) - 2 * step, max(high, seen) + 2 * step
        panel.set(xlim=ends, yticks=[], xlabel=plain(name[0].upper() + name[1:]))
        panel.set_title(f"Observed {seen:.3g}, {chance}", color=RED, fontsize="medium")
    panels[0].set_ylabel("Predicted")
    return panels

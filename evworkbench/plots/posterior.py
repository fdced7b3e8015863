"""A parameter's prior and posterior, and posterior predictive checks."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from evworkbench.errors import InputError
from evworkbench.plots.style import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    axes,
    capitalised,
    interval_name,
    new_panels,
    plain,
)

_N_POSTERIOR_BINS = 40
_N_PREDICTIVE_BINS = 30


def plot_prior_posterior(
    draws: np.ndarray,
    prior: pd.Series,
    interval: tuple[float, float],
    label: str,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Axes:
    """Plot a histogram of posterior draws, with their credible interval and the prior.

    ``prior`` is a density indexed by value. It is empty for an improper prior.
    """
    ax = axes(ax)
    # Unlike a kernel estimate, a histogram is true to a posterior that is piled against a bound.
    shown_range = tuple(np.quantile(draws, [0.0005, 0.9995]))
    counts, edges = np.histogram(draws, bins=_N_POSTERIOR_BINS, range=shown_range)
    density = counts / (draws.size * np.diff(edges))
    ax.stairs(density, edges, fill=True, color=BLUE, alpha=0.6, label="Posterior")
    highest_density = density.max()
    if not prior.empty:
        ax.plot(prior.index, prior, color=ORANGE, linewidth=2, label="Prior")
        # The maximum would not do, because a prior may be infinite at a bound.
        highest_density = max(highest_density, prior.quantile(0.95))

    lower, upper = interval
    text = f"{interval_name(alpha)}: {lower:.3g} to {upper:.3g}"
    ax.axvspan(lower, upper, color=GREY, alpha=0.15, linewidth=0, zorder=0, label=text)
    ax.set(xlabel=plain(label), ylabel="Density")
    ax.set_ylim(0, 1.3 * highest_density)  # with room for the legend
    ax.legend(loc="upper center", ncols=3, frameon=False, fontsize="small")
    return ax


def plot_predictive_check(
    statistics: Mapping[str, tuple[float, np.ndarray, float]], ax: ArrayLike | None = None
) -> np.ndarray:
    """Plot each statistic's posterior predictive distribution, with its observed value.

    ``statistics`` maps a name to the observed value, the replicated values and the p-value.
    """
    n_panels = len(statistics)
    if ax is None:
        ax = new_panels(1, n_panels, (2.2 * n_panels + 0.6, 2.6))
    panels = np.ravel(ax)
    if panels.size != n_panels:
        raise InputError(
            f"There are {n_panels} statistics to plot, so ax must hold {n_panels} axes."
        )
    for panel, name in zip(panels, statistics, strict=True):
        observed, replicated, pvalue = statistics[name]
        _draw_statistic(panel, observed, replicated, pvalue)
        panel.set_xlabel(plain(capitalised(name)))
    panels[0].set_ylabel("Posterior predictive")
    return panels


def _draw_statistic(ax: Axes, observed: float, replicated: np.ndarray, pvalue: float) -> None:
    # The upper tail of a statistic such as the maximum is too long to show in full.
    lowest, highest = np.quantile(replicated, [0.001, 0.99], method="nearest")
    if replicated.dtype.kind == "i":
        # Each bin of a count must hold the same number of integers, with its edges between them.
        width = max((highest - lowest) // _N_PREDICTIVE_BINS, 1)
        first_edge = lowest - 0.5
    else:
        width = (highest - lowest) / _N_PREDICTIVE_BINS or 1
        first_edge = lowest - width / 2
    counts, edges = np.histogram(replicated, np.arange(first_edge, highest + width, width))
    ax.stairs(counts, edges, fill=True, color=BLUE, alpha=0.6)
    ax.axvline(observed, color=RED, linewidth=2)

    ax.set_xlim(min(lowest, observed) - 2 * width, max(highest, observed) + 2 * width)
    ax.set_yticks([])
    pvalue_text = f"p = {pvalue:.2g}" if pvalue >= 0.001 else "p < 0.001"
    ax.set_title(f"Observed {observed:.3g}, {pvalue_text}", color=RED, fontsize="medium")

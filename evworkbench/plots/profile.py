"""A profile log-likelihood with its interval."""

import numpy as np
from matplotlib.axes import Axes

from evworkbench.plots.style import BLUE, GREY, axes, plain


def plot_profile(
    values: np.ndarray,
    loglike: np.ndarray,
    interval: tuple[float, float],
    level: float,
    label: str,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Axes:
    """Draw the curve, the ``level`` at which it is cut, and the interval between the cuts."""
    ax = axes(ax)
    ax.plot(values, loglike, color=BLUE, label="Profile")
    ax.axhline(level, color=GREY, linestyle="--", linewidth=1)
    shown = values[np.isfinite(values)]
    lower, upper = np.clip(interval, shown.min(), shown.max())
    text = f"{100 * (1 - alpha):g}% interval: {interval[0]:.3g} to {interval[1]:.3g}"
    ax.axvspan(lower, upper, color=BLUE, alpha=0.12, linewidth=0, label=text)
    ax.set(xlabel=plain(label), ylabel="Log-likelihood minus its maximum")
    ax.legend(loc="lower center", frameon=False)
    return ax

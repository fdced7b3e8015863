"""A profile log-likelihood with its confidence interval."""

import numpy as np
from matplotlib.axes import Axes

from evworkbench.plots.style import BLUE, GREY, axes, interval_name, plain


def plot_profile(
    values: np.ndarray,
    loglike: np.ndarray,
    interval: tuple[float, float],
    level: float,
    label: str,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Axes:
    """Plot a profile log-likelihood, and the interval in which it is above the critical ``level``.

    Both ``loglike`` and ``level`` are relative to the maximum.
    """
    ax = axes(ax)
    ax.plot(values, loglike, color=BLUE, label="Profile log-likelihood")
    ax.axhline(level, color=GREY, linestyle="--", linewidth=1)

    lower, upper = interval
    text = f"{interval_name(alpha)}: {lower:.3g} to {upper:.3g}"
    # A limit may be infinite, so the shading ends where the curve does.
    finite_values = values[np.isfinite(values)]
    left, right = np.clip(interval, finite_values.min(), finite_values.max())
    ax.axvspan(left, right, color=BLUE, alpha=0.12, linewidth=0, label=text)
    ax.set(xlabel=plain(label), ylabel="Log-likelihood minus its maximum")
    ax.legend(loc="lower center", frameon=False)
    return ax

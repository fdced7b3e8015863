"""The parameters' draws as tables and as a picture."""

import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench.bayes._stored import AVERAGE, Stored, sampling_doubts
from evworkbench.errors import InputError
from evworkbench.inference.summary import Summary
from evworkbench.messages import warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AVERAGED = (
    "These are draws of an analysis's average over thresholds, each as the GEV of the annual "
    "maximum. reach is the yearly rate of a draw's threshold, and theta the share of peaks there."
)


def interval_table(
    quantities: Iterable[np.ndarray], index: Any, alpha: float, centre: str = "estimate"
) -> pd.DataFrame:
    """The median, standard deviation and equal-tailed interval of each quantity's draws.

    A draw that is NaN has no say, as an averaged model has none below its own threshold.
    """
    side = _checks.probability("alpha", alpha) / 2
    rows = [
        (np.median(draws), draws.std(ddof=1), *np.quantile(draws, [side, 1 - side]))
        for draws in (each[~np.isnan(each)] for each in quantities)
    ]
    return pd.DataFrame(rows, index, [centre, "se", "lower", "upper"])


def summary_frame(draws: Any, *, alpha: float = 0.05) -> pd.DataFrame:
    """The parameters by name, shaped as a fit's ``summary_frame``.

    estimate is the posterior median, se the posterior standard deviation, and lower and upper
    the equal-tailed credible interval.
    """
    stored = Stored.of(draws)
    table = interval_table(stored.values.values(), list(stored.values), alpha)
    warn(sampling_doubts(stored.attrs))
    return table


def summary(draws: Any, *, alpha: float = 0.05) -> Summary:
    """The sampler's diagnostics, the parameters, and the warnings of the fit and the sampling."""
    stored = Stored.of(draws)
    attrs, values = stored.attrs, stored.values
    facts = {
        "Series": attrs["series"],
        "Draws": next(iter(values.values())).size,
        "Greatest R-hat": f"{attrs['r_hat']:.3f}",
        "Least effective size: bulk, tail": f"{attrs['ess_bulk']:.0f}, {attrs['ess_tail']:.0f}",
        "Divergences": attrs["divergences"],
    }
    table = interval_table(values.values(), list(values), alpha)
    note = f"Estimates are posterior medians. Intervals: {100 * (1 - alpha):g}%, equal-tailed."
    notes = [note, _AVERAGED] if attrs["model"] == AVERAGE else [note]
    title = f"Posterior: {attrs['model']}"
    return Summary(title, facts, table, json.loads(attrs["warnings"]), notes)


def mean_cluster_size(draws: Any, *, alpha: float = 0.05) -> pd.Series:
    """The posterior of 1 / theta: estimate (the median), se, lower and upper.

    Where theta is piled against 0, 1 / theta has no variance: read the interval, not the se.
    """
    stored = Stored.of(draws)
    if "theta" not in stored.values:
        raise InputError(
            f"The mean cluster size needs theta, and this {stored.attrs['model']} fit has none. "
            "Fit the whole series with BlockMaxima (blocks of many values) or PeaksOverThreshold."
        )
    table = interval_table([1 / stored.values["theta"]], ["mean cluster size"], alpha)
    warn(sampling_doubts(stored.attrs))
    return table.iloc[0]


def plot_prior_posterior(
    draws: Any, parameter: str | None = None, *, alpha: float = 0.05, ax: "Axes | None" = None
) -> "Axes":
    """Plot a parameter's prior density against its posterior.

    Parameters
    ----------
    draws : from ``posterior``, or read back.
    parameter : its name. The default is the last: theta if there is one, or else the shape.
    alpha : 0.05 shades the 95% credible interval.
    ax : the axes to draw on.
    """
    from evworkbench.plots.posterior import plot_prior_posterior

    values = Stored.of(draws).values
    name = _checks.one_of("parameter", list(values)[-1] if parameter is None else parameter, values)
    curves = getattr(draws, "prior_density", None)
    if curves is None:
        raise InputError(
            "These draws lack their prior_density group. Pass all of what ev.bayes.posterior "
            "returns for a fit or a model."
        )
    curve = pd.Series(*(curves[v].sel(parameter=name).to_numpy() for v in ("density", "value")))
    _, _, lower, upper = interval_table([values[name]], [name], alpha).iloc[0]
    return plot_prior_posterior(values[name], curve.dropna(), (lower, upper), name, alpha, ax)

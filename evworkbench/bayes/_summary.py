"""Tables and a plot of the draws of the parameters."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench.bayes._attributes import AVERAGE
from evworkbench.bayes._level_model import summarise
from evworkbench.bayes._stored import Stored
from evworkbench.errors import InputError
from evworkbench.formulas.stored import from_json
from evworkbench.inference.summary import Summary
from evworkbench.messages import entry_point, issue

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ABOUT_AVERAGE = (
    "These are draws of an analysis's average over thresholds, each as the GEV of the annual "
    "maximum. reach is the annual rate of peaks above a draw's threshold, and theta is the "
    "fraction of the exceedances that are peaks."
)


def interval_table(values: Mapping[str, np.ndarray], alpha: float) -> pd.DataFrame:
    """Tabulate the median, standard deviation and credible interval of each quantity's draws."""
    rows = [summarise(each, alpha) for each in values.values()]
    return pd.DataFrame(rows, index=list(values), columns=["estimate", "se", "lower", "upper"])


@entry_point
def summary_frame(draws: Any, *, alpha: float = 0.05) -> pd.DataFrame:
    """Tabulate the posterior of each parameter, in the layout of a fit's ``summary_frame``.

    Parameters
    ----------
    draws : InferenceData or DataTree
        The result of `posterior` or `extract`, or of ``pm.sample`` on a `model`. It may have been
        read back from a file.
    alpha : float
        The credible intervals have probability 1 - alpha.

    Returns
    -------
    DataFrame
        Indexed by parameter. ``estimate`` is the posterior median, ``se`` the posterior standard
        deviation, and ``lower`` and ``upper`` the limits of the equal-tailed credible interval.

    Examples
    --------
    >>> import evworkbench as ev
    >>> draws = ev.bayes.posterior(ev.GEV(ev.datasets.portpirie()).fit(), seed=1)
    >>> ev.bayes.summary_frame(draws)["estimate"][["loc", "scale"]].round(1).to_dict()
    {'loc': 3.9, 'scale': 0.2}
    """
    stored = Stored.of(draws)
    table = interval_table(stored.values, alpha)
    issue(stored.convergence.warnings)
    return table


def summary(draws: Any, *, alpha: float = 0.05) -> Summary:
    """Summarise the sampler's diagnostics, the parameters, and the warnings of fit and sampler.

    Parameters
    ----------
    draws : InferenceData or DataTree
        The result of `posterior` or `extract`, or of ``pm.sample`` on a `model`. It may have been
        read back from a file.
    alpha : float
        The credible intervals have probability 1 - alpha.

    Returns
    -------
    Summary
        It prints as text, and has the methods ``as_html``, ``as_latex`` and ``as_csv``.

    Examples
    --------
    >>> import evworkbench as ev
    >>> draws = ev.bayes.posterior(ev.GEV(ev.datasets.portpirie()).fit(), seed=1)
    >>> ev.bayes.summary(draws).as_text().splitlines()[0].strip()
    'Posterior: GEV'
    """
    stored = Stored.of(draws)
    convergence = stored.convergence
    effective_sizes = f"{convergence.ess_bulk:.0f}, {convergence.ess_tail:.0f}"
    facts = {
        "Series": stored.attrs["series"],
        "Draws": stored.n_draws,
        "Greatest R-hat": f"{convergence.r_hat:.3f}",
        "Least effective size: bulk, tail": effective_sizes,
        "Divergences": convergence.divergences,
    }
    table = interval_table(stored.values, alpha)
    notes = [f"Estimates are posterior medians. Intervals: {100 * (1 - alpha):g}%, equal-tailed."]
    if stored.model == AVERAGE:
        notes.append(_ABOUT_AVERAGE)
    warnings = from_json("warnings", stored.attrs["warnings"], list)
    return Summary(f"Posterior: {stored.model}", facts, table, warnings, notes)


@entry_point
def mean_cluster_size(draws: Any, *, alpha: float = 0.05) -> pd.Series:
    """Summarise the posterior of the mean cluster size, 1 / theta.

    Parameters
    ----------
    draws : InferenceData or DataTree
        The result of `posterior` or `extract`, or of ``pm.sample`` on a `model`. It may have been
        read back from a file.
    alpha : float
        The credible intervals have probability 1 - alpha.

    Returns
    -------
    Series
        The ``estimate`` (the median), ``se``, ``lower`` and ``upper``. If theta has much mass near
        0, then 1 / theta has no variance, and only the interval is meaningful.

    Raises
    ------
    InputError
        If the fit has no theta.

    Examples
    --------
    >>> import evworkbench as ev
    >>> fit = ev.BlockMaxima(ev.datasets.newlyn(), block_size=20, per_year=584.4).fit()
    >>> draws = ev.bayes.posterior(fit, seed=1)
    >>> round(ev.bayes.mean_cluster_size(draws)["estimate"])
    4
    """
    stored = Stored.of(draws)
    if "theta" not in stored.values:
        raise InputError(
            f"The mean cluster size needs theta, and this {stored.model} fit has none. "
            "Fit the whole series with BlockMaxima (blocks of many values) or PeaksOverThreshold."
        )
    table = interval_table({"mean cluster size": 1 / stored.values["theta"]}, alpha)
    issue(stored.convergence.warnings)
    return table.iloc[0]


def plot_prior_posterior(
    draws: Any, parameter: str | None = None, *, alpha: float = 0.05, ax: "Axes | None" = None
) -> "Axes":
    """Plot a parameter's prior density against a histogram of its posterior.

    Parameters
    ----------
    draws : InferenceData or DataTree
        The result of `posterior`, with all its groups. It may have been read back from a file.
    parameter : str, optional
        The parameter's name. The default is the last: theta if there is one, or else the shape.
    alpha : float
        The shaded credible interval has probability 1 - alpha.
    ax : Axes, optional
        The axes to draw on.

    Returns
    -------
    Axes
        The axes of the plot.

    Examples
    --------
    >>> import evworkbench as ev
    >>> draws = ev.bayes.posterior(ev.GEV(ev.datasets.portpirie()).fit(), seed=1)
    >>> ev.bayes.plot_prior_posterior(draws, "shape").get_xlabel()
    'shape'
    """
    from evworkbench.plots.posterior import plot_prior_posterior

    values = Stored.of(draws).values
    if parameter is None:
        parameter = list(values)[-1]
    name = _checks.one_of("parameter", parameter, values)
    if not hasattr(draws, "prior_density"):
        raise InputError(
            "These draws lack their prior_density group. Pass all of what ev.bayes.posterior "
            "returns for a fit or a model."
        )
    points = draws.prior_density["value"].sel(parameter=name).to_numpy()
    density = draws.prior_density["density"].sel(parameter=name).to_numpy()
    prior = pd.Series(density, index=points).dropna()  # An improper prior has no density.
    _, _, lower, upper = summarise(values[name], alpha)
    return plot_prior_posterior(values[name], prior, (lower, upper), name, alpha, ax)

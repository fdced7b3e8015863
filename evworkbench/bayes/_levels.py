"""Return levels and marginal quantiles from draws. They need neither the fit nor PyMC.

Each function puts its query to the draws' level model. That query is the entry point, and issues
the warnings.
"""

from typing import Any

import pandas as pd

from evworkbench._types import Numbers
from evworkbench.bayes._level_model import level_model
from evworkbench.bayes._stored import Stored
from evworkbench.formulas import At
from evworkbench.inference.posterior import Posterior
from evworkbench.return_levels.marginal_queries import QueriesOf


def return_levels(
    draws: Any, periods: Numbers = (10, 50, 100), *, alpha: float = 0.05, at: At = None
) -> pd.DataFrame:
    """Summarise the levels that the annual maximum exceeds with probability 1 / period.

    Parameters
    ----------
    draws : InferenceData or DataTree
        The result of `posterior` or `extract`, or of ``pm.sample`` on a `model`. It may have been
        read back from a file.
    periods : float or sequence of float
        The return periods in years (for a GEV, in blocks). Each must be above 1.
    alpha : float
        The credible intervals have probability 1 - alpha.
    at : mapping, optional
        A value for each covariate, if the fit has any. The default is that given to `posterior`.

    Returns
    -------
    DataFrame
        Indexed by period. ``level`` is the posterior median, ``se`` the posterior standard
        deviation, and ``lower`` and ``upper`` the limits of the equal-tailed credible interval.

    Raises
    ------
    InputError
        If the model has no return levels, or ``at`` does not suit it.

    Examples
    --------
    >>> import evworkbench as ev
    >>> draws = ev.bayes.posterior(ev.GEV(ev.datasets.portpirie()).fit(), seed=1)
    >>> levels = ev.bayes.return_levels(draws, [10, 100])
    >>> levels["level"].round(1).tolist()
    [4.3, 4.7]
    """
    queries = QueriesOf(level_model(Stored.of(draws)))
    return queries.return_levels(periods, alpha=alpha, at=at)


def predictive_levels(draws: Any, periods: Numbers = (10, 50, 100), *, at: At = None) -> pd.Series:
    """Compute the levels that next year's maximum exceeds with posterior probability 1 / period.

    The exceedance probability is averaged over the draws. The level therefore allows for the
    uncertainty of the parameters, and has no interval. For long periods it lies beyond the median
    return level.

    Parameters
    ----------
    draws : InferenceData or DataTree
        The result of `posterior` or `extract`, or of ``pm.sample`` on a `model`. It may have been
        read back from a file.
    periods : float or sequence of float
        The return periods in years (for a GEV, in blocks). Each must be above 1.
    at : mapping, optional
        A value for each covariate, if the fit has any. The default is that given to `posterior`.

    Returns
    -------
    Series
        The predictive return levels, indexed by period.

    References
    ----------
    .. [1] Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.
       Section 9.1.

    Examples
    --------
    >>> import evworkbench as ev
    >>> draws = ev.bayes.posterior(ev.GEV(ev.datasets.portpirie()).fit(), seed=1)
    >>> round(float(ev.bayes.predictive_levels(draws, 100)[100]), 1)
    4.8
    """
    queries = QueriesOf(level_model(Stored.of(draws)))
    return queries.predictive_levels(periods, at=at)


def marginal_quantiles(
    draws: Any, probabilities: Numbers, *, alpha: float = 0.05, at: At = None
) -> pd.DataFrame:
    """Summarise the levels that one observation exceeds with the given probabilities.

    Parameters
    ----------
    draws : InferenceData or DataTree
        The result of `posterior` or `extract`, or of ``pm.sample`` on a `model`. It may have been
        read back from a file.
    probabilities : float or sequence of float
        The probabilities with which one observation exceeds the quantiles.
    alpha : float
        The credible intervals have probability 1 - alpha.
    at : mapping, optional
        A value for each covariate, if the fit has any. The default is that given to `posterior`.

    Returns
    -------
    DataFrame
        Indexed by probability, with the columns of `return_levels`.

    Raises
    ------
    InputError
        If the model is of maxima alone, or a probability lies outside the fitted tail.

    Examples
    --------
    >>> import evworkbench as ev
    >>> fit = ev.BlockMaxima(ev.datasets.newlyn(), block_size=20, per_year=584.4).fit()
    >>> draws = ev.bayes.posterior(fit, seed=1)
    >>> ev.bayes.marginal_quantiles(draws, 0.001)["level"].round(1).tolist()
    [0.8]
    """
    queries = QueriesOf(level_model(Stored.of(draws)))
    return queries.marginal_quantiles(probabilities, alpha=alpha, at=at)


def expected_shortfall(
    draws: Any, probabilities: Numbers, *, alpha: float = 0.05, at: At = None
) -> pd.DataFrame:
    """Summarise the mean of the observations beyond each marginal quantile.

    Parameters
    ----------
    draws : InferenceData or DataTree
        The result of `posterior` or `extract`, or of ``pm.sample`` on a `model`. It may have been
        read back from a file.
    probabilities : float or sequence of float
        The probabilities with which one observation exceeds the quantiles.
    alpha : float
        The credible intervals have probability 1 - alpha.
    at : mapping, optional
        A value for each covariate, if the fit has any. The default is that given to `posterior`.

    Returns
    -------
    DataFrame
        Indexed by probability, with the columns of `return_levels`. The shortfall is infinite for a
        shape of 1 or more, so ``se`` is half the width of the central 68% interval.

    Examples
    --------
    >>> import evworkbench as ev
    >>> fit = ev.BlockMaxima(ev.datasets.newlyn(), block_size=20, per_year=584.4).fit()
    >>> draws = ev.bayes.posterior(fit, seed=1)
    >>> ev.bayes.expected_shortfall(draws, 0.001)["level"].round(1).tolist()
    [0.9]
    """
    queries = QueriesOf(level_model(Stored.of(draws), summary=Posterior))
    return queries.expected_shortfall(probabilities, alpha=alpha, at=at)

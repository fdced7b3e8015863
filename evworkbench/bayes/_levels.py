"""Return levels and marginal quantiles from draws, with no need of the fit or of PyMC."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from evworkbench import _checks
from evworkbench._types import Numbers
from evworkbench.bayes._stored import Stored, sampling_doubts
from evworkbench.bayes._summary import interval_table
from evworkbench.errors import warn
from evworkbench.inference.quadrature import Draws
from evworkbench.levels.curve import Curve, Quantity
from evworkbench.levels.shortfall import shortfall_table
from evworkbench.tails.design import At


def return_levels(
    draws: Any, periods: Numbers = (10, 50, 100), *, alpha: float = 0.05, at: At = None
) -> pd.DataFrame:
    """The posterior of the levels that the annual maximum exceeds with probability 1 / period.

    Parameters
    ----------
    draws : from ``posterior`` of a GEV, BlockMaxima or PeaksOverThreshold, or read back.
    periods : in years (for a GEV, in blocks), each above 1.
    alpha : 0.05 gives 95% intervals.
    at : a value for each covariate, if the fit has any.

    Returns
    -------
    DataFrame indexed by period. level is the posterior median, se the posterior standard
    deviation, and lower and upper the equal-tailed credible interval.
    """
    stored, index = Stored.of(draws), pd.Index(_checks.numbers("period", periods), name="period")
    return _table(stored, stored.curve(at).return_level, index, alpha)


def marginal_quantiles(
    draws: Any, probabilities: Numbers, *, alpha: float = 0.05, at: At = None
) -> pd.DataFrame:
    """The posterior of the levels that one observation exceeds with the given probabilities.

    The other arguments and the columns are those of ``return_levels``.
    """
    stored, listed = Stored.of(draws), _checks.probabilities("probability", probabilities)
    return _table(stored, stored.curve(at).marginal, pd.Index(listed, name="probability"), alpha)


def expected_shortfall(
    draws: Any, probabilities: Numbers, *, alpha: float = 0.05, at: At = None
) -> pd.DataFrame:
    """The posterior of the mean of the observations beyond each marginal quantile.

    It is infinite for a shape of 1 or more, so se is half the width of the central 68%. The
    arguments and the other columns are those of ``marginal_quantiles``.
    """
    stored = Stored.of(draws)
    warn(sampling_doubts(stored.attrs))
    evidence = Draws(stored.params, np.ones(stored.params.shape[1]))
    marginal = stored.curve(at).marginal
    return shortfall_table(evidence, marginal, stored.bound, probabilities, alpha, "profile")


def predictive_levels(draws: Any, periods: Numbers = (10, 50, 100), *, at: At = None) -> pd.Series:
    """The levels that next year's maximum exceeds with posterior probability 1 / period.

    The chance of exceeding a level is averaged over the draws, so the uncertainty of the
    parameters is inside the level, and there is no interval. For long periods it lies beyond
    the median return level. The arguments are those of ``return_levels``.
    """
    stored, index = Stored.of(draws), pd.Index(_checks.numbers("period", periods), name="period")
    levels = [_predictive(stored.curve(at), stored.params, period) for period in index]
    warn(sampling_doubts(stored.attrs))
    return stored.bound.outward(pd.Series(levels, index, name="level"))


def _table(
    stored: Stored, quantity: Callable[[float], Quantity], index: pd.Index, alpha: float
) -> pd.DataFrame:
    table = interval_table([quantity(each)(stored.params) for each in index], index, alpha, "level")
    warn(sampling_doubts(stored.attrs))
    return stored.bound.table(table)


def _predictive(curve: Curve, params: np.ndarray, period: float) -> float:
    """The level with a mean risk of 1 / period. It lies among the draws' return levels."""
    levels = curve.form.sign * curve.return_level(period)(params)
    unit = float(np.subtract(*np.quantile(levels, [0.75, 0.25]))) or 1.0

    def excess(level: float) -> float:
        return -np.expm1(-curve.rate(params, level)).mean() - 1 / period

    low, high = levels.min() - unit, levels.max() + unit
    return curve.form.sign * optimize.brentq(excess, low, high, xtol=1e-10 * unit, maxiter=2000)

"""Return levels and marginal quantiles from draws, with no need of the fit or of PyMC."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from evworkbench import _checks
from evworkbench._types import Numbers
from evworkbench.bayes._stored import Stored, sampling_doubts
from evworkbench.bayes._summary import interval_table
from evworkbench.formulas import At
from evworkbench.inference.uncertainty import Function
from evworkbench.messages import warn
from evworkbench.return_levels.predictive import predictive_level
from evworkbench.return_levels.rate_curve import RateCurve
from evworkbench.return_levels.shortfall import shortfall_table


def return_levels(
    draws: Any, periods: Numbers = (10, 50, 100), *, alpha: float = 0.05, at: At = None
) -> pd.DataFrame:
    """The posterior of the levels that the annual maximum exceeds with probability 1 / period.

    Parameters
    ----------
    draws : from ``posterior`` of anything with return levels, from ``pm.sample`` of a ``model``,
        or read back.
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
    return _table(
        stored, stored.curve(at).marginal_quantile, pd.Index(listed, name="probability"), alpha
    )


def expected_shortfall(
    draws: Any, probabilities: Numbers, *, alpha: float = 0.05, at: At = None
) -> pd.DataFrame:
    """The posterior of the mean of the observations beyond each marginal quantile.

    It is infinite for a shape of 1 or more, so se is half the width of the central 68%. The
    arguments and the other columns are those of ``marginal_quantiles``.
    """
    stored = Stored.of(draws)
    warn(sampling_doubts(stored.attrs))
    marginal = stored.curve(at).marginal_quantile
    index = pd.Index(_checks.probabilities("probability", probabilities), name="probability")
    return shortfall_table(stored.evidence, marginal, stored.transform, index, alpha, "profile")


def predictive_levels(draws: Any, periods: Numbers = (10, 50, 100), *, at: At = None) -> pd.Series:
    """The levels that next year's maximum exceeds with posterior probability 1 / period.

    The chance of exceeding a level is averaged over the draws, so the uncertainty of the
    parameters is inside the level, and there is no interval. For long periods it lies beyond
    the median return level. The arguments are those of ``return_levels``.
    """
    stored, index = Stored.of(draws), pd.Index(_checks.numbers("period", periods), name="period")
    evidence, curve = stored.evidence, stored.curve(at)
    levels = [predictive_level(evidence, curve, period) for period in index]
    warn(sampling_doubts(stored.attrs))
    return pd.Series(stored.transform.to_data(np.array(levels)), index, name="level")


def predictive_maximum(draws: Any, years: float, *, at: At = None) -> stats.rv_continuous:
    """The predictive distribution of the greatest value of the next ``years`` (or of the least).

    It holds both the chance of the weather and the uncertainty of the parameters, which all the
    years share. ``at`` is that of ``exceedance_risk``: a trend in time is followed from there.

    Returns
    -------
    A scipy distribution in the data's units, with ``cdf``, ``sf``, ``ppf``, ``median``,
    ``interval`` and ``rvs``. It need not have a mean.
    """
    stored, years = Stored.of(draws), _checks.positive("years", years)
    curve, doubts = stored.curve(at, years), sampling_doubts(stored.attrs)
    curve.level_at_rate(
        math.log(2) / years
    )  # which refuses a median that the model does not describe
    if "threshold" in stored.attrs and (short := (1 - 1 / curve.shortest_period) ** years) > 0.01:
        doubts.append(
            f"With probability {short:.2g} nothing passes the threshold in {years:g} year(s). That "
            "part of the distribution is only the tail carried backwards."
        )
    warn(doubts)
    return _Extreme(stored, curve, years)


def _table(
    stored: Stored, quantity: Callable[[float], Function], index: pd.Index, alpha: float
) -> pd.DataFrame:
    table = interval_table([quantity(each)(stored.params) for each in index], index, alpha, "level")
    warn(sampling_doubts(stored.attrs))
    return stored.transform.table_to_data(table)


class _Extreme(stats.rv_continuous):
    """Given the parameters, a level is not passed with probability exp(-years rate)."""

    def __init__(self, stored: Stored, curve: RateCurve, years: float) -> None:
        super().__init__(name="predictive_maximum")
        self._curve, self._years, self._transform = curve, years, stored.transform
        self._sign, self._params = curve.form.sign, stored.params
        self._params[np.equal(list(stored.values), "reach")] = np.inf  # every model has a say

    def _unpassed(self, level: float) -> float:
        with np.errstate(over="ignore"):
            return np.exp(-self._years * self._curve.rate(self._params, level)).mean()

    def _level(self, p: float) -> float:
        """The inverse of ``_unpassed``. It lies among the draws' own, which span powers of ten."""
        each = self._curve.level(self._params, -math.log(p) / self._years)
        low, middle, high = np.quantile(each, [0, 0.5, 1])
        unit = middle - low
        far = 1 + math.asinh((high - middle) / unit)
        found = optimize.brentq(lambda s: self._unpassed(middle + unit * math.sinh(s)) - p, -1, far)
        return middle + unit * math.sinh(found)

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        unpassed = np.vectorize(self._unpassed)(self._transform.to_model(x))
        return unpassed if self._sign > 0 else 1 - unpassed

    def _ppf(self, q: np.ndarray) -> np.ndarray:
        levels = np.vectorize(self._level)(q if self._sign > 0 else 1 - q)
        return self._transform.to_data(levels)

    def _rvs(self, size: tuple[int, ...], random_state: Any) -> np.ndarray:
        count = math.prod(size)
        params = self._params[:, random_state.choice(self._params.shape[1], count)]
        levels = self._curve.level(params, random_state.standard_exponential(count) / self._years)
        return self._transform.to_data(levels).reshape(size)

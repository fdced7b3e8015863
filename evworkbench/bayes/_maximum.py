"""The posterior predictive distribution of the most extreme value of several years."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from evworkbench import _checks
from evworkbench.bayes._attributes import THRESHOLD_RATE
from evworkbench.bayes._level_model import level_model
from evworkbench.bayes._stored import Stored
from evworkbench.errors import InputError
from evworkbench.formulas import At, is_point
from evworkbench.messages import Diagnostic, entry_point, issue
from evworkbench.return_levels.design_life import design_life
from evworkbench.return_levels.rate_curve import RateCurve
from evworkbench.tails.form import TailForm

_MAX_MASS_BELOW_THRESHOLD = 0.01


@entry_point
def predictive_maximum(draws: Any, years: float, *, at: At = None) -> stats.rv_continuous:
    """Compute the predictive distribution of the maximum of the coming years.

    With R(x) the annual rate of clusters above x, the distribution function is the posterior mean
    of exp(-years R(x)). It allows both for natural variability and for the uncertainty of the
    parameters, which all the years share. For a lower tail it is that of the minimum.

    Parameters
    ----------
    draws : InferenceData or DataTree
        The result of `posterior` or `extract`, or of ``pm.sample`` on a `model`. It may have been
        read back from a file.
    years : float
        The number of years.
    at : mapping or DataFrame, optional
        The covariates in the first year, from which a trend in time is followed, or a table with a
        row for each year.

    Returns
    -------
    scipy.stats.rv_continuous
        A distribution in the data's units, with ``cdf``, ``sf``, ``ppf``, ``median``, ``interval``
        and ``rvs``. It need not have a mean.

    Raises
    ------
    FitError
        If the years are so few that the median lies outside the fitted tail.

    Examples
    --------
    >>> import evworkbench as ev
    >>> draws = ev.bayes.posterior(ev.GEV(ev.datasets.portpirie()).fit(), seed=1)
    >>> highest = ev.bayes.predictive_maximum(draws, years=50)
    >>> round(float(highest.sf(5.0)), 1)
    0.2
    """
    stored = Stored.of(draws)
    years = _checks.positive("years", years)
    model = level_model(stored)
    form = model.curve(None).form

    at = model.covariates_or_default(at)
    if stored.attrs["evworkbench_format"] == 1:
        at = _format_1_path(form, at, years)
    curve = model.checked_curve(design_life(form, years, at).covariates)
    # The median is computed now, so that bad covariates or too few years raise an error here.
    curve.level_at_rate(math.log(2) / years)(np.median(stored.params, axis=1))

    if "threshold" in stored.attrs:
        issue(_below_threshold_warnings(curve, years))
    return _PredictiveMaximum(stored, curve, years)


def _below_threshold_warnings(curve: RateCurve, years: float) -> list[Diagnostic]:
    """Warn if the threshold, whose return period is the curve's shortest, may never be exceeded."""
    probability = (1 - 1 / curve.shortest_period) ** years
    if probability <= _MAX_MASS_BELOW_THRESHOLD:
        return []
    text = (
        f"With probability {probability:.2g} nothing exceeds the threshold in {years:g} year(s). "
        "That part of the distribution extrapolates the tail below its threshold."
    )
    return [Diagnostic("maximum_below_threshold", text, probability=probability)]


def _format_1_path(form: TailForm, at: At, years: float) -> At:
    """Return the covariates in each year of a design life, for draws in format 1.

    That format lacks the fitted covariates, from which `design_life` recognises a trend in time.
    Here a covariate called time or year advances if its value is a calendar year.
    """
    if not is_point(at) or years <= 1:
        return at
    advancing = {}
    for name in form.variables:
        if name.lower() not in ("time", "year") or name not in at:
            continue
        start = _checks.number(name, at[name])
        if not 1000 <= start <= 3000:
            raise InputError(
                f"These draws do not record whether {name} is measured in years. Give at= a table "
                "with a row for each year."
            )
        advancing[name] = start + np.arange(math.ceil(years))
    if not advancing:
        return at
    return pd.DataFrame(dict(at) | advancing)


class _PredictiveMaximum(stats.rv_continuous):
    """The mixture, over the draws, of the distributions exp(-years R(x)) on the model scale."""

    def __init__(self, stored: Stored, curve: RateCurve, years: float) -> None:
        super().__init__(name="predictive_maximum")
        self._curve = curve
        self._years = years
        self._transform = stored.transform
        self._params = stored.params
        if THRESHOLD_RATE in stored.values:
            # A distribution needs every draw at every level, even below the draw's own threshold.
            self._params[list(stored.values).index(THRESHOLD_RATE)] = np.inf

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        non_exceedance = np.vectorize(self._non_exceedance)(self._transform.to_model(x))
        return self._reverse_if_lower_tail(non_exceedance)

    def _ppf(self, q: np.ndarray) -> np.ndarray:
        levels = np.vectorize(self._level)(self._reverse_if_lower_tail(q))
        return self._transform.to_data(levels)

    def _rvs(self, size: tuple[int, ...], random_state: Any) -> np.ndarray:
        count = math.prod(size)
        params = self._params[:, random_state.choice(self._params.shape[1], count)]
        # Given the parameters, years R(maximum) has a standard exponential distribution.
        rates = random_state.standard_exponential(count) / self._years
        return self._transform.to_data(self._curve.level(params, rates)).reshape(size)

    def _reverse_if_lower_tail(self, probability: np.ndarray) -> np.ndarray:
        """Convert between the distribution function on the model scale and in the data's units."""
        return probability if self._transform.sign > 0 else 1 - probability

    def _non_exceedance(self, level: float) -> float:
        """Return the probability that a level of the model scale is never exceeded."""
        with np.errstate(over="ignore"):
            return np.exp(-self._years * self._curve.rate(self._params, level)).mean()

    def _level(self, probability: float) -> float:
        """Invert `_non_exceedance`.

        The root lies between the least and the greatest of the draws' own quantiles. Those may span
        many powers of ten, so it is sought as median + spread sinh(z).
        """
        draw_levels = self._curve.level(self._params, -math.log(probability) / self._years)
        least, median, greatest = np.quantile(draw_levels, [0, 0.5, 1])
        spread = median - least

        def level_at(z: float) -> float:
            return median + spread * math.sinh(z)

        def error(z: float) -> float:
            return self._non_exceedance(level_at(z)) - probability

        beyond_greatest = 1 + math.asinh((greatest - median) / spread)
        # z = -1 lies below the least of the quantiles, since sinh(-1) < -1.
        return level_at(optimize.brentq(error, -1, beyond_greatest))

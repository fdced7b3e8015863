"""Frequency analysis: a named distribution fitted to annual maxima."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench.distributions import family_named
from evworkbench.distributions.fit import fit_family
from evworkbench.distributions.pivotal import PivotalDraws, pivotal_draws
from evworkbench.errors import FitError, InputError
from evworkbench.formulas import At, Rows
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.inference.uncertainty import Uncertainty
from evworkbench.messages import Diagnostic, entry_point
from evworkbench.record import Data, Record
from evworkbench.record.trend import trends_of_maxima
from evworkbench.return_levels.family_curve import FamilyCurve
from evworkbench.return_levels.level_model import LevelModel, ObservedExtremes
from evworkbench.return_levels.panels import distribution_panels, return_level_panel
from evworkbench.return_levels.queries import AnnualQueries
from evworkbench.tails.estimate import FEW_EXTREMES
from evworkbench.tails.family_goodness import family_fit_test
from evworkbench.tails.form import TailForm
from evworkbench.tails.goodness import FitTest

# Flood studies customarily require ten years. Fewer say almost nothing about the skewness.
MIN_MAXIMA = 10
# Dated values that are more frequent than this are a whole series, and not its annual maxima.
_MAX_VALUES_PER_YEAR = 1.5
METHODS = {"lmoments": "L-moments", "mle": "maximum likelihood"}
_INTERVALS = {"lmoments": "a pivotal parametric bootstrap", "mle": "the profile likelihood"}
# Minima that are never negative draw a warning if their level for this period is.
_PERIOD_CHECKED_FOR_SIGN = 100


class AnnualMaximaResults(AnnualQueries, Summarised):
    """The results of fitting `AnnualMaxima`.

    For an L-moment fit, the default intervals of every method are those of the pivotal bootstrap,
    and a standard error is half the width of the 68% interval. Predictive levels average over the
    draws of that bootstrap, whichever method gave the estimates.

    Attributes
    ----------
    model : AnnualMaxima
        The model that was fitted.
    method : str
        "lmoments" or "mle".
    params : ndarray
        The estimates. For "lp3" they describe the base-10 logarithms.
    param_names : list of str
        The names of the parameters.
    nobs : int
        The number of years.
    llf : float
        The log-likelihood at the estimates. It is -inf if an end point excludes an observed value.
    warnings : tuple of str
        The warnings about this fit. Each has a ``code`` attribute.
    """

    def __init__(
        self, model: "AnnualMaxima", method: str, uncertainty: Uncertainty, estimate: np.ndarray
    ) -> None:
        self.model = model
        self.method = method
        self._uncertainty = uncertainty
        self._estimate = estimate
        self.param_names = model.family.names
        self.params = self._parameter_signs * estimate
        self.params.flags.writeable = False
        self.nobs = model.record.n
        self.llf = float(model.family.logpdf(model.fitted_values, estimate).sum())
        self.warnings = (
            *self._support_warnings(),
            *self._sign_warnings(),
            *self._record_warnings(),
        )

    def __repr__(self) -> str:
        pairs = zip(self.param_names, self.params, strict=True)
        estimates = ", ".join(f"{name}={value:.4g}" for name, value in pairs)
        return f"<{self.title} by {METHODS[self.method]}: {estimates}>"

    @property
    def title(self) -> str:
        """The name of the distribution, in words."""
        return self.model.family.title or self.model.distribution

    @property
    def bse(self) -> np.ndarray:
        """The standard errors of the estimates."""
        return self._parameter_table(alpha=None)[:, 1]

    @property
    def aic(self) -> float:
        """Akaike's information criterion. It is NaN unless the likelihood was maximised."""
        if self.method != "mle":
            return np.nan
        return 2 * self.params.size - 2 * self.llf

    @property
    def level_model(self) -> LevelModel:
        """Internal: the rate curve, its uncertainty and the transform."""
        record = self.model.record
        return LevelModel(
            curve=self._curve,
            uncertainty=self._uncertainty,
            transform=record.transform,
            posterior=lambda: self._draws,
            observed=lambda at: self._observed,
            series_name=record.name,
        )

    def conf_int(self, alpha: float = 0.05) -> np.ndarray:
        """Compute a confidence interval for each parameter.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        ndarray
            A row for each parameter, with its lower and upper limit.
        """
        return self._parameter_table(alpha)[:, 2:]

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Tabulate the parameters.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        DataFrame
            A row for each parameter, with the columns estimate, se, lower and upper.
        """
        columns = ["estimate", "se", "lower", "upper"]
        return pd.DataFrame(self._parameter_table(alpha), self.param_names, columns)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Summarise the model, the estimates with their intervals, and any warnings.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        Summary
            An object that prints as text, and converts to HTML, LaTeX and CSV.
        """
        facts = self.model.record.facts | {"Method": METHODS[self.method]}
        facts.pop("Unbroken segments", None)  # Missing years do not matter to this model.
        if self.method == "mle":
            facts["Log-likelihood"] = self.llf
            facts["AIC"] = self.aic
        table = self.summary_frame(alpha)
        notes = [f"Intervals: {100 * (1 - alpha):g}%, from {_INTERVALS[self.method]}."]
        return Summary(f"{self.title} distribution", facts, table, self.warnings, notes)

    def goodness_of_fit(self) -> FitTest:
        """Test whether the data follow this kind of distribution, by Anderson and Darling.

        The p-value is from a parametric bootstrap. It allows for the fitted parameters and for
        rounding, and is the same at every call and for both methods of fitting.

        Returns
        -------
        FitTest
            The statistic and its p-value. A small p-value is evidence against the distribution.
        """
        return family_fit_test(self.model.distribution, self.model.fitted_values)

    @entry_point
    def plot_diagnostics(self, *, alpha: float = 0.05, ax: ArrayLike | None = None) -> np.ndarray:
        """Draw the return level, quantile, probability and density plots.

        Parameters
        ----------
        alpha : float
            The bands have the pointwise level 1 - alpha.
        ax : array_like of matplotlib.axes.Axes, optional
            Four axes to draw on. By default a new figure is made.

        Returns
        -------
        ndarray of matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.fit import plot_diagnostics

        model = self.model
        panels = {"return_levels": return_level_panel(self.level_model, alpha, None)}
        panels |= distribution_panels(
            model.family, self._estimate, model.endog, model.fitted_sign, alpha, model.record.name
        )
        return plot_diagnostics(panels, ax=ax)

    def level_estimates(self, periods: np.ndarray) -> np.ndarray:
        """Internal: the return levels without their intervals, which may be slow to compute."""
        annual_rates = -np.log1p(-1 / periods)
        levels = self._curve().level(self._estimate, annual_rates)
        return self.model.record.transform.to_data(levels)

    def _curve(self, at: At | Rows = None) -> FamilyCurve:
        if at is not None:
            raise InputError("This fit has no covariates. Drop at, or use GEV or analyze.")
        orientation = self.model.record.sign * self.model.fitted_sign
        return FamilyCurve(self._form, None, family=self.model.family, orientation=orientation)

    @cached_property
    def _form(self) -> TailForm:
        """The description of a model without covariates, which the queries consult."""
        return TailForm.of(None, self.nobs)

    @cached_property
    def _draws(self) -> PivotalDraws:
        if not self.model.family.has_lmoments:
            raise InputError("Predictive levels need a distribution that has an L-moment fit.")
        return pivotal_draws(self.model.family, self.model.fitted_values)

    @property
    def _observed(self) -> ObservedExtremes:
        positions = np.arange(1, self.nobs + 1) / (self.nobs + 1)
        return ObservedExtremes(self.model.record.sorted_values, rates=-np.log(positions))

    @property
    def _parameter_signs(self) -> np.ndarray:
        """The factors that give the location of a mirrored distribution the sign of the data."""
        return np.where(np.array(self.param_names) == "loc", self.model.fitted_sign, 1)

    def _parameter_table(self, alpha: float | None) -> np.ndarray:
        """Return a row for each parameter, with its estimate, se, lower and upper limit."""

        def signed(position: int, params: np.ndarray) -> np.ndarray:
            return self._parameter_signs[position] * params[position]

        quantities: list[Callable] = [partial(signed, i) for i in range(self.params.size)]
        return self._uncertainty.table(quantities, alpha)

    def _support_warnings(self) -> list[Diagnostic]:
        """Warn of each end point that has observed values beyond it."""
        model = self.model
        with np.errstate(all="ignore"):
            # The end points are the quantiles as near to 0 and 1 as floating point allows.
            probabilities = np.array([1e-300, 1 - 2.0**-53])
            ends = np.sort(model.fitted_sign * model.family.quantile(probabilities, self._estimate))
        is_excluded = np.isneginf(model.family.logpdf(model.fitted_values, self._estimate))
        median = self.level_estimates(np.array(2.0))
        is_high = model.endog > median

        warnings = []
        for side, bound, is_on_side in zip(
            ("lower", "upper"), ends.tolist(), (~is_high, is_high), strict=True
        ):
            count = int(np.sum(is_excluded & is_on_side))
            if count == 0:
                continue
            if side == model.record.tail:
                consequence = (
                    "Every return level is less extreme than what has already happened, so do not "
                    "use this fit for rare levels."
                )
            else:
                consequence = "That is not the tail of interest, but the fit there is poor."
            text = (
                f"The fitted {self.title} distribution has the {side} bound {bound:.4g}, which "
                f"excludes {count} of the {self.nobs} observed values. {consequence} Compare "
                "another distribution, or method='mle'."
            )
            warnings.append(
                Diagnostic("beyond_end_point", text, side=side, bound=bound, count=count)
            )
        return warnings

    def _sign_warnings(self) -> list[Diagnostic]:
        """Warn if minima that are never negative, such as low flows, get a negative level."""
        level = float(self.level_estimates(np.array(_PERIOD_CHECKED_FOR_SIGN)))
        if self.model.endog.min() < 0 or level >= 0:
            return []
        text = (
            f"No value is negative, but the {_PERIOD_CHECKED_FOR_SIGN}-year level of the "
            f"{self.title} distribution is {level:.4g}. If zero is a bound, use 'lp3', or analyze "
            "with bound=0."
        )
        return [Diagnostic("negative_level", text, level=level)]

    def _record_warnings(self) -> list[Diagnostic]:
        """Warn of a short record, and of a trend."""
        warnings = []
        if self.nobs < FEW_EXTREMES:
            text = f"There are only {self.nobs} annual values: too few to determine the tail."
            warnings.append(Diagnostic("few_extremes", text, count=self.nobs))
        values = self.model.record.values
        changes = np.diff(values)
        is_sorted = changes.min() >= 0 or changes.max() <= 0  # They are then not in time order.
        if not is_sorted:
            (trend,) = trends_of_maxima(values[None], np.arange(self.nobs))
            if trend is not None:
                warnings.append(trend.warning)
        return warnings


class AnnualMaxima:
    """A distribution of annual maxima or minima, as design standards prescribe.

    Parameters
    ----------
    maxima : array_like or Series
        One value for each year, and at least ten. NaN is skipped.
    distribution : {"gev", "gumbel", "glo", "pe3", "lp3", "ln3", "weibull"}
        The generalised extreme value, Gumbel, generalised logistic, Pearson III, log-Pearson III,
        three-parameter lognormal or three-parameter Weibull distribution.
    tail : {"upper", "lower"}
        With "lower" the data are minima, and the T-year level is the 1 / T quantile. The GEV and
        the Gumbel are then mirrored, as in `GEV`. The others are fitted to the minima as they are.

    Raises
    ------
    InputError
        If the data are not one series with a value for each year.
    FitError
        If there are too few values, or for "lp3" if any is not positive.

    See Also
    --------
    compare_distributions : All these distributions side by side.
    GEV : The GEV with covariates, censored years and incomplete years.

    References
    ----------
    .. [1] Hosking, J. R. M. and Wallis, J. R. (1997). Regional Frequency Analysis: An Approach
       Based on L-Moments. Cambridge University Press.

    Examples
    --------
    >>> import evworkbench as ev
    >>> fit = ev.AnnualMaxima(ev.datasets.portpirie(), "glo").fit()
    >>> fit.params.round(3).tolist()
    [3.95, 0.13, 0.137]
    >>> fit.return_levels([10, 100])["level"].round(2).tolist()
    [4.29, 4.79]
    """

    def __init__(self, maxima: Data, distribution: str = "gev", *, tail: str = "upper") -> None:
        self.family = family_named(distribution)
        self.distribution = distribution
        self.record = record_of_maxima(maxima, tail)
        self.endog = self.record.transform.to_data(self.record.values)
        self.family.to_fitted_scale(self.endog)  # This raises if a logarithm does not exist.

    @property
    def fitted_sign(self) -> int:
        """Internal: -1 if the family is fitted to the negated data, and otherwise 1."""
        return self.record.sign if self.family.mirrored_for_minima else 1

    @property
    def fitted_values(self) -> np.ndarray:
        """Internal: the values to which the family is fitted."""
        return self.fitted_sign * self.endog

    @entry_point
    def fit(self, method: str = "lmoments") -> AnnualMaximaResults:
        """Estimate the parameters.

        Parameters
        ----------
        method : {"lmoments", "mle"}
            L-moments, with intervals from a pivotal parametric bootstrap; or maximum likelihood,
            with profile likelihood intervals. Either gives the same numbers at every call.

        Returns
        -------
        AnnualMaximaResults
            The estimates, with methods for return levels, a test of fit and plots.

        Raises
        ------
        FitError
            If the distribution cannot have the L-skewness of the data, or if its likelihood has no
            regular maximum.

        Warns
        -----
        FitWarning
            With the code "beyond_end_point" if an end point of the fitted distribution excludes an
            observed value. The estimates are not altered, so that they remain the standard ones.
        """
        _checks.one_of("method", method, METHODS)
        if method == "mle":
            profile = fit_family(self.distribution, self.fitted_values).profile
            return AnnualMaximaResults(self, method, profile, profile.estimate)
        draws = pivotal_draws(self.family, self.fitted_values)
        return AnnualMaximaResults(self, method, draws, draws.estimate)


def record_of_maxima(maxima: Data, tail: str) -> Record:
    """Validate a series of annual maxima or minima."""
    record = Record.of(maxima, tail, timed=False)
    n_columns = record.column[-1] + 1
    if n_columns > 1:
        raise InputError("The data have several columns. Choose one series of annual maxima.")
    index = getattr(maxima, "index", None)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        n_years = index.year.max() - index.year.min() + 1
        if record.n > _MAX_VALUES_PER_YEAR * n_years:
            raise InputError(
                f"There are {record.n:,} values in {n_years} years, so they are not annual maxima. "
                "Take the extreme of each year, or use analyze(data, compare=[...]), which does so."
            )
    if record.n < MIN_MAXIMA:
        raise FitError(
            f"There are {record.n} annual values: too few for a frequency analysis, which needs at "
            f"least {MIN_MAXIMA}. Use a longer record."
        )
    return record

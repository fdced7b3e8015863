"""Several distributions fitted to the same annual maxima, side by side."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench._types import Numbers
from evworkbench.distributions import Family, family_named
from evworkbench.distributions.lmoments import lmoment_ratios, sample_lkurtosis, sample_lmoments
from evworkbench.errors import FitError, InputError
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.messages import Diagnostic, distinct, entry_point
from evworkbench.models.annual_maxima import (
    METHODS,
    AnnualMaxima,
    AnnualMaximaResults,
    record_of_maxima,
)
from evworkbench.record import Data, Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STANDARD_DISTRIBUTIONS = ("gumbel", "gev", "glo", "pe3", "lp3", "ln3", "weibull")
# The curves of the ratio diagram span at least this range of L-skewness, and all the samples.
_DIAGRAM_LSKEWNESS = (-0.1, 0.5)
_DIAGRAM_MARGIN = 0.1


@entry_point
def compare_distributions(
    maxima: Data,
    distributions: str | Iterable[str] = STANDARD_DISTRIBUTIONS,
    *,
    method: str = "lmoments",
    periods: Numbers = (10, 50, 100),
    alpha: float = 0.05,
    tail: str = "upper",
) -> "DistributionComparison":
    """Fit several distributions to annual maxima, and compare their levels and their fit.

    Parameters
    ----------
    maxima : array_like or Series
        One value for each year, as for `AnnualMaxima`.
    distributions : str or sequence of str, optional
        The names of the distributions. The default is all seven of `AnnualMaxima`.
    method : {"lmoments", "mle"}
        The method of fitting.
    periods : float or sequence of float
        The return periods in years.
    alpha : float
        The intervals have the level 1 - alpha.
    tail : {"upper", "lower"}
        With "lower" the data are minima.

    Returns
    -------
    DistributionComparison
        With a ``table`` and a ``plot`` method.

    Raises
    ------
    FitError
        If none of the distributions can be fitted.

    Warns
    -----
    FitWarning
        For each distribution that cannot be fitted, whose row is NaN, and for each doubtful fit.

    References
    ----------
    .. [1] Hosking, J. R. M. and Wallis, J. R. (1997). Regional Frequency Analysis: An Approach
       Based on L-Moments. Cambridge University Press.

    Examples
    --------
    >>> import evworkbench as ev
    >>> comparison = ev.compare_distributions(ev.datasets.portpirie(), ["gumbel", "gev", "glo"])
    >>> comparison.table["level_100"].round(2).to_dict()
    {'gumbel': 4.76, 'gev': 4.71, 'glo': 4.79}
    """
    names = [distributions] if isinstance(distributions, str) else list(distributions)
    if not names:
        raise InputError("Give at least one distribution.")
    periods = tuple(_checks.numbers("period", periods))
    if min(periods) <= 1:
        raise InputError(f"A return period must be above 1 year, not {min(periods):g}.")
    alpha = _checks.probability("alpha", alpha)
    record = record_of_maxima(maxima, tail)

    fits = {}
    failures = {}
    for name in names:
        try:
            fits[name] = AnnualMaxima(record, name).fit(method)
        except FitError as error:
            failures[name] = str(error)
    if not fits:
        raise FitError(f"None of the distributions can be fitted. {failures[names[0]]}")
    return DistributionComparison(record, fits, failures, method, periods, alpha)


@dataclass(frozen=True, eq=False, repr=False)
class DistributionComparison(Summarised):
    """The result of `compare_distributions`.

    Attributes
    ----------
    fits : dict
        The result of `AnnualMaxima.fit` for each distribution that could be fitted, by name.
    failures : dict
        The reason why each other one could not.
    method, periods, alpha
        As they were given.
    """

    record: Record
    fits: dict[str, AnnualMaximaResults]
    failures: dict[str, str]
    method: str
    periods: tuple[float, ...]
    alpha: float

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.fits)} for {self.record.name!r}>"

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """The warnings of the fits, and one for each distribution that could not be fitted."""
        warnings = [warning for fit in self.fits.values() for warning in fit.warnings]
        for name, reason in self.failures.items():
            text = f"The distribution {name!r} is left out. {reason}"
            warnings.append(Diagnostic("distribution_failed", text, distribution=name))
        return distinct(warnings)

    @property
    def table(self) -> pd.DataFrame:
        """A table with a row for each distribution.

        For each period it has columns such as level_100, level_100_lower and level_100_upper. Then
        come anderson_darling and pvalue, from ``goodness_of_fit``; lkurtosis_error, the L-kurtosis
        of the fit minus that of the sample (for "lp3", of the logarithms); and, for maximum
        likelihood, aic. A distribution that could not be fitted has a row of NaN at the end.
        """
        return self._table.copy()

    @cached_property
    def _table(self) -> pd.DataFrame:
        rows = {name: self._row(fit) for name, fit in self.fits.items()}
        table = pd.DataFrame.from_dict(rows, orient="index")
        return table.reindex([*self.fits, *self.failures]).rename_axis("distribution")

    def summary(self) -> Summary:
        """Summarise the levels, the tests of fit and the warnings.

        Returns
        -------
        Summary
            An object that prints as text, and converts to HTML, LaTeX and CSV.
        """
        facts = {
            "Series": self.record.name,
            "Tail": self.record.tail,
            "Values": self.record.n,
            "Method": METHODS[self.method],
        }
        is_limit = self._table.columns.str.endswith(("_lower", "_upper"))
        table = self._table.loc[:, ~is_limit].drop(columns="anderson_darling")
        notes = ["The p-values are of the Anderson-Darling test. The intervals are in .table."]
        return Summary("Comparison of distributions", facts, table, self.warnings, notes)

    def plot(self, *, ax: ArrayLike | None = None) -> np.ndarray:
        """Draw the L-moment ratio diagram, and all the fitted curves on one probability plot.

        Parameters
        ----------
        ax : array_like of matplotlib.axes.Axes, optional
            Two axes to draw on. By default a new figure is made.

        Returns
        -------
        ndarray of matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.style import new_panels

        panels = new_panels(1, 2, (11, 4.4))[0] if ax is None else np.ravel(ax)
        if panels.size != 2:
            raise InputError("ax must hold two axes, such as those of plt.subplots(1, 2).")
        self.plot_lmoment_ratios(ax=panels[0]).set_title("L-moment ratio diagram")
        self.plot_return_levels(ax=panels[1]).set_title("Probability plot")
        return panels

    def plot_lmoment_ratios(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plot the L-kurtosis against the L-skewness, for the sample and for each distribution.

        A distribution with a shape parameter is a curve, and one without is a point. Log-Pearson
        III is the curve of Pearson III, to be compared with the point of the logarithms.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.distributions import plot_lmoment_ratios

        values = self.record.transform.to_data(self.record.values)
        samples = {"Sample": _sample_ratios(values)}
        if "lp3" in self.fits:
            samples["Logarithms of the sample"] = _sample_ratios(np.log(values))
        observed = [lskewness for lskewness, _ in samples.values()]
        least = min(_DIAGRAM_LSKEWNESS[0], min(observed) - _DIAGRAM_MARGIN)
        greatest = max(_DIAGRAM_LSKEWNESS[1], max(observed) + _DIAGRAM_MARGIN)

        curves = {}
        for name, fit in self.fits.items():
            if fit.model.family.has_lmoments:
                sign = fit.model.fitted_sign
                curves[fit.title] = _ratio_curve(family_named(name), sign, least, greatest)
        titles = [fit.title for fit in self.fits.values()]
        return plot_lmoment_ratios(curves, samples, titles, ax)

    def plot_return_levels(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plot the return levels of every fit, and the data at the plotting positions i / (n + 1).

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.distributions import plot_frequency_curves

        record = self.record
        observed_periods = (record.n + 1) / np.arange(record.n, 0, -1)
        points = pd.Series(record.transform.to_data(record.sorted_values), observed_periods)
        longest = max(*self.periods, 5 * record.n)
        periods = 1 + np.geomspace(observed_periods[0] - 1, longest - 1, 100)
        curves = {fit.title: fit.level_estimates(periods) for fit in self.fits.values()}
        return plot_frequency_curves(pd.DataFrame(curves, periods), points, record.name, ax)

    def _row(self, fit: AnnualMaximaResults) -> dict[str, Any]:
        row = {}
        levels = fit.return_levels(self.periods, alpha=self.alpha)
        for period, estimate in levels.iterrows():
            name = f"level_{np.format_float_positional(period, trim='-')}"
            row[name] = estimate["level"]
            row[f"{name}_lower"] = estimate["lower"]
            row[f"{name}_upper"] = estimate["upper"]

        test = fit.goodness_of_fit()
        row["anderson_darling"] = test.statistic
        row["pvalue"] = test.pvalue
        family = fit.model.family
        _, lkurtosis = lmoment_ratios(partial(family.quantile_on_fitted_scale, params=fit.params))
        observed = sample_lkurtosis(family.to_fitted_scale(fit.model.endog))
        row["lkurtosis_error"] = lkurtosis - observed
        if self.method == "mle":
            row["aic"] = fit.aic
        return row


def _sample_ratios(x: np.ndarray) -> tuple[float, float]:
    """Return the L-skewness and the L-kurtosis of a sample."""
    _, l2, l3 = sample_lmoments(x)
    return float(l3 / l2), sample_lkurtosis(x)


def _ratio_curve(family: Family, sign: int, least: float, greatest: float) -> pd.Series:
    """Return the L-kurtosis by L-skewness, for a family that is mirrored if the sign is -1."""
    n_points = 50 if len(family.names) > 2 else 1
    targets = np.clip(sign * np.linspace(least, greatest, n_points), *family.lskewness_range)
    params = family.from_lmoments(np.zeros(n_points), np.ones(n_points), targets)
    quantile = partial(family.quantile_on_fitted_scale, params=params[:, :, None])
    lskewness, lkurtosis = lmoment_ratios(quantile)
    return pd.Series(lkurtosis, sign * lskewness)

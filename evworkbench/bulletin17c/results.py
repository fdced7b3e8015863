"""The results of a Bulletin 17C fit."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import optimize, special

from evworkbench import _checks
from evworkbench._types import Numbers
from evworkbench.bulletin17c.limits import MAX_SCORE, ConfidenceLimits
from evworkbench.bulletin17c.pearson3 import Moments
from evworkbench.bulletin17c.plotting_positions import plotting_positions
from evworkbench.bulletin17c.skew import WEIGHTING, RegionalSkew
from evworkbench.errors import InputError
from evworkbench.inference.summary import Summarised, Summary
from evworkbench.messages import Diagnostic, entry_point, issue

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DEFAULT_PERIODS = (10, 50, 100)
# The annual exceedance probabilities of a USGS flood report, from 50% to 0.2%.
_SUMMARY_PERIODS = (2, 5, 10, 25, 50, 100, 200, 500)
_DIFFERENCE_STEP = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class Bulletin17CResults(Summarised):
    """A log-Pearson III distribution, fitted by `Bulletin17C.fit`.

    Attributes
    ----------
    station_skew : float
        The skew of the record alone.
    station_skew_mse : float
        Its mean square error.
    low_threshold : float
        The flow below which floods were censored, or 0 if none was set.
    low_flood_test : DataFrame or None
        The multiple Grubbs-Beck test: the flow and the p-value of each rank in the lower half of
        the systematic peaks. It is None if the threshold was given.
    years : DataFrame
        A row for each water year that was used. The peak lies between the columns lower and upper,
        and would have been measured between perception_lower and perception_upper. The column
        historic marks the years outside the systematic record, and low the censored low floods.
    warnings, notes : tuple of str
        What should affect a decision, and what is only worth knowing. Each has a ``code``.
    """

    station_skew: float
    station_skew_mse: float
    low_threshold: float
    low_flood_test: pd.DataFrame | None
    years: pd.DataFrame
    warnings: tuple[Diagnostic, ...]
    notes: tuple[Diagnostic, ...]
    _moments: Moments
    _regional: RegionalSkew | None
    _limits: ConfidenceLimits
    _label: str

    def __repr__(self) -> str:
        moments = ", ".join(f"{name}={value:.4g}" for name, value in self.params.items())
        return f"<Bulletin17CResults: {self.nobs} years, {moments}>"

    @property
    def params(self) -> pd.Series:
        """The mean, sd and skew of the base-10 logarithms, with the skew weighted if it was."""
        moments = self._moments
        return pd.Series({"mean": moments.mean, "sd": moments.sd, "skew": moments.skew})

    @property
    def nobs(self) -> int:
        """The number of years, systematic and historic."""
        return len(self.years)

    @property
    def n_low(self) -> int:
        """The number of low floods, including zeros."""
        return int(self.years["low"].sum())

    @property
    def skew_weighting(self) -> str | None:
        """The name of the weighting with the regional skew, or None for the station skew."""
        return None if self._regional is None else WEIGHTING

    @entry_point
    def return_levels(
        self, periods: Numbers | None = None, *, alpha: float | None = None
    ) -> pd.DataFrame:
        """Estimate the flows that the annual peak exceeds with probability 1 / period.

        Parameters
        ----------
        periods : float or sequence of float, optional
            The return periods in years, each above 1. The default is (10, 50, 100).
        alpha : float, optional
            The confidence intervals have the level 1 - alpha. The default is 0.05.

        Returns
        -------
        DataFrame
            Indexed by period, with the columns level, se, lower and upper. The limits are those of
            the Bulletin, and are not symmetric. The standard error of the base-10 logarithm of a
            level is ``se / (level * log(10))``.
        """
        if periods is None:
            periods = _DEFAULT_PERIODS
        index = pd.Index(_checks.numbers("period", periods), name="period")
        if index.min() <= 1:
            raise InputError(
                f"A return period must be above 1 year, not {index.min():g}. It is the reciprocal "
                "of the annual exceedance probability."
            )
        table = self._level_table(index, _checked_alpha(alpha))
        issue(self._check_range(table["level"]))
        return table

    @entry_point
    def return_period(self, levels: Numbers, *, alpha: float | None = None) -> pd.DataFrame:
        """Estimate the return period of each flow.

        Parameters
        ----------
        levels : float or sequence of float
            The flows, each above zero.
        alpha : float, optional
            The confidence intervals have the level 1 - alpha. The default is 0.05.

        Returns
        -------
        DataFrame
            Indexed by level, with the columns period, se, lower and upper. The interval consists of
            the periods whose return level interval contains the flow. A period is infinite if the
            flow lies beyond the upper bound of the distribution.
        """
        alpha = _checked_alpha(alpha)
        index = pd.Index(_checks.numbers("level", levels), name="level")
        log_levels = np.log10([_checks.positive("level", level) for level in index])
        probabilities = self._moments.exceedance_probability(log_levels)
        with np.errstate(divide="ignore", over="ignore"):
            periods = 1 / probabilities
        issue(self._check_range(index.to_series()))
        columns = {
            "period": periods,
            "se": [self._period_se(probability) for probability in probabilities],
            "lower": [self._period_at_limit(level, 1 - alpha / 2) for level in log_levels],
            "upper": [self._period_at_limit(level, alpha / 2) for level in log_levels],
        }
        return pd.DataFrame(columns, index)

    def summary(self, alpha: float | None = None) -> Summary:
        """Summarise the record, the moments and the floods of 2 to 500 years.

        Parameters
        ----------
        alpha : float, optional
            The confidence intervals have the level 1 - alpha. The default is 0.05.

        Returns
        -------
        Summary
            An object that prints as text, and converts to HTML, LaTeX and CSV.
        """
        alpha = _checked_alpha(alpha)
        is_historic = self.years["historic"]
        threshold_source = "given" if self.low_flood_test is None else "multiple Grubbs-Beck test"
        threshold = f"{self.low_threshold:g}" if self.low_threshold > 0 else "none"
        facts: dict[str, object] = {
            "Variable": self._label,
            "Systematic years": int((~is_historic).sum()),
            "Historic years": int(is_historic.sum()),
            "Historic floods": int((is_historic & (self.years["lower"] > 0)).sum()),
            "Low threshold": f"{threshold} ({threshold_source})",
            "Low floods": self.n_low,
            "Mean of log10": self._moments.mean,
            "Standard deviation of log10": self._moments.sd,
            "Station skew": self.station_skew,
            "MSE of station skew": self.station_skew_mse,
        }
        if self._regional is not None:
            facts["Regional skew"] = self._regional.skew
            facts["MSE of regional skew"] = self._regional.mse
            facts["Weighted skew"] = self._moments.skew
            facts["Skew weighting"] = WEIGHTING

        table = self._level_table(pd.Index(_SUMMARY_PERIODS, name="period"), alpha)
        table.insert(0, "AEP", 1 / table.index)
        legend = (
            "The rows are return periods in years, and AEP is the annual exceedance probability. "
            f"The limits are those of a {100 * (1 - alpha):g}% confidence interval."
        )
        title = "Bulletin 17C: log-Pearson III by expected moments"
        return Summary(title, facts, table, self.warnings, [legend, *self.notes])

    def plot_return_levels(self, *, alpha: float | None = None, ax: "Axes | None" = None) -> "Axes":
        """Plot the frequency curve with its interval and the floods, on log-probability axes.

        Parameters
        ----------
        alpha : float, optional
            The confidence interval has the level 1 - alpha. The default is 0.05.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on. The x coordinate is the return period.
        """
        from evworkbench.plots.flood_frequency import plot_flood_frequency

        alpha = _checked_alpha(alpha)
        floods = plotting_positions(self.years)
        longest = max(_SUMMARY_PERIODS[-1], 1.5 * floods["period"].max())
        shortest = floods.loc[~floods["low"], "period"].min()
        scores = np.linspace(_score_of_period(shortest), _score_of_period(longest), 80)
        curve = self._level_table(pd.Index(1 / special.ndtr(-scores)), alpha)
        return plot_flood_frequency(curve, floods, self.low_threshold, self._label, alpha, ax)

    def _level_table(self, periods: pd.Index, alpha: float) -> pd.DataFrame:
        """Tabulate the return levels of valid periods."""
        scores = _score_of_period(periods.to_numpy(dtype=float))
        with np.errstate(over="ignore"):
            levels = 10 ** self._moments.quantile(scores)
            columns = {
                "level": levels,
                "se": levels * math.log(10) * self._limits.standard_error(scores),
                "lower": 10 ** self._limits.limit(scores, alpha / 2),
                "upper": 10 ** self._limits.limit(scores, 1 - alpha / 2),
            }
        return pd.DataFrame(columns, periods)

    def _check_range(self, levels: pd.Series) -> list[Diagnostic]:
        """Warn of flows below the low threshold, to which the distribution was not fitted."""
        if levels.min() >= self.low_threshold:
            return []
        text = (
            f"A flow of {levels.min():.4g} is below the low threshold of {self.low_threshold:g}, "
            "where the fitted curve does not describe the record."
        )
        return [Diagnostic("level_below_low_threshold", text, threshold=self.low_threshold)]

    def _period_at_limit(self, log_level: float, probability: float) -> float:
        """Return the period at which a confidence limit of the return level equals a level."""

        def excess(score: float) -> float:
            return self._limits.limit(np.array([score]), probability)[0] - log_level

        if excess(MAX_SCORE) < 0:
            return math.inf
        if excess(-MAX_SCORE) > 0:
            return 1.0
        score = optimize.brentq(excess, -MAX_SCORE, MAX_SCORE, xtol=1e-9)
        return 1 / special.ndtr(-score)

    def _period_se(self, probability: float) -> float:
        """Return the standard error of the period 1 / probability, by the delta method."""
        score = -special.ndtri(probability)
        if abs(score) > MAX_SCORE:
            return math.nan
        neighbours = score + np.array([-_DIFFERENCE_STEP, _DIFFERENCE_STEP])
        period_change = np.ptp(1 / special.ndtr(-neighbours))
        level_change = np.ptp(self._moments.quantile(neighbours))
        if level_change == 0:  # at a bound of the distribution
            return math.nan
        return period_change / level_change * self._limits.standard_error(np.array([score]))[0]


def _checked_alpha(alpha: float | None) -> float:
    """Check alpha, which is 0.05 by default."""
    return 0.05 if alpha is None else _checks.probability("alpha", alpha)


def _score_of_period(periods: np.ndarray | float) -> np.ndarray:
    """Return the standard normal quantile that is exceeded with probability 1 / period."""
    return -special.ndtri(1 / periods)

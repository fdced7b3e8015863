"""The results of a point process fit, with its seasonal return levels."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from evworkbench._types import Numbers
from evworkbench.errors import InputError
from evworkbench.formulas import At, Rows
from evworkbench.inference.profile import Profile, joined
from evworkbench.inference.results import LikelihoodResults
from evworkbench.messages import Diagnostic, entry_point
from evworkbench.models.fitted_levels import FittedSeriesLevels
from evworkbench.models.proportion import Proportion
from evworkbench.models.tail_model import TailModel, TailResults
from evworkbench.models.threshold_theta import ThetaFit
from evworkbench.return_levels.curves import ALL_EXCEEDANCES, ProcessCurve
from evworkbench.return_levels.level_model import MarginalModel, ObservedExtremes
from evworkbench.return_levels.plotting_positions import observed_peaks
from evworkbench.return_levels.seasonal_table import (
    SAME_ALL_YEAR,
    SeasonalRecord,
    Seasons,
    seasonal_table,
)
from evworkbench.return_levels.seasons import same_every_year, through_year
from evworkbench.tails.estimate import TailFit
from evworkbench.thresholds.storms import Storms

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PointProcessResults(TailResults, FittedSeriesLevels):
    """The results of fitting a `PointProcess`.

    Attributes
    ----------
    theta : float
        The extremal index at the threshold, or NaN if clustering is ignored.
    wet_frequency : ndarray or None
        If the record has a dry season, how often each of the 366 days of the year is wet, relative
        to the wettest month. It multiplies the rate that the parameters give.

    Notes
    -----
    A return level is that of a whole year. If your own covariates describe the seasons, give ``at``
    as a table with a row for each equal part of the year.
    """

    _title = "Point process"

    def __init__(
        self,
        model: TailModel,
        tail_fit: TailFit,
        warnings: Iterable[Diagnostic],
        storms: Storms,
        theta_fit: ThetaFit,
        wet_frequency: np.ndarray | None = None,
    ) -> None:
        self.wet_frequency = wet_frequency
        self.theta = math.nan if theta_fit is None else float(theta_fit.params[0])
        self._theta_fit = theta_fit
        self._storms = storms
        super().__init__(model, tail_fit, warnings)

    @entry_point
    def seasonal_levels(
        self,
        periods: Numbers = 100,
        seasons: Seasons = "month",
        *,
        alpha: float = 0.05,
        method: str = "profile",
        at: At = None,
    ) -> pd.DataFrame:
        """Estimate the levels that each season's maximum exceeds with probability 1 / period.

        Parameters
        ----------
        periods : float or sequence of float
            The return periods in years.
        seasons : {"month", "quarter"} or mapping
            Months, quarters starting in December, or your own seasons as names with their months,
            such as ``{"wet": [11, 12]}``.
        alpha, method, at : optional
            As for `return_levels`.

        Returns
        -------
        DataFrame
            Indexed by period and season, with the columns level, se, lower, upper and share. The
            last is the fraction of the exceedances of the *annual* level that fall in the season.

        Warns
        -----
        FitWarning
            If a season has no level, which is then NaN. That is so if it has no events, if its
            level would not be beyond its threshold, or if the record observes only part of it.
        """
        record = self.model.record
        if record.stamps is None or record.timeline is None:
            raise InputError(SAME_ALL_YEAR)
        months = record.stamps.month
        thresholds = np.broadcast_to(record.sign * self.model.threshold, record.n)
        seasonal_record = SeasonalRecord(
            observed_days=record.timeline.season,
            n_events=np.bincount(months[self._storms.exceedances.index], minlength=12),
            thresholds=pd.Series(thresholds).groupby(months).min().reindex(range(12)).to_numpy(),
            is_non_negative=bool(record.transform.to_data(record.values).min() >= 0),
        )
        return seasonal_table(
            self.level_model, seasonal_record, at, periods, seasons, alpha, method
        )

    @entry_point
    def plot_seasons(
        self, period: float = 100, *, alpha: float = 0.05, at: At = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Plot each month's return level with its interval, the annual level and the cluster peaks.

        Parameters
        ----------
        period : float
            The return period in years.
        alpha, at : optional
            As for `return_levels`.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.change import plot_seasons

        monthly = self.seasonal_levels(period, alpha=alpha, at=at).loc[period]
        annual = self.return_levels(period, method="wald", at=at)["level"].item()
        record = self.model.record
        peaks = self._storms.peaks(self.model.k)
        time_of_year = record.stamps.years[peaks] % 1
        points = pd.Series(record.transform.to_data(record.values[peaks]), time_of_year)
        return plot_seasons(monthly, annual, points, period, record.name, alpha, ax)

    @property
    def parts(self) -> list[Proportion | LikelihoodResults]:
        """Internal: this fit and that of any theta, whose log-likelihoods add."""
        if self._theta_fit is None:
            return [self]
        return [self, self._theta_fit]

    def curve(self, at: At | Rows = None) -> ProcessCurve:
        """Internal: the rate curve at given values of the covariates."""
        model = self.model
        form = self.tail_fit.likelihood.form
        n_clusters = self.nobs * self.theta if self._fits_all_exceedances else self.nobs
        timeline = model.record.timeline
        observed_days = None if timeline is None else timeline.season
        return ProcessCurve(
            form,
            through_year(form, at, observed_days, self.wet_frequency),
            per_year=model.per_year,
            clustering=model.clustering,
            theta=np.fmin(self.theta, 1),
            threshold_rate=n_clusters * model.per_year / model.record.n,
            threshold=self._highest_threshold,
        )

    @property
    def _fits_all_exceedances(self) -> bool:
        return self.model.clustering in ALL_EXCEEDANCES

    @property
    def _highest_threshold(self) -> float:
        """The highest value of the threshold, on the model scale."""
        return float(np.max(self.model.record.sign * self.model.threshold))

    def _profile_with_theta(self) -> Profile:
        if self._theta_fit is None:
            return self.profile()
        joint = joined([self.profile(), self._theta_fit.profile()])
        return replace(joint, names=[*self.param_names, "theta"])

    def _level_profile(self) -> Profile:
        return self._profile_with_theta() if self._fits_all_exceedances else self.profile()

    def _marginal_model(self) -> MarginalModel:
        return MarginalModel(self._profile_with_theta(), self.model.record)

    def _observed_extremes(self, at: At) -> ObservedExtremes | None:
        """Return the cluster peaks above the highest threshold, of which none is left out."""
        if not same_every_year(self.tail_fit.likelihood.form):
            return None
        peaks = self._storms.peaks(self.model.k)
        levels, rates = observed_peaks(self.model.record, peaks, self.model.per_year)
        is_above = levels > self._highest_threshold
        if not is_above.any():
            return None
        return ObservedExtremes(levels[is_above], rates[is_above])

    def _facts(self) -> dict[str, object]:
        return super()._facts() | {
            "Values a year": self.model.per_year,
            "Clustering": f"{self.model.clustering}, k = {self.model.k}",
            "Theta": self.theta,
        }

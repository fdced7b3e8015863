"""The queries about the annual maximum that every model with return levels answers."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench._types import Numbers
from evworkbench.errors import InputError
from evworkbench.messages import entry_point
from evworkbench.return_levels.contrast import contrast_table, describe_covariates
from evworkbench.return_levels.design_life import design_life
from evworkbench.return_levels.level_model import Covariates, LevelModel
from evworkbench.return_levels.log_scale import estimate_from_log
from evworkbench.return_levels.panels import return_level_panel
from evworkbench.return_levels.predictive import (
    predictive_design_level,
    predictive_level,
    predictive_risk,
)
from evworkbench.return_levels.rate_curve import PERIOD_DEFINITIONS, RateCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class AnnualQueries:
    """Return levels, return periods and risks, in the units and the sign of the data.

    A subclass supplies `level_model`. For a lower tail, read "minimum" for "maximum" and "falls
    below" for "exceeds".
    """

    @property
    def level_model(self) -> LevelModel:
        """Internal: the rate curve, its uncertainty and the transform."""
        raise NotImplementedError

    @entry_point
    def return_levels(
        self,
        periods: Numbers | None = None,
        *,
        alpha: float | None = None,
        method: str = "profile",
        at: Covariates = None,
        period: str = "annual",
    ) -> pd.DataFrame:
        """Estimate the levels that the annual maximum exceeds with probability 1 / period.

        Parameters
        ----------
        periods : float or sequence of float, optional
            The return periods in years. The default is (10, 50, 100) for a fit, and its own
            ``periods`` for an analysis.
        alpha : float, optional
            The intervals have the level 1 - alpha. The default is 0.05 for a fit, and its own
            ``alpha`` for an analysis.
        method : {"profile", "wald"}
            With "profile", a fit gives profile likelihood confidence intervals, and a model average
            gives equal-tailed credible intervals. With "wald", the limits are symmetric about the
            estimate.
        at : mapping, float or "climatology", optional
            The value of each covariate, such as ``{"time": 2050}``. A fit with covariates requires
            it. An analysis has a default, and also accepts a bare number. With "climatology", the
            distribution of the annual maximum is averaged over the covariates' observed values.
        period : {"annual", "recurrence"}
            The definition of the return period. With "recurrence" it is the mean time between
            clusters that exceed the level, and may be below 1. The two differ by about half a year.

        Returns
        -------
        DataFrame
            Indexed by period, with the columns level, se, lower and upper. An infinite limit means
            that the data do not bound the level on that side.

        See Also
        --------
        predictive_levels : Return levels that allow for parameter uncertainty.
        return_period : The inverse of this method.
        """
        model = self.level_model
        index = _period_index(model.periods_or_default(periods))
        curve = model.checked_curve(model.covariates_or_default(at))
        levels = [curve.return_level(length, period) for length in index]
        return model.level_table(levels, index, model.alpha_or_default(alpha), method)

    @entry_point
    def predictive_levels(
        self, periods: Numbers | None = None, *, at: Covariates = None
    ) -> pd.Series:
        """Compute the predictive return levels, which allow for parameter uncertainty.

        Parameters
        ----------
        periods : float or sequence of float, optional
            The return periods in years, as for `return_levels`.
        at : mapping or float, optional
            The value of each covariate, as for `return_levels`.

        Returns
        -------
        Series
            The levels, indexed by period.

        Notes
        -----
        An estimated T-year level is exceeded more often than once in T years on average, because an
        underestimate adds more risk than an overestimate removes. The predictive level z is instead
        the quantile of the posterior predictive distribution of the annual maximum M::

            E[P(M > z | parameters) | data] = 1 / T.

        The posterior is integrated without random numbers, and PyMC is not needed.
        """
        model = self.level_model
        index = _period_index(model.periods_or_default(periods))
        curve = model.checked_curve(model.covariates_or_default(at))
        posterior = model.posterior()
        levels = np.array([predictive_level(posterior, curve, length) for length in index])
        return pd.Series(model.transform.to_data(levels), index, name="level")

    @entry_point
    def return_period(
        self,
        levels: Numbers,
        *,
        alpha: float | None = None,
        at: Covariates = None,
        period: str = "annual",
    ) -> pd.DataFrame:
        """Estimate the return period of each level.

        Parameters
        ----------
        levels : float or sequence of float
            The levels, in the units of the data.
        alpha : float, optional
            The intervals have the level 1 - alpha, as for `return_levels`.
        at : mapping or float, optional
            The value of each covariate, as for `return_levels`.
        period : {"annual", "recurrence"}
            The definition of the return period, as for `return_levels`.

        Returns
        -------
        DataFrame
            Indexed by level, with the columns period, se, lower and upper. The interval consists of
            the periods whose return level interval contains the level. A period is infinite if the
            level lies beyond the fitted end point of the tail.
        """
        _checks.one_of("period", period, PERIOD_DEFINITIONS)

        def period_of_rate(rate: np.ndarray) -> np.ndarray:
            if period == "recurrence":
                return 1 / rate
            return 1 / _probability_of_any(rate)

        model = self.level_model
        curve = model.checked_curve(model.covariates_or_default(at))
        if period == "recurrence":
            curve = curve.of_clusters()
        return _rate_table(model, curve, "period", period_of_rate, levels, alpha)

    @entry_point
    def exceedance_risk(
        self,
        levels: Numbers,
        years: float | None = None,
        *,
        alpha: float | None = None,
        at: Covariates = None,
        predictive: bool = False,
    ) -> pd.DataFrame:
        """Estimate the probability that each level is exceeded within a design life.

        Parameters
        ----------
        levels : float or sequence of float
            The levels, in the units of the data.
        years : float, optional
            The length of the design life. It may be omitted if ``at`` has a row for each year.
        alpha : float, optional
            The intervals have the level 1 - alpha, as for `return_levels`.
        at : mapping, DataFrame, float or sequence of float, optional
            The covariates in the first year. A trend in ``time`` or ``year`` is followed from
            there, and other covariates are held constant. Alternatively, their values in each year,
            or "climatology" for years that are drawn independently from those of the record.
        predictive : bool
            If True, the column "probability" is the posterior predictive probability, which allows
            for parameter uncertainty. The other columns are unchanged.

        Returns
        -------
        DataFrame
            Indexed by level, with the columns probability, se, lower and upper.

        See Also
        --------
        design_levels : The inverse of this method.
        """
        model = self.level_model
        life = design_life(model.curve(None).form, years, model.covariates_or_default(at))

        def risk_of_rate(rate: np.ndarray) -> np.ndarray:
            return _probability_of_any(life.years * rate)

        curve = model.checked_curve(life.covariates)
        table = _rate_table(model, curve, "probability", risk_of_rate, levels, alpha)
        if predictive:
            posterior = model.posterior()
            table["probability"] = [
                predictive_risk(posterior, curve, level, life.years)
                for level in model.transform.to_model(table.index.to_numpy())
            ]
        return table

    @entry_point
    def design_levels(
        self,
        risks: Numbers,
        years: float | None = None,
        *,
        alpha: float | None = None,
        method: str = "profile",
        at: Covariates = None,
        predictive: bool = False,
    ) -> pd.DataFrame:
        """Estimate the levels that have given probabilities of exceedance within a design life.

        Parameters
        ----------
        risks : float or sequence of float
            The probabilities of at least one exceedance.
        years : float, optional
            The length of the design life, as for `exceedance_risk`.
        alpha : float, optional
            The intervals have the level 1 - alpha, as for `return_levels`.
        method : {"profile", "wald"}
            The kind of interval, as for `return_levels`.
        at : mapping, DataFrame, float or sequence of float, optional
            The covariates over the design life, as for `exceedance_risk`.
        predictive : bool
            If True, the column "level" is the level whose posterior predictive probability of
            exceedance is the risk. The other columns are unchanged.

        Returns
        -------
        DataFrame
            Indexed by risk, with the columns level, se, lower and upper.

        Notes
        -----
        The true risk of an estimated level is on average greater than the stated one, for the
        reason that `predictive_levels` gives. With ``predictive=True`` it is about as stated.
        """
        model = self.level_model
        index = pd.Index(_checks.probabilities("risk", risks), name="risk")
        life = design_life(model.curve(None).form, years, model.covariates_or_default(at))
        curve = model.checked_curve(life.covariates)
        annual_rates = -np.log1p(-index.to_numpy()) / life.years
        levels = [curve.level_at_rate(rate) for rate in annual_rates]
        table = model.level_table(levels, index, model.alpha_or_default(alpha), method)
        if predictive:
            posterior = model.posterior()
            on_model_scale = [
                predictive_design_level(posterior, each, life.years) for each in levels
            ]
            table["level"] = model.transform.to_data(np.array(on_model_scale))
        return table

    @entry_point
    def contrast(
        self, level: float, *, versus: Covariates, at: Covariates = None, alpha: float | None = None
    ) -> pd.DataFrame:
        """Compare an event between two climates, as attribution studies do.

        Parameters
        ----------
        level : float
            The size of the event, in the units of the data.
        versus : mapping or float
            The covariates of the reference climate.
        at : mapping or float, optional
            The covariates of the climate of interest, as for `return_levels`.
        alpha : float, optional
            The intervals have the level 1 - alpha, as for `return_levels`.

        Returns
        -------
        DataFrame
            With the columns estimate, se, lower and upper, and two rows. "probability_ratio" is the
            annual exceedance probability of the level in the climate of interest, divided by that
            in the reference climate. It is infinite if the event is impossible in the latter.
            "level_change" is the level minus the equally rare level of the reference climate.
        """
        model = self.level_model
        _require_covariates(model)
        curve = model.checked_curve(model.covariates_or_default(at))
        reference = model.checked_curve(model.covariates_or_default(versus))
        level = _checks.number("level", level)
        return contrast_table(model, curve, reference, level, model.alpha_or_default(alpha))

    @entry_point
    def plot_return_levels(
        self, *, alpha: float | None = None, at: Covariates = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Plot the return level against the return period, with its interval and the data.

        Parameters
        ----------
        alpha : float, optional
            The intervals have the level 1 - alpha, as for `return_levels`.
        at : mapping or float, optional
            The value of each covariate, as for `return_levels`.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.fit import plot_return_levels

        model = self.level_model
        covariates = model.covariates_or_default(at)
        panel = return_level_panel(model, model.alpha_or_default(alpha), covariates)
        return plot_return_levels(**panel, ax=ax)

    @entry_point
    def plot_contrast(
        self,
        level: float | None = None,
        *,
        versus: Covariates,
        at: Covariates = None,
        alpha: float | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Plot the return levels of two climates with their intervals.

        Parameters
        ----------
        level : float, optional
            The size of an event to mark.
        versus, at : mapping or float
            The covariates of the two climates, as for `contrast`.
        alpha : float, optional
            The intervals have the level 1 - alpha, as for `return_levels`.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        from evworkbench.plots.change import plot_contrast

        model = self.level_model
        _require_covariates(model)
        climates = []
        for given in (at, versus):
            covariates = model.covariates_or_default(given)
            panel = return_level_panel(model, model.alpha_or_default(alpha), covariates)
            climates.append((describe_covariates(covariates), panel))
        return plot_contrast(climates, level, ax)


def _period_index(periods: Numbers) -> pd.Index:
    return pd.Index(_checks.numbers("period", periods), name="period")


def _probability_of_any(expected_count: np.ndarray) -> np.ndarray:
    """Return the Poisson probability of at least one event. It is never a negative zero."""
    return np.abs(np.expm1(-expected_count))


def _require_covariates(model: LevelModel) -> None:
    if model.curve(None).form.stationary:
        raise InputError("This fit has one climate only. Fit a covariate, such as loc='~ gmst'.")


def _rate_table(
    model: LevelModel,
    curve: RateCurve,
    column: str,
    function_of_rate: Callable[[np.ndarray], np.ndarray],
    levels: Numbers,
    alpha: float | None,
) -> pd.DataFrame:
    """Tabulate a monotone function of the annual rate of each level, with its interval."""
    levels = _checks.numbers("level", levels)
    alpha = model.alpha_or_default(alpha)
    rows = []
    for level in levels:
        converted = model.level_on_model_scale(curve, level)
        log_rate = partial(curve.log_rate_where_valid, level=converted)
        rows.append(estimate_from_log(model.uncertainty, log_rate, alpha, function_of_rate))
    index = pd.Index(levels, name="level")
    return pd.DataFrame(rows, index=index, columns=[column, "se", "lower", "upper"])

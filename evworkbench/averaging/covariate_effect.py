"""The effect of one covariate on a tail: a shift or a factor, and the estimate of its slope."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.distributions import Real
from evworkbench.errors import FitError
from evworkbench.formulas import quantile_regression, quote
from evworkbench.models.point_process import PointProcess
from evworkbench.record.calendar import Calendar
from evworkbench.tails.extremes import unrounded
from evworkbench.tails.form import TailForm
from evworkbench.thresholds.peaks import Peaks

_EXCEEDANCES_PER_YEAR = 10  # The initial slope is that of the quantile with this annual rate.
_PEAKS_PER_YEAR = 3  # The final slope is fitted to this many peaks a year,
_MIN_PEAKS = 100  # and to at least this many in all.


@dataclass(frozen=True, eq=False)
class CovariateEffect:
    """How the extremes change as a covariate departs from its mean by c.

    They shift by ``slope * c``, or if the effect is proportional they are multiplied by
    ``exp(slope * c)``.

    Attributes
    ----------
    calendar : Calendar
        The record and its years.
    name : str
        The name of the covariate.
    covariate : ndarray
        Its value for each value of the record.
    proportional : bool
        Whether the effect is a factor.
    slope, se : float
        The slope on the model scale, and its standard error.
    """

    calendar: Calendar
    name: str
    covariate: np.ndarray
    proportional: bool
    slope: float = 0.0
    se: float = 0.0

    def with_initial_slope(self) -> "CovariateEffect":
        """Estimate the slope roughly, by a regression for a high quantile."""
        record = self.calendar.record
        per_year = record.per_year(self.calendar.given_per_year)
        quantile = float(np.clip(1 - _EXCEEDANCES_PER_YEAR / per_year, 0.5, 0.99))
        calendar = replace(self.calendar, record=unrounded(record, quantile))
        values = calendar.record.values
        design = np.column_stack((np.ones(record.n), self.covariate - self.covariate.mean()))

        if self.proportional:
            side = _side_of_zero(record.values, quantile)
            magnitudes = side * values
            # Values on the other side of zero are not extreme, so any magnitude will do for them.
            magnitudes = np.maximum(magnitudes, magnitudes[magnitudes > 0].min())
            # A factor is a shift of log |x|. For negative extremes that falls as x rises, so it is
            # negated for the regression, and the slope is negated back.
            _, slope = side * quantile_regression(side * np.log(magnitudes), design, quantile)
        else:
            _, slope = quantile_regression(values, design, quantile)
        return replace(self, calendar=calendar, slope=slope)

    def with_fitted_slope(self) -> "CovariateEffect":
        """Refine the slope by a point process of the peaks above a threshold that moves with it.

        Its variance is multiplied by the dispersion index of the annual counts of those peaks.
        """
        sign = self.calendar.record.sign
        peaks = Peaks.of(self.detrended)
        n_peaks = min(max(round(_PEAKS_PER_YEAR * peaks.exposure), _MIN_PEAKS), peaks.index.size)
        descending = np.append(peaks.values, peaks.threshold)
        threshold = (descending[n_peaks - 1] + descending[n_peaks]) / 2
        # The model scale negates a lower tail, whereas a model takes the data's own sign.
        model = self.point_process(sign * threshold, peaks.k, "peaks")
        fit = model.fit()
        if not np.isfinite(fit.bse).all():
            fit = model.fit(method="penalized")

        se = fit.profile().standard_error(self.slope_of_params)
        se *= math.sqrt(peaks.dispersion(n_peaks).item())
        if not se > 0:
            raise FitError(f"The peaks are too few or too tied to show how {self.name} acts.")
        return replace(self, slope=self.slope_of_params(fit.params), se=se)

    def slope_of_params(self, params: np.ndarray) -> Real:
        """Return the slope on the model scale, given the parameters of `form`."""
        loc_intercept, loc_slope = params[:2]
        if self.proportional:
            return loc_slope / loc_intercept
        return self.calendar.record.sign * loc_slope

    @property
    def form(self) -> TailForm:
        """The form of a GEV that moves with this covariate."""
        record = self.calendar.record
        arguments = self.model_arguments
        form = TailForm.of(
            arguments["covariates"],
            record.n,
            arguments["loc"],
            sign=record.sign,
            proportional=self.proportional,
        )
        return replace(form, years=self.calendar.years)

    def point_process(
        self, threshold: float, k: int, clustering: str, shape: float | None = None
    ) -> PointProcess:
        """Build a point process whose threshold, given at the covariate's mean, moves with it.

        ``threshold`` has the sign of the data. `PointProcess` describes the other arguments.
        """
        record = self.calendar.record
        thresholds = record.sign * self.moved(record.sign * threshold, self.covariate)
        return PointProcess(
            record,
            thresholds,
            k,
            per_year=self.calendar.given_per_year,
            clustering=clustering,
            shape=shape,
            **self.model_arguments,
        )

    @property
    def model_arguments(self) -> dict[str, Any]:
        """The arguments that give a model this covariate."""
        table = pd.DataFrame({self.name: self.covariate})
        formula = f"~ {quote(self.name)}"
        return {"loc": formula, "covariates": table, "proportional": self.proportional}

    def moved(self, values: Real, to: Real, slope: Real | None = None) -> Real:
        """Move values from the covariate's mean to another value of it, on the model scale."""
        if slope is None:
            slope = self.slope
        change = slope * (to - self.covariate.mean())
        return values * np.exp(change) if self.proportional else values + change

    @property
    def detrended(self) -> Calendar:
        """The record as it would have been with the covariate at its mean."""
        record = self.calendar.record
        values = self.moved(record.values, self.covariate, -self.slope)
        return replace(self.calendar, record=replace(record, values=values))


def _side_of_zero(values: np.ndarray, quantile: float) -> float:
    """Return the sign that all the values above a quantile share."""
    side = np.sign(values.max())
    extremes = values[values >= np.quantile(values, quantile)]
    if side == 0 or np.any(side * extremes < 0):
        raise FitError(
            "A change in proportion needs extremes of one sign, measured from a true zero. "
            "Leave out proportional to fit a shift."
        )
    return side

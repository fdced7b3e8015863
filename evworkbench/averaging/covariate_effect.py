"""A tail that moves with one covariate: its slope, and the average over thresholds with it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from evworkbench.averaging.average import AverageCurve, ThresholdAverage
from evworkbench.distributions import Real
from evworkbench.errors import InputError
from evworkbench.formulas import At, Rows, is_point, quantile_regression, quote
from evworkbench.inference.posterior import Posterior, normal_points
from evworkbench.models.point_process import PointProcess
from evworkbench.record.calendar import Calendar
from evworkbench.tails.extremes import unrounded
from evworkbench.tails.form import TailForm
from evworkbench.thresholds.candidates import CandidateThresholds
from evworkbench.thresholds.peaks import Peaks


@dataclass(frozen=True, eq=False)
class CovariateEffect:
    """Extremes move by slope c, or by the factor exp(slope c), as the covariate c leaves its mean.

    Attributes
    ----------
    calendar : the record and its years.
    name, covariate : its name, and its value for each of the record's.
    slope, se : on the scale of the record.
    """

    calendar: Calendar
    name: str
    covariate: np.ndarray
    proportional: bool
    slope: float = 0.0
    se: float = 0.0

    def with_initial_slope(self) -> "CovariateEffect":
        """With the slope of the level that about ten values a year exceed."""
        record = self.calendar.record
        quantile = float(np.clip(1 - 10 / record.per_year(self.calendar.given), 0.5, 0.99))
        calendar, side = replace(self.calendar, record=unrounded(record, quantile)), 1.0
        values, high = calendar.record.values, record.values >= np.quantile(record.values, quantile)
        if self.proportional:
            side = np.sign(record.values.max())
            if np.any(side * record.values[high] < 0) or not side:
                raise InputError(
                    "A change in proportion needs extremes of one sign, measured from a true zero. "
                    "Drop proportional, for a shift."
                )
            size = side * values  # those on the other side of zero are no extremes: any will do
            values = side * np.log(np.maximum(size, size[size > 0].min()))
        design = np.column_stack((np.ones(record.n), self.covariate - self.covariate.mean()))
        slope = side * quantile_regression(values, design, quantile)[1]
        return replace(self, calendar=calendar, slope=slope)

    def with_fitted_slope(self) -> "CovariateEffect":
        """With the slope of a point process of three peaks a year, starting from a rough one.

        Its variance is raised where years differ more than chance allows.
        """
        peaks, sign = Peaks.of(self.detrended), self.calendar.record.sign
        count = min(max(round(3 * peaks.years), 100), peaks.index.size)
        threshold = np.append(peaks.values, peaks.floor)[count - 1 : count + 1].mean()
        model = self.point_process(sign * threshold, peaks.k, "peaks")
        fit = model.fit()
        fit = fit if np.isfinite(fit.bse).all() else model.fit(method="penalized")

        def slope(params: np.ndarray) -> float:
            return params[1] / (params[0] if self.proportional else sign)

        se = fit.profile().standard_error(slope) * peaks.dispersion(count).item() ** 0.5
        if not se > 0:
            raise InputError(f"The peaks are too few or too tied to show how {self.name} acts.")
        return replace(self, slope=slope(fit.params), se=se)

    def point_process(
        self,
        threshold: float,
        k: int,
        clustering: str,
        shape: float | None = None,
    ) -> PointProcess:
        """A point process whose threshold, given at the covariate's mean, moves with the slope."""
        record = self.calendar.record
        return PointProcess(
            record,
            record.sign * self.moved(record.sign * threshold, self.covariate),
            k,
            per_year=self.calendar.given,
            clustering=clustering,
            shape=shape,
            **self.model_arguments,
        )

    @property
    def model_arguments(self) -> dict:
        """The arguments that give a model this covariate."""
        table = pd.DataFrame({self.name: self.covariate})
        formula = f"~ {quote(self.name)}"
        return {"loc": formula, "covariates": table, "proportional": self.proportional}

    def moved(self, values: Real, to: Real, slope: Real = None) -> Real:
        """Values at the covariate's mean, as they would be at another value of it."""
        change = (self.slope if slope is None else slope) * (to - self.covariate.mean())
        return values * np.exp(change) if self.proportional else values + change

    @property
    def detrended(self) -> Calendar:
        """The record as it would have been with the covariate at its mean."""
        record = self.calendar.record
        values = self.moved(record.values, self.covariate, -self.slope)
        return replace(self.calendar, record=replace(record, values=values))


class CovariateAverage(ThresholdAverage):
    """The ladder is climbed on the record net of the drift, and each draw has a slope of its own.

    At the covariate's mean, the slope's error is independent of the other parameters'.
    """

    def __init__(self, drift: CovariateEffect) -> None:
        self.effect, record, terms = drift, drift.calendar.record, drift.model_arguments
        table, loc = terms["covariates"], terms["loc"]
        self._form = TailForm.of(
            table, record.n, loc, sign=record.sign, proportional=drift.proportional
        )
        super().__init__(CandidateThresholds.of(drift.detrended))

    def curve(self, at: At | Rows = None) -> AverageCurve:
        steady = super().curve()
        floor = self.effect.moved(steady.floor, self._asked_value(at))
        return replace(steady, form=self._form, at=at, floor=float(np.max(floor)))

    def _draws(self, sizes: np.ndarray) -> tuple[Posterior, np.ndarray]:
        (draws, sizes), drift, sign = super()._draws(sizes), self.effect, self._form.sign
        loc, scale, *rest = draws.params
        slope = drift.slope + drift.se * normal_points(5, loc.size)[4]
        assert self._form.loc_design is not None
        origin = np.ravel(self._form.loc_design.centre)[
            -1
        ]  # the covariate that the intercept is at
        loc = sign * drift.moved(sign * loc, origin, slope)
        if drift.proportional:
            params = [loc, loc * slope, drift.moved(scale, origin, slope), *rest]
        else:
            params = [loc, sign * slope, scale, *rest]
        return Posterior(np.array(params), draws.weights), sizes

    def _observed(self, at: At) -> tuple[np.ndarray, np.ndarray]:
        (rates, levels), sign = super()._observed(None), self._form.sign
        return rates, sign * self.effect.moved(sign * levels, self._asked_value(at))

    def _asked_value(self, at: At | Rows) -> np.ndarray:
        given = at.frame if isinstance(at, Rows) else at if is_point(at) else {}
        value = np.asarray(given.get(self.effect.name, self.effect.covariate.mean()))
        return value if value.dtype.kind in "fiu" else np.array(np.nan)  # the form refuses it

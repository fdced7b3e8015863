"""An average whose models are each converted to a GEV for the annual maximum.

With a covariate, the models are fitted to the detrended record, and each draw gets a slope of its
own. At the mean of the covariate, the error of the slope is independent of the other parameters'.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evworkbench.averaging.average import Average, Model
from evworkbench.averaging.covariate_effect import CovariateEffect
from evworkbench.formulas import At, Design, Rows, is_climatology, is_point
from evworkbench.inference.posterior import Posterior, normal_points
from evworkbench.record.calendar import Calendar
from evworkbench.return_levels.curves import AverageCurve
from evworkbench.return_levels.level_model import ObservedExtremes
from evworkbench.tails.form import TailForm

# The slope takes a dimension of the Sobol sequence that the other parameters do not use.
_SLOPE_DIMENSION = 4


class AnnualDraws(NamedTuple):
    """Posterior draws of the GEV of the annual maximum, on the model scale.

    Attributes
    ----------
    loc, scale, shape : ndarray
        The parameters of each draw.
    threshold_rate : ndarray
        The annual rate above the threshold of the draw's own model.
    theta : ndarray
        The number of peaks for each exceedance of that threshold.
    regularity : ndarray
        How the annual number of peaks departs from a Poisson count; see `AverageCurve`.
    weights : ndarray
        The weights of the draws, which add up to 1 within each model.
    model : ndarray
        The position of the draw's model in the list of models.
    """

    loc: np.ndarray
    scale: np.ndarray
    shape: np.ndarray
    threshold_rate: np.ndarray
    theta: np.ndarray
    regularity: np.ndarray
    weights: np.ndarray
    model: np.ndarray

    @staticmethod
    def concatenate(parts: "list[AnnualDraws]") -> "AnnualDraws":
        """Join several sets of draws."""
        return AnnualDraws(*(np.concatenate(field) for field in zip(*parts, strict=True)))


class Mixture(Average):
    """An average of draws of the annual maximum's GEV, which may move with one covariate.

    A subclass supplies `_stationary_curve`, `_detailed_draws` and `_extremes_of`.

    Attributes
    ----------
    effect : CovariateEffect or None
        The covariate and the estimate of its slope. ``calendar`` is then the detrended record.
    """

    def __init__(
        self,
        calendar: Calendar,
        effect: CovariateEffect | None,
        models: list[Model],
        draws: AnnualDraws,
    ) -> None:
        self.effect = effect
        self._form = _tail_form(calendar, effect)
        model_weights = np.array([model.weight for model in models])
        weighted = draws._replace(weights=draws.weights * model_weights[draws.model])
        super().__init__(calendar, models, self._as_posterior(weighted))

    def _stationary_curve(self, form: TailForm) -> AverageCurve:
        """Return the curve with the limits of what the models describe, before any covariate."""
        raise NotImplementedError

    def _detailed_draws(self) -> AnnualDraws:
        """Return draws with enough points for an interval from each model alone."""
        raise NotImplementedError

    def _extremes_of(self, calendar: Calendar) -> ObservedExtremes:
        """Return the extremes of the record, which may or may not be detrended."""
        raise NotImplementedError

    def curve(self, at: At | Rows = None) -> AverageCurve:
        """Return the rate curve at given values of the covariate."""
        curve = self._stationary_curve(self._form)
        # If ``at`` has several rows, the curve holds only above the highest of their thresholds.
        threshold = float(np.max(self._moved(curve.threshold, at)))
        return replace(curve, at=at, threshold=threshold)

    def _observed_extremes(self, at: At) -> ObservedExtremes:
        if self.effect is not None and is_climatology(at):
            return self._extremes_of(self.effect.calendar)
        levels, rates = self._extremes_of(self.calendar)
        return ObservedExtremes(self._moved(levels, at), rates)

    def _posterior_of_each_model(self) -> list[Posterior]:
        draws = self._detailed_draws()
        joined = self._as_posterior(draws)
        memberships = (draws.model == position for position in range(len(self.models)))
        return [
            Posterior(joined.params[:, is_member], joined.weights[is_member], joined.names)
            for is_member in memberships
        ]

    def _as_posterior(self, draws: AnnualDraws) -> Posterior:
        """Arrange the draws with a row for each parameter, in the order that the curve expects."""
        params = [*self._tail_params(draws), draws.threshold_rate, draws.theta, draws.regularity]
        names = [*self._form.names, "threshold_rate", "theta", "regularity"]
        return Posterior(np.array(params), draws.weights, names)

    def _tail_params(self, draws: AnnualDraws) -> list[np.ndarray]:
        """Return the parameters of the form, whose location has the sign of the data."""
        effect = self.effect
        sign = self._form.sign
        if effect is None:
            return [sign * draws.loc, draws.scale, draws.shape]

        normal_scores = normal_points(_SLOPE_DIMENSION + 1, draws.loc.size)[_SLOPE_DIMENSION]
        slope = effect.slope + effect.se * normal_scores
        # Move each GEV to the value of the covariate at which the intercept is defined.
        assert self._form.loc_design is not None
        origin = np.ravel(self._form.loc_design.centre)[-1]  # The covariate is the last column.
        intercept = sign * effect.moved(draws.loc, origin, slope)
        if effect.proportional:
            scale = effect.moved(draws.scale, origin, slope)
            return [intercept, intercept * slope, scale, draws.shape]
        return [intercept, sign * slope, draws.scale, draws.shape]

    def _moved(self, levels: np.ndarray | float, at: At | Rows) -> np.ndarray:
        """Move levels from the mean of the covariate to its values in ``at``, if there are any."""
        if self.effect is None:
            return np.asarray(levels)
        if isinstance(at, Rows):
            given = at.frame
        elif is_point(at):
            given = at
        else:
            given = {}
        values = np.asarray(given.get(self.effect.name, self.effect.covariate.mean()))
        if values.dtype.kind not in "fiu":  # The form refuses these with a clear message.
            values = np.array(np.nan)
        return self.effect.moved(levels, values)


def _tail_form(calendar: Calendar, effect: CovariateEffect | None) -> TailForm:
    """Return the form of a GEV that moves with the covariate, or else of a stationary one."""
    if effect is not None:
        return effect.form
    constant = Design(np.ones((1, 1)))
    return TailForm(constant, constant, sign=calendar.record.sign)

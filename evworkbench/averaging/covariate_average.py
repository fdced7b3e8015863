"""The average over thresholds for a tail that moves with one covariate."""

from dataclasses import replace

import numpy as np

from evworkbench.averaging.covariate_effect import CovariateEffect
from evworkbench.averaging.threshold_average import AnnualDraws, ThresholdAverage
from evworkbench.formulas import At, Rows, is_point
from evworkbench.inference.posterior import normal_points
from evworkbench.return_levels.curves import AverageCurve
from evworkbench.return_levels.level_model import ObservedExtremes
from evworkbench.tails.form import TailForm
from evworkbench.thresholds.candidates import CandidateThresholds

# The slope takes a dimension of the Sobol sequence that the other parameters do not use.
_SLOPE_DIMENSION = 4


class CovariateAverage(ThresholdAverage):
    """The threshold average of the detrended record, with a slope of its own for each draw.

    At the mean of the covariate, the error of the slope is independent of the other parameters'.

    Attributes
    ----------
    effect : CovariateEffect
        The covariate, and the estimate of its slope.
    """

    def __init__(self, effect: CovariateEffect) -> None:
        self.effect = effect
        super().__init__(CandidateThresholds.of(effect.detrended))

    def curve(self, at: At | Rows = None) -> AverageCurve:
        """Return the rate curve at given values of the covariate."""
        curve = super().curve(at)
        thresholds = self.effect.moved(curve.threshold, self._covariate_values(at))
        return replace(curve, threshold=float(np.max(thresholds)))

    def _tail_form(self) -> TailForm:
        record = self.effect.calendar.record
        arguments = self.effect.model_arguments
        return TailForm.of(
            arguments["covariates"],
            record.n,
            arguments["loc"],
            sign=record.sign,
            proportional=self.effect.proportional,
        )

    def _tail_params(self, draws: AnnualDraws) -> list[np.ndarray]:
        """Draw the slopes, and move each GEV to the covariate at which the intercept is defined."""
        effect = self.effect
        sign = self._form.sign
        normal_scores = normal_points(_SLOPE_DIMENSION + 1, draws.loc.size)[_SLOPE_DIMENSION]
        slope = effect.slope + effect.se * normal_scores

        assert self._form.loc_design is not None
        origin = np.ravel(self._form.loc_design.centre)[-1]
        intercept = sign * effect.moved(draws.loc, origin, slope)
        if effect.proportional:
            scale = effect.moved(draws.scale, origin, slope)
            return [intercept, intercept * slope, scale, draws.shape]
        return [intercept, sign * slope, draws.scale, draws.shape]

    def _observed_extremes(self, at: At) -> ObservedExtremes:
        detrended = super()._observed_extremes(None)
        levels = self.effect.moved(detrended.levels, self._covariate_values(at))
        return ObservedExtremes(levels, detrended.rates)

    def _covariate_values(self, at: At | Rows) -> np.ndarray:
        """Return the covariate's values in ``at``, or its mean if there are none."""
        if isinstance(at, Rows):
            given = at.frame
        elif is_point(at):
            given = at
        else:
            given = {}
        values = np.asarray(given.get(self.effect.name, self.effect.covariate.mean()))
        is_numeric = values.dtype.kind in "fiu"  # If not, the form refuses it with a clear message.
        return values if is_numeric else np.array(np.nan)

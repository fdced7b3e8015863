"""The Bayesian answer when the shape is fixed, which leaves one model and nothing to average."""

import math

from evworkbench.averaging.average import Average, Model
from evworkbench.formulas import At, Rows
from evworkbench.inference.posterior import Posterior
from evworkbench.models.fitted_levels import FittedSeriesLevels
from evworkbench.record.calendar import Calendar
from evworkbench.return_levels.level_model import MarginalModel, ObservedExtremes
from evworkbench.return_levels.rate_curve import RateCurve
from evworkbench.tails.extremes import Extremes


class SingleFit(Average):
    """The posterior of one classical fit, under the priors of its predictive levels."""

    def __init__(self, calendar: Calendar, fit: FittedSeriesLevels) -> None:
        self._fit = fit
        tail = fit.tail_fit
        if tail.likelihood.is_maxima:
            model = Model("GEV of maxima", math.nan, tail.effective_nobs, 1.0)
        else:
            threshold = fit.curve().lowest_level.value
            model = Model("GPD of excesses", threshold, tail.effective_nobs, 1.0)
        super().__init__(calendar, [model], fit.posterior_draws)

    def curve(self, at: At | Rows = None) -> RateCurve:
        """Return the rate curve at given values of the covariates."""
        return self._fit.curve(at)

    def extremes_of_model(self, position: int) -> Extremes:
        """Return the independent extremes of the fit."""
        return self._fit.tail_fit.independent_extremes()

    def _posterior_of_each_model(self) -> list[Posterior]:
        return [self.posterior_draws]

    def _observed_extremes(self, at: At) -> ObservedExtremes | None:
        return self._fit.level_model.observed(at)

    def _marginal_model(self) -> MarginalModel:
        """Use the likelihood of the fit, since its posterior may leave theta out."""
        marginal = self._fit.level_model.marginal
        assert marginal is not None
        return marginal()

"""The Bayesian answer for a record of annual maxima."""

import math

import numpy as np

from evworkbench.averaging.average import Average, Model
from evworkbench.formulas import At, Rows
from evworkbench.inference.posterior import Posterior
from evworkbench.models.block_results import BlockMaximaResults
from evworkbench.record.calendar import Calendar
from evworkbench.return_levels.level_model import ObservedExtremes
from evworkbench.return_levels.plotting_positions import observed_maxima
from evworkbench.return_levels.rate_curve import RateCurve
from evworkbench.tails.posterior import shape_prior


class MaximaPosterior(Average):
    """The posterior of one GEV, with a vague prior on its shape."""

    def __init__(self, calendar: Calendar, fit: BlockMaximaResults) -> None:
        if fit.tail_fit.method != "mle":  # A penalty would be a second prior.
            fit = fit.model.fit()
        self._fit = fit
        model = Model("GEV of maxima", math.nan, fit.tail_fit.effective_nobs, 1.0)
        super().__init__(calendar, [model], fit.posterior_draws)

    def curve(self, at: At | Rows = None) -> RateCurve:
        """Return the rate curve at given values of the covariates."""
        return self._fit.curve(at)

    def _posterior_of_each_model(self) -> list[Posterior]:
        return [self.posterior_draws]

    def _shape_log_prior(self, shapes: np.ndarray) -> np.ndarray:
        return shape_prior(shapes)

    def _observed_extremes(self, at: At) -> ObservedExtremes:
        return observed_maxima(self._fit.tail_fit, at, 1 / self._fit.model.per_year)

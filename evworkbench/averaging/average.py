"""A Bayesian model average: the posteriors of several models, mixed with their weights."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from evworkbench.formulas import At, Rows
from evworkbench.inference.posterior import Posterior
from evworkbench.inference.uncertainty import parameter
from evworkbench.messages import Diagnostic
from evworkbench.record.calendar import Calendar
from evworkbench.return_levels.level_model import LevelModel, MarginalModel, ObservedExtremes
from evworkbench.return_levels.marginal_queries import LevelQueries
from evworkbench.return_levels.rate_curve import RateCurve
from evworkbench.tails.estimate import FEW_EXTREMES
from evworkbench.tails.extremes import Extremes
from evworkbench.tails.posterior import shape_prior

# Shapes outside this interval are rare in nature, and usually a sign of faulty data.
_LIGHTEST_USUAL_SHAPE = -0.5
_HEAVIEST_USUAL_SHAPE = 1.0
# If this much of the posterior is in that interval, which is safely over half, so is its median.
_CLEAR_MAJORITY = 0.6


class Model(NamedTuple):
    """One of the models in an average.

    Attributes
    ----------
    model : str
        Its name.
    threshold : float
        Its threshold on the model scale, or NaN if it has none.
    extremes : int
        The number of independent extremes that it is fitted to.
    weight : float
        Its weight in the average.
    """

    model: str
    threshold: float
    extremes: int
    weight: float


class Average(LevelQueries):
    """A mixture of posteriors, each of whose draws is a GEV for the annual maximum.

    Its estimates are posterior medians, and its intervals are equal-tailed credible intervals. A
    subclass builds the mixture, and supplies the methods that raise NotImplementedError here.

    Attributes
    ----------
    calendar : Calendar
        The record and its years.
    models : list of Model
        The models that are averaged.
    posterior_draws : Posterior
        The mixture.
    """

    def __init__(self, calendar: Calendar, models: list[Model], draws: Posterior) -> None:
        self.calendar = calendar
        self.models = models
        self.posterior_draws = draws

    def curve(self, at: At | Rows = None) -> RateCurve:
        """Return the rate curve at given values of the covariates."""
        raise NotImplementedError

    def extremes_of_model(self, position: int) -> Extremes:
        """Return what one of the models is fitted to, with a rough fit, for a test of that fit."""
        raise NotImplementedError

    def _posterior_of_each_model(self) -> Sequence[Posterior]:
        """Return the posterior of each of ``models`` alone, with the parameters of the mixture."""
        raise NotImplementedError

    def _shape_log_prior(self, shapes: np.ndarray) -> np.ndarray:
        """Return, for each draw, the log prior density that its own model gives to its shape."""
        return shape_prior(shapes)

    def _observed_extremes(self, at: At) -> ObservedExtremes | None:
        """Return the observed extremes with their empirical rates, for a return level plot."""
        raise NotImplementedError

    def _marginal_model(self) -> MarginalModel:
        """Return what is needed for the quantiles of a single value of the series."""
        raise NotImplementedError

    @property
    def level_model(self) -> LevelModel:
        """The rate curve, the posterior and the transform."""
        record = self.calendar.record
        return LevelModel(
            curve=self.curve,
            uncertainty=self.posterior_draws,
            transform=record.transform,
            posterior=lambda: self.posterior_draws,
            shape_log_prior=self._shape_log_prior,
            observed=self._observed_extremes,
            marginal=self._marginal_model,
            series_name=record.name,
        )

    @property
    def extremes(self) -> float:
        """The number of independent extremes behind the average: the models' weighted mean."""
        return sum(model.weight * model.extremes for model in self.models)

    @property
    def warnings(self) -> list[Diagnostic]:
        """The warnings about the record and the average."""
        about_record = self.calendar.warnings(stationary=self.curve().form.stationary)
        return [*about_record, *self._few_extremes_warnings(), *self._shape_warnings()]

    def table(self, period: float, alpha: float, at: At) -> pd.DataFrame:
        """Return a row for each model, with its own return level of this period."""
        level_model = self.level_model
        level = self.curve(at).return_level(period)
        levels = [
            replace(level_model, uncertainty=posterior).level_table([level], pd.Index([i]), alpha)
            for i, posterior in enumerate(self._posterior_of_each_model())
        ]
        models = pd.DataFrame(self.models)
        models["threshold"] = level_model.transform.to_data(models["threshold"])
        return models.join(pd.concat(levels))

    def _few_extremes_warnings(self) -> list[Diagnostic]:
        if round(self.extremes) >= FEW_EXTREMES:
            return []
        text = (
            f"The levels rest on only {self.extremes:.0f} separate extremes, so the prior on the "
            "shape has a large effect at long periods. Use a longer record if there is one."
        )
        return [Diagnostic("few_extremes", text, extremes=self.extremes)]

    def _shape_warnings(self) -> list[Diagnostic]:
        shape = self.curve().form.fixed_shape
        if shape is None:
            draws = self.posterior_draws
            shape_parameter = parameter(draws, "shape")
            is_usual = _is_usual(shape_parameter(draws.params))
            if np.average(is_usual, weights=draws.weights) >= _CLEAR_MAJORITY:
                return []  # The median is then usual too, and need not be found by a sort.
            shape = draws.point_estimate(shape_parameter)
        if _is_usual(shape):
            return []
        kind = "so heavy that it has no mean" if shape > 0 else "that ends abruptly"
        text = (
            f"The shape is {shape:.2f}, a tail {kind}. That is rare in nature, so check the "
            "most extreme values for errors, ties and a limit of the gauge."
        )
        return [Diagnostic("unusual_shape", text, shape=shape)]


def _is_usual(shape: np.ndarray | float) -> np.ndarray:
    return np.logical_and(shape > _LIGHTEST_USUAL_SHAPE, shape < _HEAVIEST_USUAL_SHAPE)

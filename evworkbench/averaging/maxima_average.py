"""The average, for a record of annual maxima, over how many of the lowest are censored."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evworkbench.averaging.average import Model
from evworkbench.averaging.covariate_effect import CovariateEffect
from evworkbench.averaging.mixture import AnnualDraws, Mixture
from evworkbench.errors import InputError
from evworkbench.inference.posterior import Posterior
from evworkbench.inference.uncertainty import parameter
from evworkbench.messages import Diagnostic
from evworkbench.record.calendar import Calendar
from evworkbench.return_levels.curves import NEEDS_THETA, AverageCurve
from evworkbench.return_levels.fit_posterior import fit_posterior
from evworkbench.return_levels.level_model import LevelModel, MarginalModel, ObservedExtremes
from evworkbench.return_levels.plotting_positions import maxima_with_history
from evworkbench.tails.estimate import fit_tail
from evworkbench.tails.extremes import Extremes
from evworkbench.tails.form import TailForm
from evworkbench.tails.likelihood import TailLikelihood, sample_of
from evworkbench.tails.posterior import Maxima
from evworkbench.tails.sample import EXPOSURE, stacked
from evworkbench.thresholds.censoring import CensoringThresholds, shape_log_prior

_POINTS_PER_MODEL = 1024
_PILOT_POINTS = 128  # These give only the weights of the models.
_SLOPE_POINTS = 1024
# The slope is fitted with the least censoring that has this fraction of the greatest weight.
_PLAUSIBLE_WEIGHT = 0.25
# The GEV of all the maxima counts as rejected if its weight is below this.
_REJECTED_WEIGHT = 0.02
_WIDE_PRIOR_SD = 0.7
# The lowest level that is described is exceeded by this many events in a block, on average. Only a
# fraction exp(-10) of the maxima, about one in 20,000, lie below it.
_MAX_EVENTS_PER_BLOCK = 10.0


class History(NamedTuple):
    """The years without a value, in which the maximum stayed below a perception threshold."""

    threshold: float
    n_years: int


class MaximaAverage(Mixture):
    """The average of GEVs that are fitted with more and more of the lowest maxima censored.

    Parameters
    ----------
    calendar : Calendar
        The annual maxima, detrended if there is a covariate.
    effect : CovariateEffect, optional
        The covariate, with its fitted slope.
    history : History, optional
        The years without a value, with their threshold on the model scale.
    """

    def __init__(
        self,
        calendar: Calendar,
        effect: CovariateEffect | None = None,
        history: History | None = None,
    ) -> None:
        self._history = history
        self._maxima = _as_maxima(calendar, history)
        self.censoring = CensoringThresholds.of(self._maxima, _POINTS_PER_MODEL)
        super().__init__(calendar, effect, _list_models(self.censoring), self._detailed_draws())

    @staticmethod
    def with_covariate(effect: CovariateEffect) -> "MaximaAverage":
        """Fit the slope of a covariate from its initial estimate, and average what remains."""
        effect = _with_fitted_slope(effect)
        return MaximaAverage(effect.detrended, effect)

    @property
    def extremes(self) -> float:
        """The number of observed maxima, including those that some of the models censor."""
        return self._maxima.n_observed

    @property
    def level_model(self) -> LevelModel:
        """The level model, whose predictive levels use a wider prior on the shape.

        The informative prior improves the estimates, but under it predictive levels would be
        exceeded as often as stated only on average over climates: too often for a heavy tail, and
        too seldom for a bounded one. A nearly flat prior makes them hold for each.
        """
        return replace(
            super().level_model,
            posterior=self._posterior_under_wide_prior,
            shape_log_prior=_wide_shape_log_prior,
        )

    def _posterior_under_wide_prior(self) -> Posterior:
        draws = self.posterior_draws
        shapes = parameter(draws, "shape")(draws.params)
        prior_ratio = np.exp(_wide_shape_log_prior(shapes) - shape_log_prior(shapes))
        return replace(draws, weights=draws.weights * prior_ratio)

    def uncensored_fit_warnings(self) -> list[Diagnostic]:
        """Warn a user who turns to the GEV of all the maxima, if the data reject that model."""
        weight = self.models[0].weight
        if weight >= _REJECTED_WEIGHT:
            return []
        text = (
            f"This is one GEV of all the maxima, which has only {weight:.1%} of the weight in the "
            "model average, because the least extreme years do not follow it. Its levels may be "
            "far from the analysis's own."
        )
        return [Diagnostic("uncensored_gev_rejected", text, weight=weight)]

    def extremes_of_model(self, position: int) -> Extremes:
        """Return every year's maximum, as an interval where the model or a history censors it."""
        n_observed = self._maxima.n_observed
        observed, bounds = np.split(self._maxima.values, [n_observed])
        historical_bounds = bounds.repeat(self._maxima.exposure[n_observed:].astype(int))
        threshold = self.censoring.thresholds[position]
        high = np.maximum(np.append(observed, historical_bounds), threshold)
        is_exact = (np.arange(high.size) < n_observed) & (high > threshold)

        posterior = self.censoring.posteriors[position]
        loc, scale, shape = np.outer(posterior.params @ posterior.weights, np.ones(high.size))
        return Extremes(np.where(is_exact, high, -np.inf), high, loc, scale, shape, maxima=True)

    def _detailed_draws(self) -> AnnualDraws:
        return censored_gev_draws(self.censoring, theta=1.0)

    def _stationary_curve(self, form: TailForm) -> AverageCurve:
        """Return the rate curve of the annual maximum's GEV, before any covariate effect.

        `AverageCurve` takes the limits of a threshold model. A GEV has no threshold, so that is
        -inf and every value exceeds it. ``threshold_rate`` then only limits how frequent a level
        may be asked for, and is the rate of a level that lies below nearly every maximum.
        """
        per_year = self.calendar.per_year or 1.0
        return AverageCurve(
            form,
            at=None,  # `curve` fills in the value of any covariate
            per_year=per_year,
            threshold=-math.inf,
            threshold_rate=_MAX_EVENTS_PER_BLOCK * per_year,
            exceedance_probability=1.0,
            poisson=True,
        )

    def _extremes_of(self, calendar: Calendar) -> ObservedExtremes:
        return maxima_with_history(_as_maxima(calendar, self._history))

    def _marginal_model(self) -> MarginalModel:
        """Refuse quantiles of single values, which need a theta that maxima cannot give."""
        raise InputError(NEEDS_THETA)


def _wide_shape_log_prior(shapes: np.ndarray) -> np.ndarray:
    return -0.5 * (shapes / _WIDE_PRIOR_SD) ** 2


def censored_gev_draws(censoring: CensoringThresholds, theta: float) -> AnnualDraws:
    """Return the draws of every censoring threshold, each as a model of its own.

    Maxima say nothing about the extremal index, so every draw is given the value ``theta``. The
    regularity, which corrects for annual counts of peaks that are not Poisson, is zero, because a
    GEV describes the annual maximum itself.
    """
    parts = []
    for position, posterior in enumerate(censoring.posteriors):
        loc, scale, shape = posterior.params
        draws = AnnualDraws(
            loc,
            scale,
            shape,
            threshold_rate=np.full(loc.size, censoring.rates[position]),
            theta=np.full(loc.size, theta),
            regularity=np.zeros(loc.size),
            weights=posterior.weights,
            model=np.full(loc.size, position),
        )
        parts.append(draws)
    return AnnualDraws.concatenate(parts)


def _as_maxima(calendar: Calendar, history: History | None) -> Maxima:
    """Return the maxima with their exposures in years, followed by any history as one bound."""
    values = calendar.record.values
    exposure = np.full(values.size, 1 / (calendar.per_year or 1.0))
    if history is None:
        return Maxima(values, exposure, n_observed=values.size)
    return Maxima(
        values=np.append(values, history.threshold),
        exposure=np.append(exposure, history.n_years),
        n_observed=values.size,
    )


def _list_models(censoring: CensoringThresholds) -> list[Model]:
    models = []
    rows = zip(censoring.thresholds, censoring.counts, censoring.weights, strict=True)
    for threshold, count, weight in rows:
        if threshold == -math.inf:
            models.append(Model("GEV of maxima", math.nan, int(count), float(weight)))
        else:
            models.append(Model("Censored GEV", float(threshold), int(count), float(weight)))
    return models


def _with_fitted_slope(effect: CovariateEffect) -> CovariateEffect:
    """Refine the slope by a GEV that is censored below a threshold which moves with it."""
    detrended = effect.detrended
    censoring = CensoringThresholds.of(_as_maxima(detrended, history=None), _PILOT_POINTS)
    is_plausible = censoring.weights >= _PLAUSIBLE_WEIGHT * censoring.weights.max()
    threshold = censoring.thresholds[is_plausible][0]

    is_censored = detrended.record.values < threshold
    observed = np.flatnonzero(~is_censored)
    censored = np.flatnonzero(is_censored)
    # The threshold holds at the covariate's mean. The fit is to the values with their covariate
    # effect, so each censored year's bound is the threshold moved to that year's covariate.
    bounds = effect.moved(threshold, to=effect.covariate[censored])
    form = effect.form
    # An EXPOSURE row says only that the year's maximum stayed below its bound.
    rows = stacked(
        sample_of(form, effect.calendar.record.values[observed], exposure=1.0, index=observed),
        sample_of(form, bounds, exposure=1.0, kind=EXPOSURE, index=censored),
    )
    fit = fit_tail(TailLikelihood.of_rows(form, rows, np.arange(rows.x.size)).checked())
    posterior = fit_posterior(fit.profile(), fit, _SLOPE_POINTS)
    slope = posterior.point_estimate(effect.slope_of_params)
    return replace(effect, slope=slope, se=posterior.standard_error(effect.slope_of_params))

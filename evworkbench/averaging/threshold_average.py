"""The average over candidate thresholds, and over a GEV of the annual maxima.

The GEV has a fixed weight. A second kind of storm can take over above most of the peaks, where they
are too few for any marginal likelihood to show it. All the thresholds then err low together, and
the annual maxima owe least to the common storms. ``docs/methods/average.md`` gives the method.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from evworkbench import distributions
from evworkbench.averaging.average import Average, Model
from evworkbench.formulas import At, Design, Rows
from evworkbench.inference.posterior import Posterior
from evworkbench.return_levels.curves import AverageCurve
from evworkbench.return_levels.level_model import MarginalModel, ObservedExtremes
from evworkbench.return_levels.plotting_positions import observed_peaks
from evworkbench.tails import posterior as gev
from evworkbench.tails.extremes import spread_evenly
from evworkbench.tails.form import TailForm
from evworkbench.theta.automatic.line import ThetaLine
from evworkbench.thresholds.candidates import CandidateThresholds
from evworkbench.thresholds.gpd_posteriors import shape_log_prior
from evworkbench.thresholds.peaks import Peaks

_TOTAL_POINTS = 2048  # These are divided among the thresholds.
_MIN_POINTS_PER_THRESHOLD = 64
_POINTS_PER_MODEL_ALONE = 512
_SOBOL_BLOCK = 16  # Sobol points are balanced in runs whose length is a power of two.
_MIN_YEARS = 8
_MIN_DISTINCT_MAXIMA = 4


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
    weights : ndarray
        The weights of the draws, which add up to 1 within each model.
    """

    loc: np.ndarray
    scale: np.ndarray
    shape: np.ndarray
    threshold_rate: np.ndarray
    theta: np.ndarray
    weights: np.ndarray


class _MaximaModel(NamedTuple):
    n_years: int
    posterior: Posterior

    @property
    def weight(self) -> float:
        """A tenth for ten years, rising towards a fifth."""
        return 0.2 * self.n_years / (self.n_years + 10)


class ThresholdAverage(Average):
    """The average of a GPD above each candidate threshold and a GEV of the annual maxima.

    Attributes
    ----------
    candidates : CandidateThresholds
        The thresholds with their weights and posteriors.
    """

    def __init__(self, candidates: CandidateThresholds) -> None:
        self.candidates = candidates
        self._n_exceedances = _count_exceedances(candidates)
        self._maxima = _maxima_model(candidates.peaks)
        self._form = self._tail_form()
        models = _list_models(candidates, self._maxima)

        n_points = _allocate_points(candidates.weights)
        self._n_threshold_points = n_points.sum()
        draws = self._draws(n_points)
        model_weights = np.repeat([model.weight for model in models], self._model_sizes(n_points))
        mixture = replace(draws, weights=draws.weights * model_weights)
        super().__init__(candidates.peaks.calendar, models, mixture)

    def curve(self, at: At | Rows = None) -> AverageCurve:
        """Return the rate curve at given values of the covariates."""
        peaks = self.candidates.peaks
        return AverageCurve(
            self._form,
            at,
            per_year=self.calendar.per_year,
            threshold=peaks.threshold,
            threshold_rate=peaks.index.size / peaks.exposure,
            exceedance_probability=self._n_exceedances[0] / self.calendar.record.n,
        )

    def _tail_form(self) -> TailForm:
        constant = Design(np.ones((1, 1)))
        return TailForm(constant, constant, sign=self.candidates.peaks.calendar.record.sign)

    def _tail_params(self, draws: AnnualDraws) -> list[np.ndarray]:
        """Return the parameters of the form, whose location has the sign of the data."""
        return [self._form.sign * draws.loc, draws.scale, draws.shape]

    def _draws(self, n_points: np.ndarray) -> Posterior:
        """Return so many draws of each threshold, followed by any of the annual maxima."""
        draws = self._threshold_draws(n_points)
        if self._maxima is not None:
            draws = AnnualDraws(*map(np.append, draws, self._maxima_draws(self._maxima)))
        params = np.array([*self._tail_params(draws), draws.threshold_rate, draws.theta])
        return Posterior(params, draws.weights, [*self._form.names, "threshold_rate", "theta"])

    def _model_sizes(self, n_points: np.ndarray) -> np.ndarray:
        """Return the number of `_draws` that belong to each model."""
        if self._maxima is None:
            return n_points
        return np.append(n_points, self._maxima.posterior.weights.size)

    def _threshold_draws(self, n_points: np.ndarray) -> AnnualDraws:
        """Convert the Poisson-GPD draws to the GEV that they imply (Coles 2001, section 7.4).

        With the annual rate r above the threshold u, the GEV has the scale ``scale r^shape`` and
        the location ``u + scale (r^shape - 1) / shape``.
        """
        candidates = self.candidates
        peaks = candidates.peaks
        gpd = candidates.posteriors.draws(peaks.dispersion(candidates.counts), n_points)
        log_rate = np.log(gpd.expected_count / peaks.exposure)
        thresholds = candidates.thresholds.repeat(n_points)

        threshold_rates = candidates.counts / peaks.exposure
        threshold_rates[0] = np.inf  # Some model must describe every level that can be asked for.
        return AnnualDraws(
            loc=distributions.level(thresholds, gpd.scale, gpd.shape, log_rate),
            scale=gpd.scale * np.exp(gpd.shape * log_rate),
            shape=gpd.shape,
            threshold_rate=threshold_rates.repeat(n_points),
            theta=self._thetas().repeat(n_points),
            weights=gpd.weights,
        )

    def _maxima_draws(self, maxima: _MaximaModel) -> AnnualDraws:
        loc, scale, shape = maxima.posterior.params
        # The GEV describes levels down to about the least maximum, whose rate is log(n_years). It
        # borrows theta from the threshold that has about one peak a year.
        similar_threshold = np.abs(self.candidates.counts - maxima.n_years).argmin()
        return AnnualDraws(
            loc,
            scale,
            shape,
            threshold_rate=np.full(loc.size, math.log(maxima.n_years)),
            theta=np.full(loc.size, self._thetas()[similar_threshold]),
            weights=maxima.posterior.weights,
        )

    def _thetas(self) -> np.ndarray:
        """Return the ratio of peaks to exceedances at each threshold."""
        n_peaks = self.candidates.counts
        return n_peaks / np.maximum(self._n_exceedances, n_peaks)

    def _posterior_of_each_model(self) -> list[Posterior]:
        n_points = np.full(self.candidates.weights.size, _POINTS_PER_MODEL_ALONE)
        draws = self._draws(n_points)
        ends = self._model_sizes(n_points).cumsum()[:-1]
        params = np.split(draws.params, ends, axis=1)
        weights = np.split(draws.weights, ends)
        return [Posterior(*model, draws.names) for model in zip(params, weights, strict=True)]

    def _shape_log_prior(self, shapes: np.ndarray) -> np.ndarray:
        of_thresholds, of_maxima = np.split(shapes, [self._n_threshold_points])
        return np.append(shape_log_prior(of_thresholds), gev.shape_prior(of_maxima))

    def _observed_extremes(self, at: At) -> ObservedExtremes:
        record = self.calendar.record
        peaks = self.candidates.peaks
        return observed_peaks(record, peaks.index, per_year=float(record.n / peaks.exposure))

    def _marginal_model(self) -> MarginalModel:
        record = self.calendar.record
        return MarginalModel(self.posterior_draws, record, self._theta_line, "by_level")

    def _theta_line(self) -> ThetaLine | None:
        peaks = self.candidates.peaks
        if peaks.k == 0:
            return None
        return ThetaLine.of_peaks(self.calendar.record, peaks.index)


def _count_exceedances(candidates: CandidateThresholds) -> np.ndarray:
    """Count all the values above each threshold, whether or not they are peaks."""
    values = candidates.peaks.calendar.record.values
    high = np.sort(values[values > candidates.thresholds[0]])
    return high.size - np.searchsorted(high, candidates.thresholds, side="right")


def _maxima_model(peaks: Peaks) -> _MaximaModel | None:
    """Fit a GEV to the maxima of the complete years, if there are enough of them."""
    record = peaks.calendar.record
    year_of_value = peaks.calendar.years
    if year_of_value is None or record.events:
        return None
    year_sizes = peaks.complete_year_sizes
    is_complete = year_sizes > 0
    year_starts = np.searchsorted(year_of_value, np.arange(year_sizes.size))
    maxima = np.maximum.reduceat(record.values, year_starts)[is_complete]
    if maxima.size < _MIN_YEARS or np.unique(maxima).size < _MIN_DISTINCT_MAXIMA:
        return None
    exposure = year_sizes[is_complete] * peaks.exposure / record.n
    posterior = gev.gev_posterior(spread_evenly(maxima, maxima), exposure, _POINTS_PER_MODEL_ALONE)
    return _MaximaModel(maxima.size, posterior)


def _list_models(candidates: CandidateThresholds, maxima: _MaximaModel | None) -> list[Model]:
    maxima_weight = 0.0 if maxima is None else maxima.weight
    weights = (1 - maxima_weight) * candidates.weights
    rows = zip(
        candidates.thresholds.tolist(), candidates.counts.tolist(), weights.tolist(), strict=True
    )
    models = [Model("GPD of peaks", *row) for row in rows]
    if maxima is not None:
        models.append(Model("GEV of maxima", math.nan, maxima.n_years, maxima_weight))
    return models


def _allocate_points(weights: np.ndarray) -> np.ndarray:
    """Divide the posterior points among the thresholds, in proportion to weight^(2/3).

    The thresholds of low weight have the widest posteriors, which decide the credible limits, so
    they get more points than their weight alone would give them.
    """
    fractions = special.softmax(np.log(weights) * 2 / 3)
    n_blocks = np.rint(_TOTAL_POINTS / _SOBOL_BLOCK * fractions).astype(int)
    return np.maximum(_SOBOL_BLOCK * n_blocks, _MIN_POINTS_PER_THRESHOLD)

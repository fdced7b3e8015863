"""The average over candidate thresholds, and over a GEV of the annual maxima.

The weight of the GEV depends only on the number of years. It guards against a rarer kind of storm
that dominates the highest levels, where the peaks are too few for any marginal likelihood to show
it. The fits above all the thresholds are then too low together, whereas the annual maxima are the
least affected by the common storms. ``docs/methods/average.md`` gives the method.
"""

import math

import numpy as np
from scipy import special

from evworkbench import distributions
from evworkbench.averaging.average import Model
from evworkbench.averaging.covariate_effect import CovariateEffect
from evworkbench.averaging.maxima_average import censored_gev_draws
from evworkbench.averaging.mixture import AnnualDraws, Mixture
from evworkbench.record.calendar import Calendar
from evworkbench.return_levels.curves import AverageCurve
from evworkbench.return_levels.level_model import MarginalModel, ObservedExtremes
from evworkbench.return_levels.plotting_positions import observed_peaks
from evworkbench.tails.extremes import Extremes
from evworkbench.tails.form import TailForm
from evworkbench.tails.posterior import Maxima
from evworkbench.theta.automatic.line import ThetaLine
from evworkbench.thresholds.candidates import CandidateThresholds
from evworkbench.thresholds.censoring import MIN_DISTINCT_MAXIMA, CensoringThresholds
from evworkbench.thresholds.censoring import shape_log_prior as gev_shape_log_prior
from evworkbench.thresholds.gpd_posteriors import shape_log_prior as gpd_shape_log_prior
from evworkbench.thresholds.peaks import Peaks

_TOTAL_POINTS = 2048  # These are divided among the thresholds.
_MIN_POINTS_PER_THRESHOLD = 64
_POINTS_PER_CENSORED_GEV = 128
_POINTS_PER_MODEL_ALONE = 512  # for the table that gives each model's own interval
_SOBOL_BLOCK = 16  # Sobol points are balanced in runs whose length is a power of two.
_MOST_USEFUL_COUNT = 800  # The prior weight of a threshold is greatest at this many peaks.
# The GEV of the annual maxima is included only if there are this many.
_MIN_YEARS = 8


class ThresholdAverage(Mixture):
    """The average of a GPD above each candidate threshold and a GEV of the annual maxima.

    Parameters
    ----------
    candidates : CandidateThresholds
        The thresholds with their weights and posteriors, of the detrended record if there is a
        covariate.
    effect : CovariateEffect, optional
        The covariate, with its fitted slope.
    """

    def __init__(
        self, candidates: CandidateThresholds, effect: CovariateEffect | None = None
    ) -> None:
        self.candidates = candidates
        self._n_exceedances = _count_exceedances(candidates)
        self._maxima = _annual_maxima(candidates.peaks)
        weights = _threshold_weights(candidates)
        n_points = _allocate_points(weights)
        self._n_threshold_points = n_points.sum()
        draws = self._draws(n_points, _POINTS_PER_CENSORED_GEV)
        models = _list_models(candidates, weights, self._maxima)
        super().__init__(candidates.peaks.calendar, effect, models, draws)

    @staticmethod
    def with_covariate(effect: CovariateEffect) -> "ThresholdAverage":
        """Fit the slope of a covariate from its initial estimate, and average what remains."""
        effect = effect.with_fitted_slope()
        return ThresholdAverage(CandidateThresholds.of(effect.detrended), effect)

    def extremes_of_model(self, position: int) -> Extremes:
        """Return the peaks above one of the thresholds, with an exponential fit."""
        candidates = self.candidates
        peaks = candidates.peaks.values_without_ties[: candidates.counts[position]]
        threshold = candidates.thresholds[position]
        loc, scale, shape = np.outer([threshold, peaks.mean() - threshold, 0], np.ones(peaks.size))
        return Extremes(peaks, peaks, loc, scale, shape, maxima=False)

    def _stationary_curve(self, form: TailForm) -> AverageCurve:
        peaks = self.candidates.peaks
        return AverageCurve(
            form,
            None,
            per_year=self.calendar.per_year,
            threshold=peaks.threshold,
            threshold_rate=peaks.index.size / peaks.exposure,
            exceedance_probability=self._n_exceedances[0] / self.calendar.record.n,
            poisson=peaks.regularity == 0,
        )

    def _detailed_draws(self) -> AnnualDraws:
        n_points = np.full(self.candidates.weights.size, _POINTS_PER_MODEL_ALONE)
        return self._draws(n_points, _POINTS_PER_MODEL_ALONE)

    def _draws(self, n_points: np.ndarray, points_per_gev: int) -> AnnualDraws:
        """Return ``n_points[i]`` draws for threshold i, followed by any of the annual maxima."""
        parts = [self._threshold_draws(n_points)]
        if self._maxima is not None:
            parts.append(self._maxima_draws(self._maxima, points_per_gev))
        return AnnualDraws.concatenate(parts)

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
            regularity=np.full(log_rate.size, peaks.regularity),
            weights=gpd.weights,
            model=np.arange(n_points.size).repeat(n_points),
        )

    def _maxima_draws(self, maxima: Maxima, points_per_gev: int) -> AnnualDraws:
        """Return the average over the censoring thresholds of the maxima, as a single model."""
        censoring = CensoringThresholds.of(maxima, points_per_gev)
        # The GEV borrows theta from the threshold that has about one peak a year.
        similar_threshold = np.abs(self.candidates.counts - maxima.n_observed).argmin()
        draws = censored_gev_draws(censoring, self._thetas()[similar_threshold])
        return draws._replace(
            # It describes levels down to about the least maximum, whose rate is log(n).
            threshold_rate=np.minimum(draws.threshold_rate, math.log(maxima.n_observed)),
            weights=draws.weights * censoring.weights[draws.model],
            model=np.full(draws.model.size, self.candidates.weights.size),
        )

    def _thetas(self) -> np.ndarray:
        """Return the ratio of peaks to exceedances at each threshold."""
        n_peaks = self.candidates.counts
        return n_peaks / np.maximum(self._n_exceedances, n_peaks)

    def _shape_log_prior(self, shapes: np.ndarray) -> np.ndarray:
        # The draws of the mixture are in the order of `_draws`: the thresholds' come first.
        of_thresholds, of_maxima = np.split(shapes, [self._n_threshold_points])
        return np.append(gpd_shape_log_prior(of_thresholds), gev_shape_log_prior(of_maxima))

    def _extremes_of(self, calendar: Calendar) -> ObservedExtremes:
        record = calendar.record
        peaks = self.candidates.peaks
        return observed_peaks(record, peaks.index, per_year=float(record.n / peaks.exposure))

    def _marginal_model(self) -> MarginalModel:
        # With a covariate, the observed values do not belong to any one distribution.
        model_limit = self.curve().exceedance_probability if self.effect is None else None
        return MarginalModel(
            self.posterior_draws, self.calendar.record, self._theta_line, "by_level", model_limit
        )

    def _theta_line(self) -> ThetaLine | None:
        peaks = self.candidates.peaks
        if peaks.k == 0:  # The values do not cluster, so theta is 1 at every level.
            return None
        return ThetaLine.of_peaks(self.calendar.record, peaks.index)


def _count_exceedances(candidates: CandidateThresholds) -> np.ndarray:
    """Count all the values above each threshold, whether or not they are peaks."""
    values = candidates.peaks.calendar.record.values
    high = np.sort(values[values > candidates.thresholds[0]])
    return high.size - np.searchsorted(high, candidates.thresholds, side="right")


def _annual_maxima(peaks: Peaks) -> Maxima | None:
    """Return the maxima of the complete years, if there are enough of them."""
    record = peaks.calendar.record
    year_of_value = peaks.calendar.years
    if year_of_value is None or record.events:
        return None
    year_sizes = peaks.complete_year_sizes
    is_complete = year_sizes > 0
    year_starts = np.searchsorted(year_of_value, np.arange(year_sizes.size))
    maxima = np.maximum.reduceat(record.values, year_starts)[is_complete]
    if maxima.size < _MIN_YEARS or np.unique(maxima).size < MIN_DISTINCT_MAXIMA:
        return None
    # This is the length of each complete year's observations, in years.
    exposure = year_sizes[is_complete] * peaks.exposure / record.n
    return Maxima(maxima, exposure, maxima.size)


def _threshold_weights(candidates: CandidateThresholds) -> np.ndarray:
    """Lower the weights of the thresholds that have very many peaks.

    Such a fit is precise, but a slight misfit that no likelihood can detect is magnified by the
    long extrapolation. The prior weight of n peaks becomes n / (1 + (n / 800)^2) instead of n.
    """
    weights = candidates.weights / (1 + (candidates.counts / _MOST_USEFUL_COUNT) ** 2)
    return weights / weights.sum()


def _list_models(
    candidates: CandidateThresholds, threshold_weights: np.ndarray, maxima: Maxima | None
) -> list[Model]:
    """List a model for each threshold and then any GEV of the maxima, with the final weights."""
    n_years = 0 if maxima is None else maxima.n_observed
    maxima_weight = 0.2 * n_years / (n_years + 10)  # A tenth for ten years, rising to a fifth.
    weights = (1 - maxima_weight) * threshold_weights
    rows = zip(
        candidates.thresholds.tolist(), candidates.counts.tolist(), weights.tolist(), strict=True
    )
    models = [Model("GPD of peaks", *row) for row in rows]
    if maxima is not None:
        models.append(Model("GEV of maxima", math.nan, n_years, maxima_weight))
    return models


def _allocate_points(weights: np.ndarray) -> np.ndarray:
    """Divide the posterior points among the thresholds, in proportion to weight^(2/3).

    The thresholds of low weight have the widest posteriors, which decide the credible limits, so
    they get more points than their weight alone would give them.
    """
    fractions = special.softmax(np.log(weights) * 2 / 3)
    n_blocks = np.rint(_TOTAL_POINTS / _SOBOL_BLOCK * fractions).astype(int)
    return np.maximum(_SOBOL_BLOCK * n_blocks, _MIN_POINTS_PER_THRESHOLD)

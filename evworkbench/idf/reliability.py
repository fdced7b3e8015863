"""Whether the duration-dependent GEV suits each duration, and the other warnings about a fit."""

import numpy as np
import pandas as pd
from scipy import special

from evworkbench.distributions import GEVFamily
from evworkbench.idf.likelihood import DurationLikelihood, Parameters
from evworkbench.idf.maxima import DurationMaxima
from evworkbench.inference.covariance import inverse
from evworkbench.messages import Diagnostic
from evworkbench.record.trend import trends_of_maxima
from evworkbench.tails.estimate import FEW_EXTREMES

# The level of the test of all durations together.
LACK_OF_FIT_ALPHA = 0.05
# A maximum is an outlier if the fit expects fewer than this many so large among all the maxima.
_OUTLIER_EXPECTED_COUNT = 0.01
# Below the first shape the estimates are not asymptotically normal. Above the second there is no
# mean.
_REGULAR_SHAPES = (-0.5, 1.0)


def duration_pvalues(likelihood: DurationLikelihood, params: np.ndarray) -> np.ndarray:
    """Test, for each duration, whether it needs a location or a scale of its own.

    Each is a generalised score test (Boos 1992) of one extra parameter. Its score s is projected
    off the scores t of the model's parameters, and summed within each year::

        u = s - H_st H_tt^-1 t,    statistic = (1 - p / G) (sum of u)^2 / (sum of u^2),

    for G years and p parameters. The years are independent, so the statistic is approximately
    chi-squared with one degree of freedom, however the durations depend on each other. The
    smaller of a duration's two p-values is doubled.
    """
    derivatives = likelihood.derivatives(params)
    influence = derivatives.scores @ inverse(-derivatives.hessian)
    # Only the first two of loc, log scale and shape are tested. A record says too little about one
    # duration's shape, and the score of a shape is too skewed for the chi-squared approximation.
    own_scores = derivatives.gev_gradient[:, :2]
    cross_hessians = (derivatives.gev_hessian @ derivatives.jacobian)[:, :2]

    correction = 1 - params.size / likelihood.n_years

    pvalues = []
    for hours in np.unique(likelihood.hours):
        is_own = likelihood.hours == hours
        cross_hessian = cross_hessians[is_own].sum(axis=0)
        projected = np.where(is_own[:, None], own_scores, 0.0) + influence @ cross_hessian.T
        by_year = np.array([np.bincount(likelihood.year, column) for column in projected.T])
        statistics = correction * by_year.sum(axis=1) ** 2 / (by_year**2).sum(axis=1)
        pvalues.append(min(2 * special.chdtrc(1, statistics.max()), 1.0))
    return np.array(pvalues)


def fit_warnings(
    maxima: DurationMaxima, likelihood: DurationLikelihood, params: np.ndarray
) -> list[Diagnostic]:
    """Return the warnings about the maxima and their fit."""
    parameters = likelihood.form.parameters(params)
    warnings = [
        *maxima.warnings,
        *_lack_of_fit(maxima.table.columns, duration_pvalues(likelihood, params)),
        *_decreasing_totals(parameters, maxima.hours[-1]),
        *_outlier(maxima, likelihood, params),
        *_few_years(len(maxima.table)),
        *_zero_maxima(maxima.table),
        *_trend(maxima.table),
    ]
    if "shape" in likelihood.form.names:
        warnings += _unusual_shape(parameters.shape)
    return warnings


def _lack_of_fit(durations: pd.Index, pvalues: np.ndarray) -> list[Diagnostic]:
    """Warn of the durations that differ from the curves, with Bonferroni's correction."""
    corrected = pvalues * pvalues.size
    unsuited = durations[corrected < LACK_OF_FIT_ALPHA].tolist()
    if not unsuited:
        return []
    pvalue = float(corrected.min())
    text = (
        f"The curves do not suit the maxima over {', '.join(unsuited)} (p = {pvalue:.2g}), so the "
        "levels may be biased, which their intervals do not allow for. Compare them with each "
        "duration's own fit, or fit a narrower range of durations."
    )
    return [Diagnostic("idf_lack_of_fit", text, durations=unsuited, pvalue=pvalue)]


def _decreasing_totals(parameters: Parameters, longest: float) -> list[Diagnostic]:
    """Warn if the total d f(d) falls within the range, as it does where eta d > d + offset."""
    if parameters.eta * longest <= longest + parameters.offset:
        return []
    hours = float(parameters.offset / (parameters.eta - 1))
    text = (
        f"With eta = {parameters.eta:.2f}, the fitted total falls as the duration grows beyond "
        f"{hours:.3g} hours, which is impossible. Check the units of each duration, or fit a "
        "narrower range of durations."
    )
    return [Diagnostic("idf_total_decreases", text, hours=hours)]


def _outlier(
    maxima: DurationMaxima, likelihood: DurationLikelihood, params: np.ndarray
) -> list[Diagnostic]:
    """Warn if the rarest maximum is improbable even under a fit that includes it."""
    log_probabilities = GEVFamily().logsf(
        likelihood.x, likelihood.form.gev(params, likelihood.hours)
    )
    rarest = log_probabilities.argmin()
    expected_count = likelihood.x.size * np.exp(log_probabilities[rarest])
    if expected_count >= _OUTLIER_EXPECTED_COUNT:
        return []
    value = float(likelihood.x[rarest])
    year = maxima.table.index[likelihood.year[rarest]]
    duration = maxima.table.columns[maxima.hours.searchsorted(likelihood.hours[rarest])]
    text = (
        f"The maximum over {duration} in {year}, {value:g}, lies far beyond the others, and raises "
        "the levels of every duration. Check it, and mark it as missing if it is an error."
    )
    return [Diagnostic("idf_outlier", text, value=value, duration=duration)]


def _few_years(n_years: int) -> list[Diagnostic]:
    if n_years >= FEW_EXTREMES:
        return []
    text = (
        f"There are only {n_years} years: too few to determine the tail or trust the intervals. "
        "More durations do not make up for that, because they share their storms."
    )
    return [Diagnostic("few_extremes", text, count=n_years)]


def _zero_maxima(table: pd.DataFrame) -> list[Diagnostic]:
    years = table.index[(table == 0).any(axis=1)]
    if years.empty:
        return []
    text = (
        f"An annual maximum is zero in {', '.join(map(str, years))}, which distorts the fitted "
        "shape. If the gauge was not working, mark those values as missing."
    )
    return [Diagnostic("idf_zero_maxima", text, count=len(years))]


def _trend(table: pd.DataFrame) -> list[Diagnostic]:
    """Test each year's mean rank over the durations for a trend."""
    mean_ranks = table.rank(pct=True).mean(axis=1).to_numpy()
    (trend,) = trends_of_maxima(mean_ranks[None], np.arange(mean_ranks.size))
    if trend is None:
        return []
    text = (
        f"{trend.description} The curves describe its average, not the present. Fit a recent "
        "period, or one duration at a time with a trend: covariate='time' in an analysis."
    )
    return [trend.warning.reworded(text)]


def _unusual_shape(shape: float) -> list[Diagnostic]:
    lowest, highest = _REGULAR_SHAPES
    remedy = "Check the data for outliers and ties, or fix the shape."
    if shape < lowest:
        text = f"The shape {shape:.2f} is below -0.5, where likelihood intervals do not hold."
        return [Diagnostic("irregular_shape", f"{text} {remedy}", shape=shape)]
    if shape > highest:
        text = f"The shape {shape:.2f} is above 1: a tail so heavy that it has no mean."
        return [Diagnostic("heavy_tail", f"{text} {remedy}", shape=shape)]
    return []

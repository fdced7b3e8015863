"""Predictive return levels: quantiles of the posterior predictive distribution of the maximum.

References
----------
Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer. Section 9.1.

Jewson, S., Sweeting, T. and Jewson, L. (2025). Reducing reliability bias in assessments of
extreme weather risk using calibrating priors.
"""

import math

import numpy as np

from evworkbench.inference.posterior import Posterior
from evworkbench.record.order import quantiles
from evworkbench.return_levels.rate_curve import LevelAtRate, RateCurve

_MAX_LOG_COUNT = 5  # With this log expected number of exceedances, one is certain.
_MAX_SINH_ARGUMENT = 700  # A greater one would overflow.


def predictive_level(posterior: Posterior, curve: RateCurve, period: float) -> float:
    """Return the level whose posterior mean annual exceedance probability is 1 / period."""
    return predictive_design_level(posterior, curve.return_level(period), years=1.0)


def predictive_risk(posterior: Posterior, curve: RateCurve, level: float, years: float) -> float:
    """Return the posterior mean probability that a level is exceeded within so many years.

    The level is on the model scale. Draws whose threshold lies above it are left out.
    """
    log_rates = curve.log_rate_where_valid(posterior.params, level)
    is_defined = ~np.isnan(log_rates)
    log_counts = np.minimum(log_rates[is_defined] + math.log(years), _MAX_LOG_COUNT)
    probabilities = -np.expm1(-np.exp(log_counts))
    return float(np.average(probabilities, weights=posterior.weights[is_defined]))


@np.errstate(all="ignore")
def predictive_design_level(posterior: Posterior, design_level: LevelAtRate, years: float) -> float:
    """Solve for the level whose posterior mean risk over some years is that of a design level.

    The level lies between the least and the greatest design level of the posterior draws, which may
    be many powers of ten apart. The search therefore uses the coordinate z in

        level = median + spread * sinh(z),

    in which the log of the probability is nearly linear. The median is that of the draws' levels,
    and the spread is the distance from it to their upper decile. The search takes Newton steps, and
    bisects when a step would leave the bracket.

    Returns
    -------
    float
        The level on the model scale.
    """
    curve = design_level.curve
    risk = -math.expm1(-years * design_level.rate)
    params = posterior.params
    weights = posterior.weights
    draw_levels = design_level(params)
    is_defined = ~np.isnan(draw_levels)  # A model's threshold may be rarer than this level.
    if not is_defined.all():
        params = params.compress(is_defined, axis=1)
        weights = weights[is_defined]
        draw_levels = draw_levels[is_defined]
    weights = weights / weights.sum()

    finite_levels = draw_levels.clip(-1e300, 1e300)
    least, median, upper_decile, greatest = quantiles(finite_levels, [0, 0.5, 0.9, 1])
    spread = upper_decile - median
    bracket = np.arcsinh((np.array([least, greatest]) - median) / spread)
    low, high = bracket.clip(-_MAX_SINH_ARGUMENT, _MAX_SINH_ARGUMENT).tolist()

    z = 0.3  # The predictive level usually lies a little above the median.
    while high - low > 1e-9:
        level = median + spread * math.sinh(z)
        log_counts = curve.log_rate(params, level) + math.log(years)
        counts = np.exp(np.minimum(log_counts, _MAX_LOG_COUNT))
        probabilities = -np.expm1(-counts)
        mean_probability = weights @ probabilities
        mean_density = weights @ ((1 - probabilities) * counts * curve.hazard(params, level))

        ratio_to_target = mean_probability / risk
        log_probability_slope = -mean_density / mean_probability * spread * math.cosh(z)
        step = -np.log(ratio_to_target) / log_probability_slope
        # A step is also small where the probability falls abruptly, as at an end point.
        has_converged = abs(step) < 1e-4 and abs(ratio_to_target - 1) < 0.01
        if has_converged:
            z += step
            break

        if ratio_to_target > 1:
            low = z
        else:
            high = z
        stays_in_bracket = low < z + step < high
        if stays_in_bracket and abs(step) < (high - low) / 2:
            z += step
        else:
            z = (low + high) / 2
    return median + spread * math.sinh(z)

"""The expected moments algorithm (EMA) of Cohn, Lane and Baier (1997)."""

import numpy as np

from evworkbench.bulletin17c.pearson3 import Moments, partial_moments, rescale_moments
from evworkbench.bulletin17c.sample import Intervals, Sample
from evworkbench.errors import FitError

# PeakFQ's lower limit. Near it the density stops falling smoothly to zero at the upper bound.
MIN_SKEW = -1.41
_TOLERANCE = 1e-9
_MAX_ITERATIONS = 20_000
# A probability below this is too near underflow to divide by.
_NEGLIGIBLE = 1e-250


def expected_moments(
    sample: Sample, regional_skew: float = 0, regional_years: float = 0
) -> Moments:
    """Iterate the moments to their fixed point.

    The regional skew has the weight of ``regional_years`` years, which is 0 for the station skew.
    """
    moments = Moments(float(sample.exact.mean()), float(sample.exact.var(ddof=1)), 0.0)
    for _ in range(_MAX_ITERATIONS):
        previous = moments
        moments = _update(sample, previous, regional_skew, regional_years)
        changes = (
            (moments.mean - previous.mean) / moments.sd,
            previous.sd / moments.sd - 1,
            moments.skew - previous.skew,
        )
        if all(abs(change) < _TOLERANCE for change in changes):
            return moments
    raise FitError(
        f"The expected moments algorithm did not converge, with {len(sample.exact)} exact peaks in "
        f"{sample.n_years} years. Check that the intervals and the perception thresholds are in "
        "the units of the peaks, or give a lower low_threshold."
    )


def _update(
    sample: Sample, previous: Moments, regional_skew: float, regional_years: float
) -> Moments:
    """Recompute the moments, with each censored year replaced by its expectation.

    For n years, of which e have an exact peak x, and a regional skew G that counts as N years::

        m = (sum x + sum E[X]) / n
        v = (c2 sum (x - m)^2 + sum E[(X - m)^2]) / n
        g = ((c3 sum (x - m)^3 + sum E[(X - m)^3]) / v^1.5 + N G) / (n + N)

    Here m, v and g are the mean, variance and skew, and each E is over a censored year's interval.
    The corrections for bias are c2 = e / (e - 1) and c3 = e^2 / ((e - 1) (e - 2)).
    """
    n_years = sample.n_years
    n_exact = len(sample.exact)
    standard_sums = _conditional_moments(sample.censored, previous) @ sample.censored.n_years

    expected_sum = rescale_moments(standard_sums, previous.mean, previous.sd)[1]
    mean = (sample.exact.sum() + expected_sum) / n_years

    deviations = sample.exact - mean
    central_sums = rescale_moments(standard_sums, previous.mean - mean, previous.sd)
    c2 = n_exact / (n_exact - 1)
    variance = (c2 * np.sum(deviations**2) + central_sums[2]) / n_years

    c3 = n_exact**2 / ((n_exact - 1) * (n_exact - 2))
    skew_sum = (c3 * np.sum(deviations**3) + central_sums[3]) / variance**1.5
    skew = (skew_sum + regional_years * regional_skew) / (n_years + regional_years)
    return Moments(float(mean), float(variance), max(float(skew), MIN_SKEW))


def _conditional_moments(intervals: Intervals, moments: Moments) -> np.ndarray:
    """Return E[Z^k | interval] of the standardised variable, with rows for k from 0 to 3.

    An interval outside the support of the distribution counts as its end nearer the mean.
    """
    lower = moments.standardise(intervals.lower)
    upper = moments.standardise(intervals.upper)
    partial = partial_moments(lower, upper, moments.skew, order=3)
    probability = partial[0]
    nearer_end = np.clip(0, lower, upper)
    powers_of_end = np.vander(nearer_end, 4, increasing=True).T
    return np.divide(partial, probability, out=powers_of_end, where=probability > _NEGLIGIBLE)

"""Candidate censoring thresholds for annual maxima, and the posterior weight of each.

In a dry or regulated river the small annual maxima are not floods, yet they would set the shape of
a GEV. The model of a threshold u says that the distribution function is a GEV above u, so that the
k maxima below it contribute only G(u)^k. Below u its reversed hazard, g / G, is constant between
consecutive thresholds. Every model therefore describes all the maxima, and the weight of each is
proportional to the square root of its marginal likelihood.

Censoring low floods is standard practice (England et al. 2019). The averaging and its constants are
this project's own; ``docs/methods/average.md`` describes them.

References
----------
England, J. F. et al. (2019). Guidelines for determining flood flow frequency: Bulletin 17C. U.S.
Geological Survey Techniques and Methods, book 4, chapter B5.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from evworkbench.errors import FitError
from evworkbench.inference.posterior import Posterior
from evworkbench.tails.posterior import Maxima, gev_posterior
from evworkbench.thresholds.ties import spread_ties

_CENSORED_FRACTIONS = np.array([0.1, 0.25, 0.4, 0.5, 0.6])
_MIN_UNCENSORED = 6
MIN_DISTINCT_MAXIMA = 4
# No real distribution is exactly a GEV, so the marginal likelihood is raised to this power.
_TEMPERING = 0.5
_PENALTY_PER_HAZARD = 1.0  # Akaike's penalty for each fitted reversed hazard.
_SHAPE_PRIOR_DF = 5
_SHAPE_PRIOR_SCALE = 0.27


def shape_log_prior(shape: np.ndarray) -> np.ndarray:
    """Return the log-density, up to a constant, of the prior of the shape.

    It is a Student's t with 5 degrees of freedom and a standard deviation of 0.35. That is wider
    than the prior of a GPD of peaks, since annual maxima are too few to overrule a narrow one.
    """
    z = shape / _SHAPE_PRIOR_SCALE
    return -(_SHAPE_PRIOR_DF + 1) / 2 * np.log1p(z * z / _SHAPE_PRIOR_DF)


@dataclass(frozen=True, eq=False)
class CensoringThresholds:
    """The candidate thresholds in ascending order, on the model scale. The first censors nothing.

    Attributes
    ----------
    thresholds : ndarray
        The thresholds, of which the first is minus infinity.
    counts : ndarray
        The number of observed maxima above each.
    rates : ndarray
        The empirical annual rate of events above each, which is infinite for the first.
    posteriors : list of Posterior
        The posterior of the GEV's loc, scale and shape for each.
    weights : ndarray
        The weight of each. They add up to 1.
    """

    thresholds: np.ndarray
    counts: np.ndarray
    rates: np.ndarray
    posteriors: list[Posterior]
    weights: np.ndarray

    @staticmethod
    def of(maxima: Maxima, n_points: int) -> "CensoringThresholds":
        """Fit a GEV above each threshold, on ``n_points`` points each, and weigh the fits."""
        maxima, n_censored = _sorted_without_ties(maxima)
        observed = maxima.values[: maxima.n_observed]
        midpoints = (observed[n_censored - 1] + observed[n_censored]) / 2
        thresholds = np.append(-np.inf, midpoints)

        fits = [gev_posterior(_censor(maxima, u), n_points, shape_log_prior) for u in thresholds]
        loglikes_between = [_loglike_between(maxima, *limits) for limits in pairwise(thresholds)]
        loglikes_below = np.cumsum([0, *loglikes_between])
        log_marginal_likelihoods = loglikes_below + [fit.log_marginal_likelihood for fit in fits]
        weights = special.softmax(_TEMPERING * log_marginal_likelihoods)

        # An annual maximum stays below a level of rate r with probability exp(-r).
        mean_exposure = maxima.exposure[: maxima.n_observed].mean()
        rates = -np.log(n_censored / maxima.n_observed) / mean_exposure
        return CensoringThresholds(
            thresholds,
            counts=maxima.n_observed - np.append(0, n_censored),
            rates=np.append(np.inf, rates),
            posteriors=[fit.draws for fit in fits],
            weights=np.maximum(weights, 1e-200),  # No model's weight underflows to zero.
        )


def _sorted_without_ties(maxima: Maxima) -> tuple[Maxima, np.ndarray]:
    """Sort the observed maxima, spread their ties, and choose how many of them to censor.

    The second result has that number for each finite threshold, in ascending order.
    """
    n = maxima.n_observed
    # Any bounds of censored years follow the n observed maxima, and stay where they are.
    order = np.append(
        np.argsort(maxima.values[:n], kind="stable"), np.arange(n, maxima.values.size)
    )
    values = maxima.values[order]
    n_censored = _numbers_to_censor(values[:n])
    values[:n] = spread_ties(values[:n][::-1])[::-1]
    return Maxima(values, maxima.exposure[order], n), n_censored


def _numbers_to_censor(ascending: np.ndarray) -> np.ndarray:
    """Return how many maxima lie below each finite threshold.

    A threshold never splits tied values. Otherwise it could fall among the zeros of dry years.
    """
    distinct = np.unique(ascending)
    if distinct.size < MIN_DISTINCT_MAXIMA:
        raise FitError(
            f"The maxima have only {distinct.size} distinct values, too few to fit a GEV to. Use a "
            "longer or less rounded record."
        )
    nominal = np.maximum(np.rint(_CENSORED_FRACTIONS * ascending.size).astype(int), 1)
    highest_censored = np.unique(ascending[nominal - 1])
    n_censored = np.searchsorted(ascending, highest_censored, side="right")
    leaves_enough_values = n_censored <= ascending.size - _MIN_UNCENSORED
    leaves_enough_distinct = highest_censored < distinct[-MIN_DISTINCT_MAXIMA]
    return n_censored[leaves_enough_values & leaves_enough_distinct]


def _censor(maxima: Maxima, threshold: float) -> Maxima:
    """Replace all the values below a threshold by one bound that has their total exposure."""
    is_below = maxima.values < threshold
    if not is_below.any():
        return maxima
    return Maxima(
        np.append(maxima.values[~is_below], threshold),
        np.append(maxima.exposure[~is_below], maxima.exposure[is_below].sum()),
        int(np.count_nonzero(~is_below[: maxima.n_observed])),
    )


def _loglike_between(maxima: Maxima, lower: float, upper: float) -> float:
    """Return the penalised log-likelihood of a constant reversed hazard between two thresholds.

    This is survival analysis with the axis reversed. With d maxima between the thresholds and the
    total exposure E, the maximised log-likelihood is d (log(d / E) - 1). E is the distance from the
    upper threshold down to each value, but not beyond the lower one, times the value's number of
    blocks, and summed over the values.
    """
    observed = maxima.values[: maxima.n_observed]
    n_between = np.count_nonzero((observed > lower) & (observed < upper))
    exposure = maxima.exposure @ (upper - maxima.values.clip(lower, upper))
    return n_between * (math.log(n_between / exposure) - 1) - _PENALTY_PER_HAZARD

"""Anderson and Darling's test of a fitted tail, with a p-value by simulation.

The extremes are first made a plain sample. A value that is rounded or censored is drawn from its
fitted distribution within its interval, and covariates are taken out by standardising. That
sample is fitted afresh, as is each simulated one, so the p-value allows for the fitting.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from evworkbench import distributions
from evworkbench.distributions import Real
from evworkbench.errors import FitError
from evworkbench.tails.extremes import Extremes, probability, rounding_step, variate
from evworkbench.tails.optimum import sturdy_rows

_REPLICATES = 999
_LARGEST = 150  # the statistic's distribution hardly changes with more values than this
_FEWEST = 8
_EDGE = 1e-10


@dataclass(frozen=True)
class FitTest:
    """Anderson and Darling's statistic, its p-value, and the number of values that were tested."""

    statistic: float
    pvalue: float
    nobs: int


def anderson_darling(u: np.ndarray) -> Real:
    """The statistic, from the fitted distribution function at each value along the last axis."""
    u, n = np.clip(np.sort(u), _EDGE, 1 - _EDGE), u.shape[-1]
    return -n - np.log(u * (1 - u[..., ::-1])) @ (2 * np.arange(n) + 1) / n


def fit_test(extremes: Extremes, fixed_shape: float | None) -> FitTest:
    """The test, for independent extremes."""
    n, maxima, fixed = extremes.low.size, extremes.maxima, fixed_shape is not None
    if n < _FEWEST:
        raise FitError(f"{n} independent extremes are too few to test. Use more of the data.")
    # One seed would give all samples the same luck, so each has its own, whatever its units.
    seed = np.sort(np.clip(extremes.reduced(extremes.low), -9, 9) * 10 + 90).round().astype(int)
    rng = np.random.default_rng(seed)
    # Where most years are censored, one sample would show the luck of its draws and little else.
    count = 9 if np.mean(extremes.low < extremes.high) > 0.5 else 1
    samples = np.array([_plain(_unrounded(extremes), fixed_shape, rng) for _ in range(count)])
    statistic, shape = map(np.median, _statistic(samples, maxima, fixed_shape))
    # From a shape below -0.5 too many samples have no regular fit for the simulation to be fair.
    shape = shape if fixed else np.clip(shape, -0.5, 1.5).round(1)
    null = _null(min(n, _LARGEST), shape.item(), maxima, fixed)
    return FitTest(float(statistic), float(1 + np.sum(null >= statistic)) / (null.size + 1), n)


def _unrounded(extremes: Extremes) -> Extremes:
    """Where ties show that values were rounded, each as the interval that it stands for."""
    known = extremes.low == extremes.high
    if not (half := rounding_step(extremes.low[known]) / 2):
        return extremes
    unrounded = replace(
        extremes, low=extremes.low - half * known, high=extremes.high + half * known
    )
    if extremes.maxima:
        return unrounded
    # Of rounded values, a threshold admits whole intervals, and so acts at the edge of one.
    steps = np.ceil((extremes.low - extremes.loc) / (2 * half) - 1e-6)
    edge = unrounded.low - 2 * half * (steps - 1)
    constant = np.ptp(extremes.loc) == 0
    return unrounded.beyond(np.full(edge.size, edge[extremes.low.argmin()]) if constant else edge)


def _plain(extremes: Extremes, fixed_shape: float | None, rng: np.random.Generator) -> np.ndarray:
    """Standardised values of one shape, those within intervals drawn there."""
    shape, maxima = float(extremes.shape.mean()), extremes.maxima

    def standard(x: np.ndarray) -> np.ndarray:
        if np.ptp(extremes.shape) == 0:
            return (x - extremes.loc) / extremes.scale
        return distributions.level(0, 1, shape, np.clip(extremes.reduced(x), -30, 30))

    low, high, fitted = standard(extremes.low), standard(extremes.high), (0.0, 1.0, shape)
    if np.array_equal(low, high):
        return low
    # In order of size, so that the result does not depend on the order of the data.
    order = np.lexsort((high, low))
    low, high = low[order], high[order]
    for _ in range(3):  # the fit that guides the draws is itself biased by the rounding
        place, ends = rng.random(low.size), np.clip([low, high], -1e100, 1e100)
        start, stop = probability(distributions.reduced_variate(*fitted, ends), maxima)
        y = variate(np.clip(start + place * (stop - start), _EDGE, 1 - _EDGE), maxima)
        sample = np.clip(distributions.level(*fitted, y), low, high)
        # At an end point the fit says nothing of where in its interval a value lies.
        sample = np.where(
            (stop == 1) & np.isfinite(high - low), low + place * np.subtract(*ends[::-1]), sample
        )
        fitted = _refitted(sample, maxima, fixed_shape)
    return sample


def _refitted(samples: np.ndarray, maxima: bool, shape: float | None) -> tuple[Real, Real, Real]:
    """loc, scale and shape of each sample along the last axis."""
    found = sturdy_rows(np.atleast_2d(samples), maxima, shape)
    loc, log_scale, own = found.T.reshape(3, *samples.shape[:-1], 1)
    return loc, np.exp(log_scale), own


def _statistic(samples: np.ndarray, maxima: bool, shape: float | None) -> tuple[Real, Real]:
    """That of each sample, and its fitted shape."""
    fitted = _refitted(samples, maxima, shape)
    return anderson_darling(
        probability(distributions.reduced_variate(*fitted, samples), maxima)
    ), fitted[2]


@lru_cache(maxsize=256)
def _null(n: int, shape: float, maxima: bool, fixed: bool) -> np.ndarray:
    """The statistics of samples that do follow the distribution."""
    uniform = np.random.default_rng(0).uniform(_EDGE, 1, (_REPLICATES, n))
    samples = distributions.level(0, 1, shape, variate(uniform, maxima))
    return _statistic(samples, maxima, shape if fixed else None)[0]

"""Observed extremes with their empirical probabilities, to be drawn beside a fitted model."""

from typing import NamedTuple

import numpy as np

from evworkbench import distributions
from evworkbench.formulas import At, is_climatology
from evworkbench.record import Record
from evworkbench.return_levels.level_model import ObservedExtremes
from evworkbench.tails.estimate import TailFit
from evworkbench.tails.posterior import Maxima

_MAX_POINTS = 300
_EM_ITERATIONS = 300


class Residuals(NamedTuple):
    """Ascending reduced variates, and the empirical probability of not exceeding each."""

    variates: np.ndarray
    positions: np.ndarray


def observed_maxima(tail: TailFit, at: At, block_years: float = 1.0) -> ObservedExtremes:
    """Return the block maxima as they would have been at the covariates ``at``.

    For the climatology they are as observed.
    """
    variates, positions = residuals(tail)
    if is_climatology(at):
        extremes = tail.likelihood.extremes(tail.params)
        maxima = np.sort(extremes.low[extremes.low == extremes.high])
        levels = maxima[np.searchsorted(reduced_variates(tail), variates)]  # of the same ranks
    else:
        parameters = tail.likelihood.form.parameters_at(at)(tail.params)
        levels = distributions.level(*parameters, variates)
    return ObservedExtremes(levels, rates=-np.log(positions) / block_years)


def maxima_with_history(maxima: Maxima) -> ObservedExtremes:
    """Return maxima beside which some years are known only to lie below a bound.

    This is the Kaplan-Meier estimate with the axis reversed: a year counts among those at or below
    a maximum only if its bound is. Without bounds it gives the plotting positions i / (n + 1).
    """
    n = maxima.n_observed
    levels = np.sort(maxima.values[:n])
    block_years = maxima.exposure[:n].mean()
    n_censored_below = (maxima.values[n:] <= levels[:, None]) @ maxima.exposure[n:] / block_years
    n_at_or_below = np.arange(1, n + 1) + n_censored_below
    step_factors = n_at_or_below / (n_at_or_below + 1)
    positions = np.cumprod(step_factors[::-1])[::-1]
    return ObservedExtremes(levels, rates=-np.log(positions) / block_years)


def observed_peaks(record: Record, peaks: np.ndarray, per_year: float) -> ObservedExtremes:
    """Return the cluster peaks at the given positions of a record."""
    ranks = _thinned_ranks(peaks.size)
    levels = np.sort(record.values[peaks])[ranks]
    n_at_or_above = peaks.size - ranks
    return ObservedExtremes(levels, rates=n_at_or_above * per_year / record.n)


def reduced_variates(tail: TailFit) -> np.ndarray:
    """Return the uncensored extremes, sorted, on the standard Gumbel or exponential scale."""
    extremes = tail.likelihood.extremes(tail.params)
    is_uncensored = extremes.low == extremes.high
    return np.sort(extremes.reduced(extremes.low)[is_uncensored])


def residuals(tail: TailFit) -> Residuals:
    """Return the reduced variates that are drawn, with the plotting positions i / (n + 1)."""
    variates = reduced_variates(tail)
    has_censored_years = variates.size < tail.likelihood.nobs
    if has_censored_years:
        return Residuals(variates, _turnbull_positions(tail, variates))
    # Sliding maxima repeat, so only as many are drawn as there are independent blocks.
    n = tail.effective_nobs if tail.likelihood.is_maxima else variates.size
    ranks = _thinned_ranks(n)
    chosen = ((ranks + 0.5) * variates.size / n).astype(int)
    return Residuals(variates[chosen], (ranks + 1) / (n + 1))


def _thinned_ranks(n: int) -> np.ndarray:
    """Return the ranks, from 0, of the points to draw: evenly spread, and all of the highest."""
    if n <= _MAX_POINTS:
        return np.arange(n)
    evenly_spread = np.linspace(0, n - 1, _MAX_POINTS // 2)
    dense_at_top = n - np.geomspace(1, n, _MAX_POINTS // 2)
    return np.unique(np.append(evenly_spread, dense_at_top).astype(int))


def _turnbull_positions(tail: TailFit, variates: np.ndarray) -> np.ndarray:
    """Return the plotting positions of the known values when other years are interval-censored.

    This is Turnbull's (1976) self-consistent estimate: the years of each interval are repeatedly
    divided among the points within it, in proportion to the mass that those points hold.
    """
    extremes = tail.likelihood.extremes(tail.params)
    limits = np.column_stack((extremes.reduced(extremes.low), extremes.reduced(extremes.high)))
    is_censored = extremes.low < extremes.high
    intervals, n_years = np.unique(limits[is_censored], axis=0, return_counts=True)

    # The midpoints are candidate points too, so that every interval contains at least one.
    # Clipping gives a one-sided interval a finite midpoint, far beyond the observed variates.
    points = np.append(variates, intervals.clip(-50, 50).mean(axis=1))
    is_known = np.arange(points.size) < variates.size
    # A row for each interval, and a column for each point.
    contains = (intervals[:, :1] <= points) & (points <= intervals[:, 1:])
    mass = np.ones(points.size)
    for _ in range(_EM_ITERATIONS):
        years_per_unit_mass = n_years / (contains @ mass + 1e-300)
        mass = is_known + mass * (years_per_unit_mass @ contains)

    order = np.argsort(points, kind="stable")
    mass_below = np.cumsum(mass[order]) - mass[order] / 2
    return (mass_below[is_known[order]] + 0.5) / (mass.sum() + 1)

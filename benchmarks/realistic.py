"""Dated records like those that users bring: hourly, seasonal, rounded, or of mixed causes."""

from functools import partial

import numpy as np
from numba import njit
from scipy import signal, special

from benchmarks.climates import Climate, gaussian

DAYS, HOURS = 365.25, 8766
# Period in hours and amplitude in metres of the constituents M2, S2, N2, K2 and K1.
_TIDE = {12.4206012: 1.7, 12.0: 0.57, 12.65834751: 0.33, 11.96723606: 0.16, 23.93447213: 0.06}


def cycle(n, period, peak=0.0):
    return np.cos(2 * np.pi * (np.arange(n) - peak) / period)


def pareto(survival, scale, shape):
    """The GPD's value at each probability of exceeding it."""
    return scale * special.boxcox(1 / survival, shape)


def tide(n, rng):
    """Tide plus a skewed surge that is larger in winter, in any year of the tide's long beats."""
    start = HOURS * rng.integers(5000)
    astronomical = sum(size * cycle(n, period, -start) for period, size in _TIDE.items())
    z = gaussian(n, rng, 0.97)
    return astronomical + (0.11 + 0.04 * cycle(n, HOURS)) * (z + 0.12 * (z * z - 1))


def lognormal(n, rng, *, centre, season, peak, year, spread, rho):
    return np.exp(centre + season * cycle(n, year, peak) + spread * gaussian(n, rng, rho))


def temperature(n, rng, warming=0.0):
    """More variable in winter. ``warming`` is in degrees a year."""
    winter = cycle(n, DAYS, 15)
    mean = 12 - 10 * winter + warming * np.arange(n) / DAYS
    return mean + (3.5 + winter) * gaussian(n, rng, 0.75)


def river(n, rng):
    """Rain floods that recede by a tenth a day, on top of one snowmelt a year."""
    year, day = np.divmod(np.arange(n), DAYS)
    rain = np.where(rng.random(n) < 0.1, pareto(rng.random(n), 20, 0.15), 0)
    snow = rng.lognormal(np.log(120), 0.35, int(year[-1]) + 1)[year.astype(int)]
    return 5 + signal.lfilter([1], [1, -0.9], rain) + snow * np.exp(-(((day - 135) / 18) ** 2) / 2)


def rain(n, rng, shape=0.12):
    """Wet on 15% of days, in spells, and rounded to 0.1 mm."""
    survival = special.ndtr(-gaussian(n, rng, 0.4)) / 0.15
    return pareto(np.minimum(survival, 1), 7, shape).round(1)


@njit(cache=True)
def garch(noise, constant, news, memory):
    values, variance = np.empty(noise.size), constant / (1 - news - memory)
    for t, z in enumerate(noise):
        values[t] = variance**0.5 * z
        variance = constant + news * values[t] ** 2 + memory * variance
    return values


def losses(n, rng):
    return garch(rng.standard_t(6, n + 500) / np.sqrt(1.5), 0.02, 0.09, 0.89)[500:]


waves = partial(lognormal, centre=0.55, season=0.35, peak=0, year=HOURS, spread=0.42, rho=0.985)
low_flow = partial(lognormal, centre=2, season=0.8, peak=40, year=DAYS, spread=0.9, rho=0.985)
daily = partial(Climate, per_year=DAYS, step="D")
hourly = partial(Climate, per_year=HOURS, step="h")

REALISTIC = [
    hourly("tide and surge", tide),
    hourly("waves", waves),
    daily("temperature", temperature),
    daily("river", river),
    daily("rain", rain),
    daily("rain, shape 0.5", partial(rain, shape=0.5)),
    daily("low flow", low_flow, tail="lower"),
    Climate("losses", losses, per_year=261, step="B"),
]

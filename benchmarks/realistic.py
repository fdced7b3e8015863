"""Dated records like those that users bring: hourly, seasonal, rounded, or of mixed causes.

Each simulator takes the number of values and a random generator.
"""

from functools import partial

import numpy as np
from numba import njit
from scipy import signal, special

from benchmarks.climates import Climate, gaussian

DAYS_PER_YEAR = 365.25
HOURS_PER_YEAR = 8766
BUSINESS_DAYS_PER_YEAR = 261
# The period in hours and the amplitude in metres of each tidal constituent.
TIDAL_CONSTITUENTS = {
    "M2": (12.4206012, 1.7),
    "S2": (12.0, 0.57),
    "N2": (12.65834751, 0.33),
    "K2": (11.96723606, 0.16),
    "K1": (23.93447213, 0.06),
}

daily = partial(Climate, per_year=DAYS_PER_YEAR, step="D")
hourly = partial(Climate, per_year=HOURS_PER_YEAR, step="h")


def cycle(n, period, peak=0.0):
    """Return n steps of a cosine of this period, which is 1 at the step ``peak``."""
    return np.cos(2 * np.pi * (np.arange(n) - peak) / period)


def year_of_day(n):
    """Return the year, counted from 0, in which each of n days lies."""
    return (np.arange(n) // DAYS_PER_YEAR).astype(int)


def day_of_year(n):
    """Return the days since the start of its year for each of n days."""
    return np.arange(n) % DAYS_PER_YEAR


def gpd_isf(probability, scale, shape):
    """Return the GPD's inverse survival function, scale (probability^-shape - 1) / shape."""
    return scale * special.boxcox(1 / probability, shape)


def sporadic_gpd(n, rng, probability, scale, shape):
    """Simulate independent values that are GPD with this probability, and otherwise zero."""
    occurs = rng.random(n) < probability
    sizes = gpd_isf(rng.random(n), scale, shape)
    return np.where(occurs, sizes, 0)


def tide(n, rng):
    """Simulate hourly tide plus a skewed surge that is larger in winter."""
    # A random first year puts the record anywhere in the constituents' long beats.
    first_hour = HOURS_PER_YEAR * rng.integers(5000)
    astronomical = sum(
        amplitude * cycle(n, period, peak=-first_hour)
        for period, amplitude in TIDAL_CONSTITUENTS.values()
    )
    weather = gaussian(n, rng, 0.97)
    skewed_weather = weather + 0.12 * (weather**2 - 1)
    surge_scale = 0.11 + 0.04 * cycle(n, HOURS_PER_YEAR)
    return astronomical + surge_scale * skewed_weather


def waves(n, rng):
    """Simulate hourly lognormal wave heights that are greatest in winter."""
    log_median = 0.55 + 0.35 * cycle(n, HOURS_PER_YEAR)
    return np.exp(log_median + 0.42 * gaussian(n, rng, 0.985))


def low_flow(n, rng):
    """Simulate persistent daily lognormal flows that are lowest in late summer."""
    log_median = 2 + 0.8 * cycle(n, DAYS_PER_YEAR, peak=40)
    return np.exp(log_median + 0.9 * gaussian(n, rng, 0.985))


def temperature(n, rng, warming=0.0):
    """Simulate daily temperatures that vary more in winter. ``warming`` is in degrees a year."""
    winter = cycle(n, DAYS_PER_YEAR, peak=15)
    mean = 12 - 10 * winter + warming * np.arange(n) / DAYS_PER_YEAR
    return mean + (3.5 + winter) * gaussian(n, rng, 0.75)


def river(n, rng):
    """Simulate daily flows: rain floods that recede by a tenth a day, and a yearly snowmelt."""
    rainfall = sporadic_gpd(n, rng, probability=0.1, scale=20, shape=0.15)
    runoff = signal.lfilter([1], [1, -0.9], rainfall)
    year = year_of_day(n)
    melt_peaks = rng.lognormal(np.log(120), 0.35, year[-1] + 1)
    melt_season = np.exp(-(((day_of_year(n) - 135) / 18) ** 2) / 2)
    return 5 + runoff + melt_peaks[year] * melt_season


def rain(n, rng, shape=0.12):
    """Simulate daily GPD rain that falls in spells on 15% of days, rounded to 0.1 mm."""
    uniform = special.ndtr(-gaussian(n, rng, 0.4))
    probability_if_wet = np.minimum(uniform / 0.15, 1)  # 1 on dry days, which gives zero
    return gpd_isf(probability_if_wet, 7, shape).round(1)


@njit(cache=True)
def garch(innovations, omega, alpha, beta):
    """Return x_t = s_t z_t, where s_t^2 = omega + alpha x_(t-1)^2 + beta s_(t-1)^2."""
    values = np.empty(innovations.size)
    variance = omega / (1 - alpha - beta)
    for t, innovation in enumerate(innovations):
        values[t] = variance**0.5 * innovation
        variance = omega + alpha * values[t] ** 2 + beta * variance
    return values


def losses(n, rng):
    """Simulate daily GARCH(1, 1) losses with Student t(6) innovations."""
    burn_in = 500
    t_variance = 1.5
    innovations = rng.standard_t(6, n + burn_in) / np.sqrt(t_variance)
    return garch(innovations, 0.02, 0.09, 0.89)[burn_in:]


REALISTIC = [
    hourly("tide and surge", tide),
    hourly("waves", waves),
    daily("temperature", temperature),
    daily("river", river),
    daily("rain", rain),
    daily("rain, shape 0.5", partial(rain, shape=0.5)),
    daily("low flow", low_flow, tail="lower"),
    Climate("losses", losses, per_year=BUSINESS_DAYS_PER_YEAR, step="B"),
]
REALISTIC_BY_NAME = {climate.name: climate for climate in REALISTIC}

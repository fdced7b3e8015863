"""Climates that were written after the model average's candidate thresholds had been fixed.

The weight of the annual maxima in the average was set on ``SECOND_TUNING``. ``UNSEEN`` were written
after that too, so no constant was set on them.
"""

import numpy as np
from scipy import signal, special

from benchmarks.climates import gaussian
from benchmarks.realistic import (
    DAYS_PER_YEAR,
    HOURS_PER_YEAR,
    cycle,
    daily,
    day_of_year,
    gpd_isf,
    hourly,
    sporadic_gpd,
    year_of_day,
)


def exponential(n, rng, rho):
    """Simulate a Gaussian AR(1) process transformed to standard exponential margins."""
    return -special.log_ndtr(gaussian(n, rng, rho))


def probability_if_wet(n, rng, rho, wet_fraction):
    """Simulate spells of values that are uniform on wet days, and 1 on dry days."""
    uniform = special.ndtr(gaussian(n, rng, rho))
    return np.minimum(uniform / wet_fraction, 1)


def gales_and_cyclones(n, rng):
    """Simulate gusts: winter gales, and a two-day tropical cyclone in two summers of three."""
    gales = (9 + 2 * cycle(n, DAYS_PER_YEAR)) * exponential(n, rng, 0.6) ** 0.5
    cyclone_probability = 0.66 / DAYS_PER_YEAR * (1 - cycle(n, DAYS_PER_YEAR, peak=60))
    has_cyclone = rng.random(n) < cyclone_probability
    first_day = np.where(has_cyclone, 17 + gpd_isf(rng.random(n), 8, -0.05), 0)
    second_day = 0.8 * np.roll(first_day, 1)
    return np.maximum(gales, np.maximum(first_day, second_day))


def fronts_and_cloudbursts(n, rng):
    """Simulate frontal rain all year, and rarer summer cloudbursts with a heavier tail."""
    fronts = gpd_isf(probability_if_wet(n, rng, 0.5, wet_fraction=0.4), 5, 0.0)
    cloudburst_probability = 5 / DAYS_PER_YEAR * (1 - cycle(n, DAYS_PER_YEAR, peak=20))
    cloudbursts = sporadic_gpd(n, rng, cloudburst_probability, scale=10, shape=0.2)
    return (fronts + cloudbursts).round(1)


def wind(n, rng):
    """Simulate hourly Weibull speeds in whole knots, with a daily and an annual cycle."""
    annual_factor = 1 + 0.2 * cycle(n, HOURS_PER_YEAR)
    daily_factor = 1 + 0.1 * cycle(n, 24, peak=15)
    scale = 12 * annual_factor * daily_factor
    return (scale * exponential(n, rng, 0.95) ** 0.5).round()


def wet_and_dry_years(n, rng):
    """Simulate Weibull rain of shape 0.75, whose scale differs by a fifth from year to year."""
    exponential_if_wet = -np.log(probability_if_wet(n, rng, 0.45, wet_fraction=0.3))
    year = year_of_day(n)
    scales = 6 * rng.lognormal(0, 0.2, year[-1] + 1)
    return (scales[year] * exponential_if_wet ** (1 / 0.75)).round(1)


def frost(n, rng):
    """Simulate night minima in whole degrees Fahrenheit, skewed towards cold spells in winter."""
    weather = gaussian(n, rng, 0.8)
    skewed_weather = weather - 0.08 * (weather**2 - 1)
    winter = cycle(n, DAYS_PER_YEAR, peak=20)
    return (38 - 20 * winter + (7 + 3 * winter) * skewed_weather).round()


def flashy_river(n, rng):
    """Simulate runoff that rises for two days, recedes for a week, and is greater on wet ground."""
    rainfall = sporadic_gpd(n, rng, probability=0.2, scale=8, shape=0.35)
    soil_moisture = special.ndtr(gaussian(n, rng, 0.98) + cycle(n, DAYS_PER_YEAR))
    effective_rainfall = rainfall * (0.3 + 0.7 * soil_moisture)
    two_reservoirs = np.poly([0.5, 0.8])  # in series, with these daily recession constants
    return 2 + signal.lfilter([1], two_reservoirs, effective_rainfall)


def snowmelt_and_rain(n, rng):
    """Simulate a river whose floods are mostly snowmelt, but whose worst come from autumn rain."""
    year = year_of_day(n)
    melt_peaks = rng.gamma(25, 8, year[-1] + 1)
    melt = melt_peaks[year] * np.exp(-(((day_of_year(n) - 150) / 25) ** 2))
    storm_probability = 0.02 * (1 + cycle(n, DAYS_PER_YEAR, peak=290))
    rainfall = sporadic_gpd(n, rng, storm_probability, scale=40, shape=0.1)
    runoff = signal.lfilter([1], [1, -0.7], rainfall)
    return (10 + melt + runoff) * np.exp(0.08 * gaussian(n, rng, 0.8))


def lows_and_hurricanes(n, rng):
    """Simulate daily surges from winter lows, and from a hurricane once in four years."""
    lows = (0.13 + 0.05 * cycle(n, DAYS_PER_YEAR)) * exponential(n, rng, 0.55)
    hurricane_probability = 0.25 / DAYS_PER_YEAR * (1 + cycle(n, DAYS_PER_YEAR, peak=250))
    has_hurricane = rng.random(n) < hurricane_probability
    hurricanes = np.where(has_hurricane, rng.gamma(3, 0.35, n), 0)
    return (lows + hurricanes).round(2)


def humid_heat(n, rng):
    """Simulate hourly temperatures, in tenths, whose excess over 30 evaporation halves."""
    mean = 20 + 7 * cycle(n, HOURS_PER_YEAR, peak=4800) + 4 * cycle(n, 24, peak=15)
    undamped = mean + 3 * gaussian(n, rng, 0.98)
    smooth_excess = np.logaddexp(0, undamped - 30)
    return (undamped - 0.5 * smooth_excess).round(1)


def claims(n, rng):
    """Simulate the sum of each day's lognormal claims, which are more frequent in stormy spells."""
    counts = rng.poisson(np.exp(0.7 * gaussian(n, rng, 0.7)))
    day_of_claim = np.repeat(np.arange(n), counts)
    amounts = rng.lognormal(0, 1.2, counts.sum())
    return np.bincount(day_of_claim, weights=amounts, minlength=n)


SECOND_TUNING = [
    daily("gales and cyclones", gales_and_cyclones),
    daily("fronts and cloudbursts", fronts_and_cloudbursts),
    hourly("wind in knots", wind),
    daily("wet and dry years", wet_and_dry_years),
    daily("frost", frost, tail="lower"),
    daily("flashy river", flashy_river),
]
UNSEEN = [
    daily("snowmelt and autumn rain", snowmelt_and_rain),
    daily("lows and hurricanes", lows_and_hurricanes),
    hourly("humid heat", humid_heat),
    daily("claims", claims),
]

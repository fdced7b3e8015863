"""Climates that were written after the constants of the averaged answer's ladder had been set.

The weight of the yearly maxima was set on ``MENDING``. ``UNSEEN`` were written after that too.
"""

from functools import partial

import numpy as np
from scipy import signal, special

from benchmarks.climates import gaussian
from benchmarks.realistic import DAYS, HOURS, cycle, daily, hourly, pareto


def two_storms(n, rng):
    """Gusts: winter gales every few days, and a tropical cyclone in two summers of three."""
    gales = (9 + 2 * cycle(n, DAYS)) * (-special.log_ndtr(gaussian(n, rng, 0.6))) ** 0.5
    strikes = rng.random(n) < 0.66 / DAYS * (1 - cycle(n, DAYS, 60))
    cyclones = np.where(strikes, 17 + pareto(rng.random(n), 8, -0.05), 0)
    return np.maximum(gales, np.maximum(cyclones, 0.8 * np.roll(cyclones, 1)))


def two_rains(n, rng):
    """Frontal rain all year, and rarer summer cloudbursts with a heavier tail."""
    fronts = pareto(np.minimum(special.ndtr(gaussian(n, rng, 0.5)) / 0.4, 1), 5, 0.0)
    bursts = rng.random(n) < 5 / DAYS * (1 - cycle(n, DAYS, 20))
    return (fronts + np.where(bursts, pareto(rng.random(n), 10, 0.2), 0)).round(1)


def wind(n, rng):
    """Hourly Weibull speeds in whole knots, with a daily and a yearly cycle."""
    usual = 12 * (1 + 0.2 * cycle(n, HOURS)) * (1 + 0.1 * cycle(n, 24, 15))
    return (usual * (-special.log_ndtr(gaussian(n, rng, 0.95))) ** 0.5).round()


def wet_years(n, rng):
    """Stretched-exponential rain, whose scale differs by a fifth from year to year."""
    year = (np.arange(n) // DAYS).astype(int)
    wet = -np.log(np.minimum(special.ndtr(gaussian(n, rng, 0.45)) / 0.3, 1))
    return (6 * rng.lognormal(0, 0.2, year[-1] + 1)[year] * wet ** (1 / 0.75)).round(1)


def frost(n, rng):
    """Night minima in whole degrees Fahrenheit, skewed towards cold spells in winter."""
    z, winter = gaussian(n, rng, 0.8), cycle(n, DAYS, 20)
    return (38 - 20 * winter + (7 + 3 * winter) * (z - 0.08 * (z * z - 1))).round()


def flood(n, rng, shape):
    """Runoff that rises for two days and recedes for a week, and is greater on wet ground."""
    rain = np.where(rng.random(n) < 0.2, pareto(rng.random(n), 8, shape), 0)
    ground = special.ndtr(gaussian(n, rng, 0.98) + cycle(n, DAYS))
    return 2 + signal.lfilter([1], np.poly([0.5, 0.8]), rain * (0.3 + 0.7 * ground))


def snow_and_rain(n, rng):
    """A river whose floods are mostly snowmelt, but whose worst come from autumn rain."""
    year, day = np.divmod(np.arange(n), DAYS)
    melt = rng.gamma(25, 8, int(year[-1]) + 1)[year.astype(int)] * np.exp(
        -(((day - 150) / 25) ** 2)
    )
    storms = rng.random(n) < 0.02 * (1 + cycle(n, DAYS, 290))
    rain = signal.lfilter([1], [1, -0.7], np.where(storms, pareto(rng.random(n), 40, 0.1), 0))
    return (10 + melt + rain) * np.exp(0.08 * gaussian(n, rng, 0.8))


def two_surges(n, rng):
    """Daily surges from winter lows, and from a hurricane once in four years."""
    lows = (0.13 + 0.05 * cycle(n, DAYS)) * -special.log_ndtr(gaussian(n, rng, 0.55))
    strikes = rng.random(n) < 0.25 / DAYS * (1 + cycle(n, DAYS, 250))
    return (lows + np.where(strikes, rng.gamma(3, 0.35, n), 0)).round(2)


def humid_heat(n, rng):
    """Hourly temperatures that evaporation holds back above 30 degrees, in tenths."""
    free = 20 + 7 * cycle(n, HOURS, 4800) + 4 * cycle(n, 24, 15) + 3 * gaussian(n, rng, 0.98)
    return (free - 0.5 * np.logaddexp(0, free - 30)).round(1)


def claims(n, rng):
    """The sum of a day's lognormal claims, which are more frequent in stormy spells."""
    counts = rng.poisson(np.exp(0.7 * gaussian(n, rng, 0.7)))
    return np.bincount(np.repeat(np.arange(n), counts), rng.lognormal(0, 1.2, counts.sum()), n)


UNSEEN = [
    daily("snowmelt and autumn rain", snow_and_rain),
    daily("lows and hurricanes", two_surges),
    hourly("humid heat", humid_heat),
    daily("claims", claims),
]
MENDING = [
    daily("gales and cyclones", two_storms),
    daily("fronts and cloudbursts", two_rains),
    hourly("wind in knots", wind),
    daily("wet and dry years", wet_years),
    daily("frost", frost, tail="lower"),
    daily("flashy river", partial(flood, shape=0.35)),
]

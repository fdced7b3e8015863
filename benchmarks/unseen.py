"""Climates that were written after the constants of the averaged answer had been set."""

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


UNSEEN = [
    daily("gales and cyclones", two_storms),
    daily("fronts and cloudbursts", two_rains),
    hourly("wind in knots", wind),
    daily("wet and dry years", wet_years),
    daily("frost", frost, tail="lower"),
    daily("flashy river", partial(flood, shape=0.35)),
]

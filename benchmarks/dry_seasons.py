"""How well a seasonal point process estimates the 100-year level of rain with a dry season.

    python -m benchmarks.dry_seasons [RUNS] [--set development|test]

It writes results/dry_seasons.csv. The constants of the dry season's rule were chosen on the
development climates. Each day is wet independently, with a gamma amount, so the truth is exact.
"""

import argparse
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, stats

import evworkbench as ev
from benchmarks.common import RESULTS, SEED, ignore_fit_warnings

PERIOD = 100
YEAR = pd.date_range("2001", periods=365)
TIME_OF_YEAR = np.arange(365) / 365


def in_months(*months):
    return np.isin(YEAR.month, months)


def bump(centre, concentration):
    """Return a smooth annual cycle that is 1 at a given fraction of the year."""
    return np.exp(concentration * (np.cos(2 * np.pi * (TIME_OF_YEAR - centre)) - 1))


class Climate(NamedTuple):
    """For each day of the year, the probability of rain and the scale of its gamma amount."""

    wet_probability: np.ndarray | float
    scale: np.ndarray | float
    gamma_shape: float = 0.8
    years: int = 40
    rounding: float = 0.1

    def record(self, seed):
        rng = np.random.default_rng(seed)
        dates = pd.date_range("1950", f"{1950 + self.years}", inclusive="left")
        dates = dates[~((dates.month == 2) & (dates.day == 29))]
        size = (self.years, 365)
        is_wet = rng.random(size) < self.wet_probability
        rain = is_wet * self.scale * rng.gamma(self.gamma_shape, size=size)
        return pd.Series(self.rounding * np.round(rain.ravel() / self.rounding), dates)

    def true_level(self):
        def excess_probability(level):
            daily = self.wet_probability * stats.gamma.sf(level / self.scale, self.gamma_shape)
            return 1 - np.prod(1 - np.broadcast_to(daily, 365)) - 1 / PERIOD

        return optimize.brentq(excess_probability, 1, 5000)


MONSOON = in_months(6, 7, 8, 9)
CLIMATES = {
    "development": {
        "two wet seasons": Climate(0.45 * in_months(3, 4, 5, 10, 11, 12), 11),
        "one monsoon": Climate(0.45 * MONSOON, 11),
        "monsoon and rare storms": Climate(np.where(MONSOON, 0.45, 0.01), 11),
        "monsoon and drizzle": Climate(0.45, np.where(MONSOON, 11, 1.5)),
    },
    "test": {
        "smooth monsoon": Climate(0.7 * bump(0.55, 4), 6 + 12 * bump(0.55, 2), 0.7),
        "long and short rains": Climate(
            0.5 * bump(0.3, 12) + 0.35 * bump(0.87, 20), 7 + 6 * bump(0.3, 3), 0.9, years=60
        ),
        "dry summer, rounded to 1": Climate(0.4 * bump(0.02, 2), 9, 0.7, years=30, rounding=1),
        "ten wet weeks": Climate(0.5 * (np.abs(TIME_OF_YEAR - 0.6) < 0.1), 15, 1.0, years=25),
        "snow, heaviest in spring": Climate(
            0.2 * np.clip(np.cos(2 * np.pi * (TIME_OF_YEAR - 0.08)) + 0.5, 0, 1),
            18 + 14 * bump(0.25, 3),
            0.7,
            years=70,
        ),
    },
}


def estimates(climate, harmonics, runs):
    """Return a row for each simulated record, with the level and its limits over the truth."""
    rows = []
    for run in range(runs):
        fit = ev.PointProcess(climate.record([SEED, run]), harmonics=harmonics).fit()
        rows.append(fit.return_levels(PERIOD).iloc[0])
    return pd.DataFrame(rows) / climate.true_level()


def summarise(ratios):
    return {
        "coverage": ((ratios["lower"] <= 1) & (ratios["upper"] >= 1)).mean(),
        "too_high": (ratios["lower"] > 1).mean(),
        "median_level": ratios["level"].median(),
        "median_width": (ratios["upper"] - ratios["lower"]).median(),
        "width_90": (ratios["upper"] - ratios["lower"]).quantile(0.9, "higher"),
        "runs": len(ratios),
    }


@ignore_fit_warnings()
def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="?", type=int, default=60, metavar="RUNS")
    parser.add_argument("--set", choices=CLIMATES, help="run only these, and write no file")
    arguments = parser.parse_args()

    rows = {}
    for group in [arguments.set] if arguments.set else CLIMATES:
        for name, climate in CLIMATES[group].items():
            for harmonics in (0, 1, 2):
                row = summarise(estimates(climate, harmonics, arguments.runs))
                rows[group, name, harmonics] = row
                print(name, harmonics, {key: round(float(row[key]), 2) for key in row}, flush=True)
    if arguments.set is None:
        table = pd.DataFrame(rows).T.rename_axis(["set", "climate", "harmonics"])
        table.round(3).to_csv(RESULTS / "dry_seasons.csv")


if __name__ == "__main__":
    main()

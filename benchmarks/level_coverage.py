"""How often the 95% intervals for 100-year levels and marginal quantiles cover the truth.

Run ``python -m benchmarks.level_coverage``. It writes results/level_coverage.csv. A fit that is
refused or has no interval counts as a miss.
"""

import argparse
import math
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

import evworkbench as ev
from benchmarks.climates import CLIMATES, PER_YEAR, PERIOD, PROBABILITY
from evworkbench.errors import quietly

SEED = 2026


def _blocks(x, **options):
    return ev.BlockMaxima(x, PER_YEAR, per_year=PER_YEAR, **options)


def _threshold(x, **options):
    return ev.PeaksOverThreshold(x, quantile=0.99, k=3, per_year=PER_YEAR, **options)


def _automatic(x):
    return ev.analyze(x, per_year=PER_YEAR)


METHODS = {
    "annual maxima": lambda x: _blocks(x, blocks="disjoint").fit(),
    "sliding maxima": lambda x: _blocks(x).fit(),
    "all excesses": lambda x: _threshold(x).fit(),
    "cluster peaks": lambda x: _threshold(x, clustering="peaks").fit(),
    "all excesses, plain sandwich": lambda x: _threshold(x).fit(cov_type="sandwich"),
    "dependence ignored": lambda x: _threshold(x, clustering="ignore").fit(),
    "analyze": _automatic,
}


def _interval(ask):
    try:
        return ask().to_numpy()[0, 2:]
    except ev.InputError:
        return np.full(2, math.nan)


def _fits(climate, place, run):
    for years, methods in ((50, METHODS), (10, {"analyze": _automatic})):
        x = climate.sample(years, [SEED, place, years, run])
        for name, method in methods.items():
            try:
                fit = method(x)
            except ev.InputError:
                fit = None
            yield years, name, fit
            if name == "analyze" and years == 50:
                yield years, "analyze, second route", fit and fit.fits.get("threshold")


def _runs(place, runs):
    climate, rows = CLIMATES[place], []
    level, marginal = climate.truth()
    with quietly():
        for run in range(runs):
            for years, name, fit in _fits(climate, place, run):
                asked = {"level": (level, lambda fit=fit: fit.return_levels(PERIOD))}
                if not name.startswith("analyze"):
                    asked["marginal"] = (
                        marginal,
                        lambda fit=fit: fit.marginal_quantiles(PROBABILITY),
                    )
                for quantity, (truth, ask) in asked.items():
                    lower, upper = _interval(ask) if fit else (math.nan, math.nan)
                    scores = lower <= truth <= upper, upper < truth, math.isnan(lower)
                    width = (upper - lower) / truth
                    rows.append((quantity, years, name, climate.name, *scores, width))
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    jobs = (joblib.delayed(_runs)(place, options.runs) for place in range(len(CLIMATES)))
    rows = [row for part in joblib.Parallel(options.workers)(jobs) for row in part]
    keys = ["quantity", "years", "method", "climate"]
    raw = pd.DataFrame(rows, columns=[*keys, "covered", "too_low", "none", "width"])
    table = raw.groupby(keys, sort=False).agg(
        runs=("covered", "size"),
        coverage=("covered", "mean"),
        too_low=("too_low", "mean"),
        no_interval=("none", "sum"),
        median_relative_width=("width", "median"),
    )
    table.round(4).to_csv(Path(__file__).parent / "results" / "level_coverage.csv")
    spread = table["coverage"].groupby(keys[:3], sort=False).agg(["mean", "min", "max"])
    print(spread.round(3).to_string())


if __name__ == "__main__":
    main()

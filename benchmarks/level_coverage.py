"""How often the classical fits' 95% intervals of levels and marginal quantiles cover.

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
from evworkbench.messages import quietly

SEED, YEARS = 2026, 50


def _blocks(x, **options):
    return ev.BlockMaxima(x, PER_YEAR, per_year=PER_YEAR, **options)


def _threshold(x, **options):
    return ev.PeaksOverThreshold(x, quantile=0.99, k=3, per_year=PER_YEAR, **options)


METHODS = {
    "annual maxima": lambda x: _blocks(x, blocks="disjoint").fit(),
    "sliding maxima": lambda x: _blocks(x).fit(),
    "all excesses": lambda x: _threshold(x).fit(),
    "cluster peaks": lambda x: _threshold(x, clustering="peaks").fit(),
    "all excesses, plain sandwich": lambda x: _threshold(x).fit(cov_type="sandwich"),
    "dependence ignored": lambda x: _threshold(x, clustering="ignore").fit(),
}


def _intervals(method, x):
    try:
        fit = method(x)
        tables = fit.return_levels(PERIOD), fit.marginal_quantiles(PROBABILITY)
    except ev.InputError:
        return np.full((2, 2), math.nan)
    return [table.to_numpy()[0, 2:] for table in tables]


def _runs(place, runs):
    climate, rows = CLIMATES[place], []
    truths = dict(zip(("level", "marginal"), climate.truth(), strict=True))
    with quietly():
        for run in range(runs):
            x = climate.sample(YEARS, [SEED, place, YEARS, run])
            for name, method in METHODS.items():
                found = zip(truths.items(), _intervals(method, x), strict=True)
                for (quantity, truth), (lower, upper) in found:
                    scores = lower <= truth <= upper, upper < truth, math.isnan(lower)
                    width = (upper - lower) / truth
                    rows.append((quantity, YEARS, name, climate.name, *scores, width))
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

"""How often the classical fits' 95% intervals of return levels and marginal quantiles cover.

    python -m benchmarks.level_coverage [--runs 500] [--workers N]

It writes results/level_coverage.csv. A fit that is refused or has no interval counts as a miss.
"""

import argparse
import math

import joblib
import pandas as pd

import evworkbench as ev
from benchmarks.climates import CLIMATES, PER_YEAR, PERIOD, PROBABILITY
from benchmarks.common import RESULTS, SEED, ignore_fit_warnings

YEARS = 50


def block_model(x, **options):
    return ev.BlockMaxima(x, PER_YEAR, per_year=PER_YEAR, **options)


def threshold_model(x, **options):
    return ev.PeaksOverThreshold(x, quantile=0.99, k=3, per_year=PER_YEAR, **options)


METHODS = {
    "annual maxima": lambda x: block_model(x, blocks="disjoint").fit(),
    "sliding maxima": lambda x: block_model(x).fit(),
    "all excesses": lambda x: threshold_model(x).fit(),
    "cluster peaks": lambda x: threshold_model(x, clustering="peaks").fit(),
    "all excesses, plain sandwich": lambda x: threshold_model(x).fit(cov_type="sandwich"),
    "dependence ignored": lambda x: threshold_model(x, clustering="ignore").fit(),
}


def intervals(fit_method, x):
    """Return the confidence limits of each quantity, which are NaN if the fit is refused."""
    try:
        fit = fit_method(x)
        return {
            "level": fit.return_levels(PERIOD).iloc[0],
            "marginal": fit.marginal_quantiles(PROBABILITY).iloc[0],
        }
    except ev.InputError:
        no_interval = {"lower": math.nan, "upper": math.nan}
        return {"level": no_interval, "marginal": no_interval}


def score_interval(lower, upper, truth):
    return {
        "covered": lower <= truth <= upper,
        "too_low": upper < truth,
        "no_interval": math.isnan(lower),
        "relative_width": (upper - lower) / truth,
    }


@ignore_fit_warnings()
def score_climate(position, runs):
    """Return a row for each run, method and quantity."""
    climate = CLIMATES[position]
    truths = climate.truth()._asdict()
    rows = []
    for run in range(runs):
        sample = climate.sample(YEARS, [SEED, position, YEARS, run])
        for method, fit_method in METHODS.items():
            labels = {"years": YEARS, "method": method, "climate": climate.name}
            for quantity, limits in intervals(fit_method, sample).items():
                scores = score_interval(limits["lower"], limits["upper"], truths[quantity])
                rows.append({"quantity": quantity} | labels | scores)
    return pd.DataFrame(rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()

    positions = range(len(CLIMATES))
    jobs = (joblib.delayed(score_climate)(position, arguments.runs) for position in positions)
    scores = pd.concat(joblib.Parallel(arguments.workers)(jobs))
    table = scores.groupby(["quantity", "years", "method", "climate"], sort=False).agg(
        runs=("covered", "size"),
        coverage=("covered", "mean"),
        too_low=("too_low", "mean"),
        no_interval=("no_interval", "sum"),
        median_relative_width=("relative_width", "median"),
    )
    table.round(4).to_csv(RESULTS / "level_coverage.csv")

    over_climates = table["coverage"].groupby(["quantity", "years", "method"], sort=False)
    print(over_climates.agg(["mean", "min", "max"]).round(3).to_string())


if __name__ == "__main__":
    main()

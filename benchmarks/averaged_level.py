"""The model average beside release 0.1: error, coverage, and how often levels are exceeded.

    python -m benchmarks.averaged_level [climates] [thresholds] [networks] [speed]

Each part writes results/averaged_PART.csv. The networks are read from ../shared/data/networks.
"""

import argparse
import math
import time
from functools import cache, partial
from typing import NamedTuple

import joblib
import numpy as np
import pandas as pd
from scipy import stats

import evworkbench as ev
from benchmarks.climates import CLIMATES, PERIOD
from benchmarks.common import RESULTS, SEED, ignore_fit_warnings, parse_with_parts
from benchmarks.networks import ANNUAL_NETWORKS, DAILY_NETWORK, read_network
from benchmarks.realistic import REALISTIC, gpd_isf
from benchmarks.unseen import SECOND_TUNING, UNSEEN

# A climate's position in this list is part of its seed.
ALL_CLIMATES = CLIMATES + REALISTIC + SECOND_TUNING + UNSEEN
RECORD_YEARS = (10, 30, 50)
ALPHA = 0.05
BASELINE = "release 0.1"
# The options with which analyze makes the automatic choices of release 0.1.
BASELINE_OPTIONS = {"answer": "route", "threshold_rule": "sqrt"}


def answers(x, **options):
    """Yield the name of each method, and a function that returns its fit to the record."""

    @cache
    def analysis():
        return ev.analyze(x, **options)

    # Release 0.1 never took zero as a bound.
    yield BASELINE, lambda: ev.analyze(x, bound="none", **BASELINE_OPTIONS, **options).fit
    yield "threshold", lambda: analysis().fits["threshold"]
    yield "averaged", analysis


def interval_score(lower, upper, truth):
    """Return the width of the interval plus 2 / alpha times the distance by which it misses."""
    distance_outside = max(lower - truth, truth - upper, 0)
    return upper - lower + 2 / ALPHA * distance_outside


def exceedance_ratio(level, annual_extremes, tail):
    """Return how often the level is exceeded, relative to once in PERIOD years."""
    if annual_extremes is None:
        return math.nan
    if tail == "lower":
        level = -level  # as the annual minima are negated
    return PERIOD * np.mean(annual_extremes > level)


def score_methods(x, truth, annual_extremes=None, **options):
    """Yield a row for each method that scores its estimate of the return level ``truth``."""
    tail = options.get("tail", "upper")
    for method, make_fit in answers(x, **options):
        predictive_ratio = math.nan
        try:
            fit = make_fit()
            estimate = fit.return_levels(PERIOD).loc[PERIOD]
        except (ev.InputError, KeyError):  # a route that cannot be fitted is absent from `fits`
            estimate = pd.Series(math.nan, ["level", "lower", "upper"])
        else:
            if method == "averaged":
                predictive_level = fit.predictive_levels(PERIOD).item()
                predictive_ratio = exceedance_ratio(predictive_level, annual_extremes, tail)
        yield {
            "method": method,
            "squared_error": (estimate["level"] - truth) ** 2,
            "coverage": estimate["lower"] <= truth <= estimate["upper"],
            "score": interval_score(estimate["lower"], estimate["upper"], truth),
            "exceeded": exceedance_ratio(estimate["level"], annual_extremes, tail),
            "predictive": predictive_ratio,
        }


def role_in_tuning(climate):
    """Return the label of the climate's group in the results."""
    if climate in UNSEEN:
        return "unseen"
    if climate in SECOND_TUNING:
        return "mending"
    return "tuning"


@ignore_fit_warnings()
def score_climate(position, runs):
    """Return a row for each record length, run and method."""
    climate = ALL_CLIMATES[position]
    annual_extremes = climate.annual_extremes()
    truth = climate.sign * np.quantile(annual_extremes, 1 - 1 / PERIOD)
    rows = []
    for years in RECORD_YEARS:
        labels = {"group": role_in_tuning(climate), "climate": climate.name, "years": years}
        for run in range(runs):
            record = climate.record(years, [SEED, position, years, run])
            for scores in score_methods(record, truth, annual_extremes, **climate.options):
                rows.append(labels | scores)
    print(climate.name, flush=True)
    return pd.DataFrame(rows)


def on_climates(runs, workers):
    """Compare the methods on simulated climates, with errors relative to release 0.1's.

    An interval that is missing or unbounded is left out of the mean interval score. A missing one
    counts as a miss in the coverage.
    """
    jobs = (joblib.delayed(score_climate)(position, runs) for position in range(len(ALL_CLIMATES)))
    scores = pd.concat(joblib.Parallel(workers)(jobs)).replace(np.inf, np.nan)
    table = scores.groupby(["method", "group", "climate", "years"], sort=False).mean()
    table = table.sort_index(level="method")

    cases = table.index.droplevel("method")
    baseline = table.loc[BASELINE].reindex(cases).set_axis(table.index)
    table["error_ratio"] = np.sqrt(table["squared_error"] / baseline["squared_error"])
    table["score_ratio"] = table["score"] / baseline["score"]

    summaries = {
        "error_ratio": [stats.gmean, "max"],
        "score_ratio": [stats.gmean, "max"],
        "coverage": ["mean", "min", "max"],
        "exceeded": "mean",
        "predictive": ["mean", "min", "max"],
    }
    print(table.groupby(["method", "group"]).agg(summaries).round(3).to_string())
    return table[["error_ratio", "coverage", "score_ratio", "exceeded", "predictive"]]


class ThresholdCase(NamedTuple):
    """A case of Murphy, Tawn and Varty, with the published error of their EQD threshold.

    Uniform values lie below a threshold of 1, and the tail is a GPD of scale 0.5 above it. Without
    a shape, the sample is standard normal instead.
    """

    n_uniform: int
    n_tail: int
    shape: float | None
    eqd_error: float

    def tail_isf(self, probability):
        if self.shape is None:
            return stats.norm.isf(probability)
        return 1 + gpd_isf(probability, 0.5, self.shape)

    def sample(self, rng):
        if self.shape is None:
            tail = rng.normal(size=self.n_tail)
        else:
            tail = self.tail_isf(rng.random(self.n_tail))
        body = rng.uniform(0.5, 1, self.n_uniform)
        return rng.permutation(np.append(tail, body))


THRESHOLD_CASES = {
    "case 1": ThresholdCase(n_uniform=200, n_tail=1000, shape=0.1, eqd_error=1.258),
    "case 2": ThresholdCase(n_uniform=80, n_tail=400, shape=0.1, eqd_error=1.488),
    "case 3": ThresholdCase(n_uniform=400, n_tail=2000, shape=-0.05, eqd_error=0.323),
    "Gaussian": ThresholdCase(n_uniform=0, n_tail=2000, shape=None, eqd_error=0.430),
}


def on_threshold_cases(runs):
    """Compare the methods with EQD on independent values.

    A sample of n values is taken to span ten years, so that its 100-year level is the quantile of
    exceedance probability 1 / (10 n), which is the one that the paper estimates.
    """
    years = 10
    annual_rate = -math.log1p(-1 / PERIOD)
    rows = []
    for position, (name, case) in enumerate(THRESHOLD_CASES.items()):
        truth = case.tail_isf(annual_rate / (case.n_tail / years))
        for run in range(runs):
            sample = case.sample(np.random.default_rng([SEED, position, run]))
            for scores in score_methods(sample, truth, per_year=sample.size / years):
                rows.append({"case": name, "eqd_error": case.eqd_error} | scores)
    table = pd.DataFrame(rows).groupby(["method", "case"]).mean()
    table["error"] = np.sqrt(table["squared_error"])
    table["ratio"] = table["error"] / table["eqd_error"]
    return table[["error", "ratio", "coverage"]]


def training_years(years, n_training, rng, *, at_random):
    """Yield sets of years to fit, each of which leaves at least ten years for validation.

    Consecutive sets overlap by about half. As many sets are drawn if they are ``at_random``.
    """
    n_spare = len(years) - n_training
    n_sets = max(n_spare // (n_training // 2), 0) + 1
    for first in np.linspace(0, n_spare, n_sets).astype(int):
        ordered_years = rng.permutation(years) if at_random else years
        if n_spare >= 10:
            yield np.sort(ordered_years[first : first + n_training])


def split_network(name, *, at_random):
    """Yield a record to fit, its options for analyze, and the station's other annual maxima.

    A record is 20 annual maxima, or 10 years of daily values.
    """
    rng = np.random.default_rng(SEED)
    for _, series in read_network(name).items():
        if name == DAILY_NETWORK:
            by_year = series.groupby(series.index.year)
            maxima = by_year.max()[by_year.count() > 190]  # nearly complete seasons only
            for years in training_years(maxima.index, 10, rng, at_random=at_random):
                yield series[series.index.year.isin(years)], {}, maxima.drop(years)
        else:
            maxima = series.dropna()
            for years in training_years(maxima.index, 20, rng, at_random=at_random):
                yield maxima[years].to_numpy(), {"per_year": 1}, maxima.drop(years)


def count_exceedances(record, options, held_out):
    """Yield a row for each period, with the number of held-out maxima above each method's level."""
    periods = [10, 20, 50]
    averaged = ev.analyze(record, **options)
    baseline = ev.analyze(record, **BASELINE_OPTIONS, **options)
    levels_by_method = {
        BASELINE: baseline.return_levels(periods, method="wald")["level"],
        "averaged": averaged.return_levels(periods)["level"],
        "predictive": averaged.predictive_levels(periods),
    }
    for period in periods:
        row = {"period": period, "fits": 1}
        for method, levels in levels_by_method.items():
            row[method] = np.sum(held_out > levels[period])
        row["years"] = held_out.size
        yield row


def on_networks():
    """Return the observed exceedances of real stations' held-out years over those expected."""
    rows = []
    for name in (*ANNUAL_NETWORKS, DAILY_NETWORK):
        for chosen in ("at random", "in a row"):
            for record, options, held_out in split_network(name, at_random=chosen == "at random"):
                for counts in count_exceedances(record, options, held_out):
                    rows.append({"network": name, "chosen": chosen} | counts)
    table = pd.DataFrame(rows).groupby(["network", "chosen", "period"], sort=False).sum()
    expected = table["years"] / table.index.get_level_values("period")
    for method in (BASELINE, "averaged", "predictive"):
        table[method] = table[method] / expected
    return table


def speed(runs=5):
    """Return the median CPU seconds of ``analyze`` and its levels on 50 years of daily values."""
    median_seconds = {}
    for climate in ALL_CLIMATES:
        if climate.step != "D":
            continue
        seconds = []
        for run in range(runs):
            record = climate.record(50, [SEED, run])
            start = time.process_time()
            analysis = ev.analyze(record, **climate.options)
            analysis.return_levels()
            analysis.predictive_levels()
            seconds.append(time.process_time() - start)
        median_seconds[climate.name] = np.median(seconds)
    return pd.Series(median_seconds, name="seconds").rename_axis("climate").to_frame()


@ignore_fit_warnings()
def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="for each climate and length")
    parser.add_argument("--cases", type=int, default=500, help="runs for each case of EQD")
    parser.add_argument("--workers", type=int, default=1)
    arguments = parse_with_parts(parser, ["climates", "thresholds", "networks", "speed"])
    parts = {
        "climates": partial(on_climates, arguments.runs, arguments.workers),
        "thresholds": partial(on_threshold_cases, arguments.cases),
        "networks": on_networks,
        "speed": speed,
    }
    for name in arguments.parts:
        table = parts[name]().round(3)
        table.to_csv(RESULTS / f"averaged_{name}.csv")
        print(table.to_string())


if __name__ == "__main__":
    main()

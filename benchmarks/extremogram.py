"""Measure the coverage of the extremogram's interval, and the size of its band.

    python -m benchmarks.extremogram

It writes results/extremogram_coverage.csv and results/extremogram_band.csv.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import signal, stats

import evworkbench as ev
from benchmarks.common import RESULTS, SEED, ignore_fit_warnings
from evworkbench.diagnostics.extremogram import Extremogram
from evworkbench.record import Record

RUNS = 400
LAGS = np.array([1, 2, 5, 20])
SIZES = ((2000, 0.95), (10_000, 0.98))  # the number of values, and the quantile
Sampler = Callable[[int, np.random.Generator], np.ndarray]


def max_stable_truth(limit: np.ndarray, quantile: float) -> np.ndarray:
    """Return the extremogram of a max-stable process at a quantile, given its limit."""
    return (1 - 2 * quantile + quantile ** (2 - limit)) / (1 - quantile)


def gaussian_truth(correlations: np.ndarray, quantile: float) -> np.ndarray:
    corner = [-stats.norm.ppf(quantile)] * 2
    joint = [stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf(corner) for r in correlations]
    return np.array(joint) / (1 - quantile)


def processes(quantile: float) -> dict[str, tuple[Sampler, np.ndarray]]:
    """Return a sampler for each process, and its exact extremogram at the lags."""

    def armax(a: float) -> Sampler:
        return lambda n, rng: ev.processes.ARMAX(a).sample(n, rng=rng)

    def gaussian(phi: float) -> Sampler:
        return lambda n, rng: signal.lfilter([1], [1, -phi], rng.normal(size=n + 500))[500:]

    def moving_maximum(n: int, rng: np.random.Generator) -> np.ndarray:
        return np.lib.stride_tricks.sliding_window_view(rng.random(n + 2), 3).max(axis=1)

    overlap = np.maximum(1 - LAGS / 3, 0)
    return {
        "independent": (gaussian(0), max_stable_truth(np.zeros(LAGS.size), quantile)),
        "ARMAX(0.5)": (armax(0.5), max_stable_truth(0.5**LAGS, quantile)),
        "ARMAX(0.9)": (armax(0.9), max_stable_truth(0.9**LAGS, quantile)),
        "maximum of 3": (moving_maximum, max_stable_truth(overlap, quantile)),
        "Gaussian AR(0.7)": (gaussian(0.7), gaussian_truth(0.7**LAGS, quantile)),
        "Gaussian AR(0.95)": (gaussian(0.95), gaussian_truth(0.95**LAGS, quantile)),
    }


def table_at_lags(data: object, quantile: float) -> pd.DataFrame:
    record = Record.of(data)
    return Extremogram.of(record, record.exceedances(quantile=quantile), LAGS, 0.05).table


def coverage(rng: np.random.Generator) -> pd.DataFrame:
    """Return the fraction of 95% intervals that hold the truth, by process and lag."""
    rows = {}
    for n, quantile in SIZES:
        for name, (sample, truth) in processes(quantile).items():
            tables = [table_at_lags(sample(n, rng), quantile) for _ in range(RUNS)]
            covered = [(table["lower"] <= truth) & (truth <= table["upper"]) for table in tables]
            rows[n, quantile, name] = np.mean(covered, axis=0)
    index = pd.MultiIndex.from_tuples(rows, names=["n", "quantile", "process"])
    return pd.DataFrame(list(rows.values()), index, LAGS)


def band_size(rng: np.random.Generator) -> pd.DataFrame:
    """Return the fraction of estimates on each side of the 95% band, for independent values."""
    days = pd.date_range("1990-01-01", periods=10_957)
    cycle = np.cos(2 * np.pi * np.arange(days.size) / 365.25)

    def with_gaps() -> np.ndarray:
        return np.where(rng.random(days.size) < 0.03, np.nan, rng.normal(size=days.size))

    records = {
        "2,000 values": lambda: rng.normal(size=2000),
        "100,000 values": lambda: rng.normal(size=100_000),
        "30 years, 3% missing": lambda: pd.Series(with_gaps(), days),
        "30 years, season of 1 sd": lambda: pd.Series(cycle + rng.normal(size=days.size), days),
        "30 years, season of 3 sd": lambda: pd.Series(3 * cycle + rng.normal(size=days.size), days),
    }
    rows = {}
    for name, sample in records.items():
        table = pd.concat(table_at_lags(sample(), 0.95) for _ in range(RUNS))
        rows[name] = {
            "below": np.mean(table["estimate"] < table["band_lower"]),
            "above": np.mean(table["estimate"] > table["band_upper"]),
        }
    return pd.DataFrame(rows).T.rename_axis("record")


@ignore_fit_warnings()
def main() -> None:
    for name, measure in (("coverage", coverage), ("band", band_size)):
        table = measure(np.random.default_rng(SEED))
        table.to_csv(RESULTS / f"extremogram_{name}.csv", float_format="%.3f")
        print(table.to_string(float_format="%.3f"))


if __name__ == "__main__":
    main()

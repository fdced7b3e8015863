"""How often analyze's marginal quantiles cover, with theta by level and with it constant.

    python -m benchmarks.marginal_quantiles [RUNS]

It writes results/marginal_quantiles.csv. Errors and widths are medians, in units of the true
distance between the two quantiles.
"""

import numpy as np
import pandas as pd

import evworkbench as ev
from benchmarks.climates import CLIMATES, Climate
from benchmarks.common import RESULTS, ignore_fit_warnings, parse_runs
from benchmarks.realistic import REALISTIC_BY_NAME

PROBABILITIES = (1e-3, 1e-4)
RECORD_YEARS = (10, 40)
DATED_CLIMATES = [REALISTIC_BY_NAME[name] for name in ("temperature", "river", "rain", "losses")]


def true_quantiles(climate: Climate) -> np.ndarray:
    """Return the quantiles of 30,000 simulated years, of which only the top 1% is kept."""
    top_percent = []
    for batch in range(10):
        values = climate.sample(3000, [0, 2, batch])
        top_percent.append(np.sort(values)[-values.size // 100 :])
    probabilities_within_top = 100 * np.array(PROBABILITIES)
    return np.quantile(np.concatenate(top_percent), 1 - probabilities_within_top)


def measure(climate: Climate, truths: np.ndarray, years: int, runs: int) -> pd.DataFrame:
    """Return a row for each probability and each treatment of theta."""
    tables = []
    for run in range(runs):
        analysis = ev.analyze(climate.record(years, [15, years, run]), **climate.options)
        for theta in ("by_level", "constant"):
            table = analysis.marginal_quantiles(PROBABILITIES, theta=theta)
            tables.append(table.assign(theta=theta, truth=truths).reset_index())
    estimates = pd.concat(tables)

    unit = truths[1] - truths[0]
    errors = (estimates["level"] - estimates["truth"]) / unit
    scores = estimates.assign(
        coverage=estimates["truth"].between(estimates["lower"], estimates["upper"]),
        bias=errors,
        error=errors.abs(),
        width=(estimates["upper"] - estimates["lower"]) / unit,
    )
    summaries = {"coverage": "mean", "bias": "median", "error": "median", "width": "median"}
    table = scores.groupby(["probability", "theta"]).agg(summaries).reset_index()
    return table.assign(climate=climate.name, years=years, runs=runs)


@ignore_fit_warnings()
def main() -> None:
    runs = parse_runs(__doc__, default=100)
    tables = []
    for climate in CLIMATES + DATED_CLIMATES:
        truths = true_quantiles(climate)
        for years in RECORD_YEARS:
            tables.append(measure(climate, truths, years, runs))
    table = pd.concat(tables).set_index(["climate", "years", "probability", "theta"])
    table.to_csv(RESULTS / "marginal_quantiles.csv", float_format="%.3g")
    print(table.drop(columns="runs").unstack().to_string(float_format="%.2f"))


if __name__ == "__main__":
    main()

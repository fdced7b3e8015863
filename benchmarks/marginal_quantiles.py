"""How often analyze's marginal quantiles cover, with theta by level and with it constant.

Run ``python -m benchmarks.marginal_quantiles``. It writes results/marginal_quantiles.csv. Errors
and widths are medians, in units of the true distance between the two quantiles asked for.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import evworkbench as ev
from benchmarks.climates import CLIMATES, Climate
from benchmarks.realistic import REALISTIC
from evworkbench.messages import quietly

PROBABILITIES, YEARS, RUNS = (1e-3, 1e-4), (10, 40), 100
DATED = ("temperature", "river", "rain", "losses")


def truth(climate: Climate) -> np.ndarray:
    """The quantiles of 30,000 simulated years."""
    parts = (climate.sample(3000, [0, 2, part]) for part in range(10))
    tops = np.concatenate([np.sort(x)[-x.size // 100 :] for x in parts])
    return np.quantile(tops, 1 - 100 * np.array(PROBABILITIES))


def measure(climate: Climate, known: np.ndarray, years: int) -> pd.DataFrame:
    rows = []
    for run in range(RUNS):
        with quietly():
            analysis = ev.analyze(climate.record(years, [15, years, run]), **climate.options)
            for theta in ("by_level", "constant"):
                table = analysis.marginal_quantiles(PROBABILITIES, theta=theta)
                rows.append(table.assign(theta=theta, true=known).reset_index())
    found, unit = pd.concat(rows), known[1] - known[0]
    found = found.assign(
        coverage=found["true"].between(found["lower"], found["upper"]),
        bias=(found["level"] - found["true"]) / unit,
        error=(found["level"] - found["true"]).abs() / unit,
        width=(found["upper"] - found["lower"]) / unit,
    )
    measures = {"coverage": "mean"} | dict.fromkeys(("bias", "error", "width"), "median")
    table = found.groupby(["probability", "theta"]).agg(measures).reset_index()
    return table.assign(climate=climate.name, years=years, runs=RUNS)


def main() -> None:
    tables = []
    for climate in [*CLIMATES, *(each for each in REALISTIC if each.name in DATED)]:
        known = truth(climate)
        tables += [measure(climate, known, years) for years in YEARS]
    table = pd.concat(tables).set_index(["climate", "years", "probability", "theta"])
    table.to_csv(Path(__file__).parent / "results" / "marginal_quantiles.csv", float_format="%.3g")
    print(table.drop(columns="runs").unstack().to_string(float_format="%.2f"))


if __name__ == "__main__":
    main()

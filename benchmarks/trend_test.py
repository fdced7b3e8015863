"""How often a trend is reported, when there is one and when there is none.

    python -m benchmarks.trend_test [RUNS]

It writes results/trend_test.csv.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.climates import gaussian
from benchmarks.common import RESULTS, parse_runs
from benchmarks.realistic import DAYS_PER_YEAR, REALISTIC, daily, rain, temperature, year_of_day
from evworkbench.record import Record
from evworkbench.record.calendar import Calendar

RECORD_YEARS = (15, 40)


def with_slow_swings(n, rng, rho):
    """Simulate temperatures plus an AR(1) anomaly for each year, as large as that of weather."""
    annual_anomalies = 0.5 * gaussian(int(n / DAYS_PER_YEAR) + 1, rng, rho)
    return temperature(n, rng) + annual_anomalies[year_of_day(n)]


def intensifying_rain(n, rng):
    return rain(n, rng) * np.linspace(1, 1.3, n)


def widening_spread(n, rng):
    return gaussian(n, rng, 0.75) * np.linspace(1, 1.1, n)


STEADY = [
    *(climate for climate in REALISTIC if not climate.is_hourly),
    daily("AR(1), 0.995 a day", partial(gaussian, rho=0.995)),
    daily("AR(1), 0.998 a day", partial(gaussian, rho=0.998)),
    daily("slow swings, 0.5 a year", partial(with_slow_swings, rho=0.5)),
    daily("slow swings, 0.8 a year", partial(with_slow_swings, rho=0.8)),
]
CHANGING = [
    daily("temperature, 0.03 warmer a year", partial(temperature, warming=0.03)),
    daily("temperature, 0.02 warmer a year", partial(temperature, warming=0.02)),
    daily("rain, 30% heavier", intensifying_rain),
    daily("spread 10% wider", widening_spread),
]


def noticed(climate, years, runs):
    """Return the fraction of simulated records in which a trend is reported."""
    # All runs have the same dates, which are processed only once.
    template = Record.of(climate.record(years, [16, 0]), climate.tail)
    has_trend = []
    for run in range(runs):
        record = replace(template, values=climate.sign * climate.sample(years, [16, run]))
        has_trend.append(Calendar(record).trend is not None)
    return np.mean(has_trend)


def main():
    runs = parse_runs(__doc__, default=500)
    rows = []
    for climate in STEADY + CHANGING:
        row = {"climate": climate.name, "trend": climate in CHANGING}
        for years in RECORD_YEARS:
            row[f"{years} years"] = noticed(climate, years, runs)
        rows.append(row)
    table = pd.DataFrame(rows).set_index(["climate", "trend"])
    table.assign(runs=runs).to_csv(RESULTS / "trend_test.csv")
    print(table)


if __name__ == "__main__":
    main()

"""How often a trend is noticed, when there is one and when there is none.

python -m benchmarks.trend_test [RUNS]
"""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.climates import gaussian
from benchmarks.realistic import DAYS, REALISTIC, daily, rain, temperature
from evworkbench.record import Record
from evworkbench.record.calendar import Calendar


def with_slow_swings(n, rng, rho):
    """Whole years are warm or cold, as much again as the weather makes them, and alike for long."""
    swings = 0.5 * gaussian(int(n / DAYS) + 1, rng, rho)
    return temperature(n, rng) + swings[(np.arange(n) / DAYS).astype(int)]


STEADY = [
    *(climate for climate in REALISTIC if climate.step != "h"),
    daily("AR(1), 0.995 a day", partial(gaussian, rho=0.995)),
    daily("AR(1), 0.998 a day", partial(gaussian, rho=0.998)),
    daily("slow swings, 0.5 a year", partial(with_slow_swings, rho=0.5)),
    daily("slow swings, 0.8 a year", partial(with_slow_swings, rho=0.8)),
]
CHANGING = [
    daily("temperature, 0.03 warmer a year", partial(temperature, warming=0.03)),
    daily("temperature, 0.02 warmer a year", partial(temperature, warming=0.02)),
    daily("rain, 30% heavier", lambda n, rng: rain(n, rng) * np.linspace(1, 1.3, n)),
    daily("spread 10% wider", lambda n, rng: gaussian(n, rng, 0.75) * np.linspace(1, 1.1, n)),
]


def noticed(climate, years, runs):
    first = Record.of(climate.record(years, [16, 0]), climate.tail)
    records = (
        replace(first, values=first.sign * climate.sample(years, [16, run])) for run in range(runs)
    )
    return np.mean([Calendar(record).trend is not None for record in records])


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 500
    rows = {
        (climate.name, climate in CHANGING): {y: noticed(climate, y, runs) for y in (15, 40)}
        for climate in STEADY + CHANGING
    }
    table = pd.DataFrame(rows).T.rename_axis(["climate", "trend"]).add_suffix(" years")
    table.assign(runs=runs).to_csv(Path(__file__).parent / "results" / "trend_test.csv")
    print(table)

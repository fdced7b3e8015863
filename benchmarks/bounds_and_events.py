"""Error and coverage of levels near a bound, and from lists of events.

python -m benchmarks.bounds_and_events [bounds] [events] [--runs 100]
"""

import argparse
import math
from pathlib import Path

import numpy as np
import pandas as pd

import evworkbench as ev
from benchmarks.realistic import REALISTIC, pareto
from evworkbench.messages import quietly

RESULTS = Path(__file__).parent / "results"
LOW_FLOW = next(climate for climate in REALISTIC if climate.name == "low flow")


def scored(tables, truth):
    level, _, lower, upper = np.transpose(tables)
    return {
        "runs": len(tables),
        "truth": truth,
        "median": np.median(level),
        "rmse": np.sqrt(np.mean((level - truth) ** 2)),
        "coverage": np.mean((lower <= truth) & (truth <= upper)),
        "negative": np.mean(lower < 0),
    }


def bounds(runs):
    """Low flows, and a river that loses so much to its bed that it dries in one year in five."""
    minima = -LOW_FLOW.annual_extremes()
    rivers = [(0, bound, [100]) for bound in ("none", "auto", 0)]
    for loss, bound, periods in [*rivers, (np.quantile(minima, 0.2), "auto", [2, 10])]:
        for years in (15, 30):
            flows = (LOW_FLOW.record(years, [5, years, run]) for run in range(runs))
            options = {"tail": "lower", "bound": bound}
            found = [
                ev.analyze((flow - loss).clip(lower=0), **options).return_levels(periods)
                for flow in flows
            ]
            for period in periods:
                truth = max(np.quantile(minima, 1 / period) - loss, 0)
                row = {"dries": loss > 0, "bound": bound, "years": years, "period": period}
                yield row | scored([table.loc[period] for table in found], truth)


def events(runs):
    """Dated events at random times, with GPD sizes. The dates alone give the years watched."""
    for i, (rate, years, shape) in enumerate([(0.5, 80, 0), (4, 35, 0.2), (100, 10, 0.5)]):
        found = []
        for run in range(2 * runs):
            rng = np.random.default_rng([6, i, run])
            days = np.sort(rng.uniform(0, years * 365.25, rng.poisson(rate * years)))
            dates = pd.Timestamp("1950") + pd.to_timedelta(days.round(), "D")
            peaks = pd.Series(10 + pareto(rng.random(days.size), 1, shape), dates)
            found.append(ev.analyze(peaks).return_levels(100).loc[100])
        truth = 10 + pareto(-math.log(0.99) / rate, 1, shape)
        yield {"a_year": rate, "years": years, "shape": shape} | scored(found, truth)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["bounds", "events"])
    parser.add_argument("--runs", type=int, default=100)
    asked = parser.parse_args()
    for part in asked.parts:
        with quietly():
            table = pd.DataFrame({"bounds": bounds, "events": events}[part](asked.runs)).round(3)
        table.to_csv(RESULTS / f"levels_{part}.csv", index=False)
        print(table.to_string(index=False), flush=True)
